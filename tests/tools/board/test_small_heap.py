"""The firmware under MicroPython, with its heap as full as it allows."""

import random

import pytest

from reader.lists.tag_list import Category, TagList
from reader.options import SurveyOptions
from tag_emulator.field.field import Field
from tests.boards import PATIENT, micropython_on_pty
from tests.shelves import images, mixed_list, tag_list
from tools.jobs.surveys import sample
from tools.links.options import LinkOptions
from tools.links.serial import connect
from tools.shelf.options import Shelf
from wire.bits import Bits, binary
from wire.errors import InputError, LinkError
from wire.gen2 import commands as gen2
from wire.sampling import opt_c, opt_s
from wire.serial.messages import RequestKind, tag_requests

OPTIONS = LinkOptions(timeout=PATIENT)


def fill(board, info_words):
    """As many tags as it has room for, and the same tags on loopback."""
    listed = tag_list(board.room(54 + 2 * info_words).tags)
    tags = images(listed, lambda epc: (epc * 17)[: 4 * info_words])
    board.load(map(tags.image, range(len(tags))))
    board.carrier(True)
    board.seed(0)
    return listed.epcs, Field(tags)


def every_kind_of_frame(rng, epcs, heard):
    """A survey of each kind, and every access to one tag. `heard()` is the last reply's RN16."""
    size = len(epcs)
    yield opt_c.SurveyStart(rng.getrandbits(32))
    steps = opt_s.schedule(size, size)
    seeds = tuple(rng.randrange(40) if step.group > 1 else 0 for step in steps)
    if rng.randrange(2):
        yield opt_s.Seeds((opt_s.Entry(1, size, size, seeds),))
    else:
        yield gen2.Select(pointer=32, mask="")
        yield opt_c.Coarse(0, size, size)
        yield opt_c.Refine(0, "1" * size)
    yield opt_c.Collect(1)
    yield from [gen2.QueryRep()] * size
    yield gen2.Query(q=4)
    yield gen2.QueryAdjust(0, gen2.UpDn.DOWN)
    yield from [gen2.QueryRep()] * 8
    mask = binary(int(rng.choice(epcs), 16), 96)[:40]
    yield gen2.Select(target=0, pointer=32, mask="")
    yield gen2.Select(pointer=32, mask=mask, truncate=rng.randrange(2))
    yield gen2.Query(sel=gen2.Sel.SL)
    rn16 = heard()
    yield gen2.Ack(rn16)
    yield gen2.ReqRn(rn16)
    handle = heard()
    yield gen2.Read(3, 0, 0, handle)
    yield gen2.Read(3, 1 << 69, 255, handle)
    yield gen2.Lock(0, handle)
    for make in (
        lambda cover: gen2.Write(3, 1, rng.getrandbits(16), handle),
        lambda cover: gen2.Write(1, 7, int(epcs[0][-4:], 16) ^ cover, handle),
        lambda cover: gen2.Access(cover, handle),
        lambda cover: gen2.Access(cover, handle),
        lambda cover: gen2.Kill(password=cover, handle=handle),
    ):
        yield gen2.ReqRn(handle)
        yield make(heard())
    yield gen2.Nak()
    yield opt_c.Finish()
    # Most of a real inventory is empty slots, and they keep the test short.
    yield from [gen2.QueryRep(1)] * 200


def work(board, field, epcs, frames, seed=0):
    """Yields the count of frames sent, after each round of them."""
    rng, sent, reply = random.Random(seed), 0, None
    while sent < frames:
        for frame in every_kind_of_frame(rng, epcs, lambda: int(reply.bits[:16].to01(), 2)):  # noqa: B023
            reply = board.exchange(frame.bits)
            assert reply == field.exchange(frame.bits)
            sent += 1
        yield sent


def test_free_heap_does_not_fall_over_10_000_frames(cortex_m0):
    with connect(cortex_m0, OPTIONS) as board:
        epcs, field = fill(board, info_words=2)
        assert len(epcs) >= 16
        free = [board.room().free_bytes for _ in work(board, field, epcs, 10_000)]
    assert min(free[1:]) >= free[0]


@pytest.mark.parametrize("info_words", [5, 64, 101])
def test_a_full_board_still_has_room_to_work(cortex_m0, info_words):
    with connect(cortex_m0, OPTIONS) as board:
        epcs, field = fill(board, info_words)
        *parts, last = tag_requests(bytes(54 + 2 * info_words))
        for part in parts:
            board._session.request(*part)
        with pytest.raises(LinkError, match="no room"):
            board._session.request(*last)
        assert max(work(board, field, epcs, 1000)) >= 1000


def test_opt_s_with_a_split_in_halves_runs_on_the_cortex_m0(cortex_m0):
    # Only 16 of the listed tags are there, but they follow the seeds of all 200.
    run = {"options": SurveyOptions(protocol="opt-s", c=150), "shelf": Shelf(missing=0.92)}
    link = LinkOptions(urls=(cortex_m0,), timeout=PATIENT)
    trace, expected = [], []
    result = sample(tag_list(200), seed=2, link=link, trace=trace.append, **run)
    sample(tag_list(200), seed=2, trace=expected.append, **run)
    assert result.complete
    assert trace == expected


@pytest.mark.parametrize(
    ("where", "user_words"), [("cortex_m0", None), ("cortex_m0", 76), ("unix_port", 512)]
)
def test_long_epcs_long_banks_and_locks_give_loopbacks_trace(where, user_words, request):
    listed = TagList.of(Category("a", 1, mixed_list().categories[0].epcs[2::3]))
    link = LinkOptions(urls=(request.getfixturevalue(where),), timeout=PATIENT)
    run = {"seed": 1, "shelf": Shelf(user_words=user_words, locked=True, password=0xC0FFEE42)}
    for protocol in ("opt-s", "read-all"):
        trace, expected, options = [], [], SurveyOptions(protocol=protocol)
        assert sample(listed, options, link=link, trace=trace.append, **run).complete
        sample(listed, options, trace=expected.append, **run)
        assert trace == expected


def test_a_bank_that_the_cortex_m0_cannot_hold_is_refused_with_advice(cortex_m0):
    link = LinkOptions(urls=(cortex_m0,), timeout=PATIENT)
    with pytest.raises(InputError, match="too little RAM for a tag with 1,076 bytes"):
        sample(tag_list(1), link=link, shelf=Shelf(user_words=512))


@pytest.mark.parametrize("where", ["cortex_m0", "unix_port"])
def test_no_input_ends_the_program_or_costs_it_its_tags(where, request):
    rng = random.Random(1)
    with connect(request.getfixturevalue(where), OPTIONS) as board:
        epcs, field = fill(board, info_words=2)
        session, limit = board._session, board.hello.max_frame_bits
        session.port.write(b"\3\3\4\1\2\r\n" + rng.randbytes(1000) + b"\xff" * 1000)
        for kind in [*b"PPPPFFRCW?", *rng.randbytes(40).replace(b"L", b"").replace(b"X", b"")] * 2:
            try:
                session.request(kind, rng.randbytes(rng.choice([0, 1, 4, 192])))
            except LinkError as error:
                assert any(why in str(error) for why in ("understand", "too long", "no room"))  # noqa: PT017
        board.carrier(True)
        for digit in "01":
            assert board.exchange(Bits(digit * limit)) is None
        with pytest.raises(LinkError, match=f"limit of {limit:,}"):
            board.exchange(Bits(limit + 1))
        board.seed(0)
        assert max(work(board, field, epcs, 1))


@pytest.mark.parametrize("where", ["cortex_m0", "unix_port"])
def test_requests_of_unknown_kinds_take_no_heap(where, request):
    with connect(request.getfixturevalue(where), OPTIONS) as board:
        fill(board, info_words=2)
        free = board.room().free_bytes
        for kind in sorted(set(range(256)) - set(RequestKind)):
            with pytest.raises(LinkError, match="does not understand"):
                board._session.request(kind)
        # A first refusal costs about 80 bytes, once. A leak would cost several for each kind.
        assert board.room().free_bytes > free - 256


def test_leave_ends_the_program(installed_files, optc):
    with micropython_on_pty(installed_files, "main.py") as (process, name):
        assert optc("board", "leave", name, "--timeout", PATIENT).status == 0
        assert process.wait(PATIENT) == 0
