"""`line:`, to programs behind a pty that stand in for boards and for their bad habits."""

import os
import random
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from itertools import pairwise

import pytest

import optc as library
from reader.links.serial.port import SerialPort
from tests.boards import PATIENT, cpython_board, device
from tests.c_builds import host_program
from tests.tools.links.examples import EPC, RELEASED, compiled
from tools.links.options import LinkOptions
from wire.errors import LinkError
from wire.gen2.commands import Query, QueryRep, Select
from wire.sampling.opt_c import Coarse, Collect, Refine, SurveyStart

INFO = "07EB0C15"
# A draw of the tag by OPT-C, with a frame many times the size of a receive buffer; then RN16s.
FRAMES = (
    *(SurveyStart(1), Select(pointer=0, mask=""), Coarse(0, 1, 1), Refine(0, "0" * 300)),
    *(Refine(1, "1"), Collect(1), Query(), QueryRep(), Query()),
)


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    return [host_program(tmp_path_factory)]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The example of release 0.3.0, which knows nothing of checks."""
    sources = (RELEASED / "tag.c", RELEASED / "sampling.c")
    return [compiled(tmp_path_factory.mktemp("plain"), "-DSAMPLING", *sources), EPC, f"0001{INFO}"]


@pytest.fixture(params=["checked", "plain"])
def either(request):
    return request.getfixturevalue(request.param)


@contextmanager
def board(command, down=lambda data, _: data, up=lambda data: data):
    """`down(data, write)` and `up(data)` return what is left of the bytes going each way."""
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, bufsize=0) as tag:

        def program(read, write):
            def answer():
                with suppress(OSError):
                    while data := os.read(tag.stdout.fileno(), 4096):
                        write(up(data))

            (thread := threading.Thread(target=answer)).start()
            try:
                while True:
                    tag.stdin.write(down(read(), write))
            finally:
                tag.stdin.close()
                thread.join()

        with device(program) as name:
            yield name


def replies(name, timeout=PATIENT, **options):
    link = LinkOptions(urls=(f"line:{name}",), timeout=timeout, **options)
    with library.open_tags(link=link, seed=0) as opened:
        return [(reply := opened.exchange(frame)) and reply.bits.to01() for frame in FRAMES]


def assert_sound(heard):
    assert [len(bits or "") for bits in heard] == [0, 0, 0, 0, 0, 48, 16, 0, 16]
    assert f"{int(heard[5][:32], 2):08X}" == INFO


def crlf(data):
    return data.replace(b"\n", b"\r\n")


def test_a_survey_runs_and_counts_the_cables_bytes(either, tmp_path):
    (tags := tmp_path / "tags.csv").write_text(f"epc,category\n{EPC},milk\n")
    with board(either) as name:
        for protocol in (
            "opt-c",
            "opt-s",
        ):  # the second client finds the board as the first left it
            result = library.sample(
                tags, library.SurveyOptions(protocol=protocol), link=f"line:{name}"
            )
            assert [(tag.epc, tag.info) for tag in result.categories[0].sampled] == [(EPC, INFO)]
            assert result.serial.bytes_sent > result.bits.downlink


def test_a_reset_on_opening_boot_messages_cr_lf_and_an_echo_are_survived(either):
    started = []

    def down(data, write):
        if not started:
            started.append(time.monotonic())
            write(b"\xf0\x00ets Jun  8 2016\r\n-\r\n0101\r\nboot: ")
        if time.monotonic() < started[0] + 0.4:  # its boot loader swallows everything
            return b""
        if len(started) == 1:
            started.append(write(b"ready\r\n> "))
            data = data[5:]
        write(crlf(data))
        return data

    with board(either, down, crlf) as name:
        assert_sound(replies(name))


def test_half_a_line_left_by_an_earlier_client_does_no_harm(either):
    with board(either) as name:
        with open(name, "wb", buffering=0) as port:
            port.write(b"10100")
        assert_sound(replies(name))


def test_a_board_that_sends_receipts_is_never_more_than_63_bytes_behind(checked):
    backlogs = []

    def dawdle(data, _):
        backlogs.append(len(data))
        time.sleep(0.005)
        return data

    with board(checked, dawdle) as name:
        assert_sound(replies(name))
    assert 32 < max(backlogs) <= 63


def test_a_board_with_no_receipts_is_fed_at_half_the_baud_rate(plain, monkeypatch):
    sent, write = [], SerialPort.write
    monkeypatch.setattr(
        SerialPort,
        "write",
        lambda port, data: (sent.append((time.monotonic(), data)), write(port, data)),
    )
    with board(plain) as name:
        assert_sound(replies(name, baud=115200))
    # A board that takes 5,760 bytes a second, and has an empty buffer whenever it answers.
    held = most = 0
    for (before, last), (now, data) in pairwise(sent):
        was_answered = re.search(b"(^|[01])\n", last) and not re.match(b"wait|seed", last)
        held = (0 if was_answered else max(0, held - 5760 * (now - before))) + len(data)
        most = max(most, held)
    assert 0 < most <= 63


def spoiler(rng, is_armed, span):
    """Loses, changes or doubles one byte, somewhere in the `span` that follows arming."""
    left = [rng.randrange(span)]

    def spoil(data, *_):
        at = left[0]
        left[0] -= len(data) * bool(is_armed)
        if not (is_armed and 0 <= at < len(data)):
            return data
        byte = data[at : at + 1]
        wrong = rng.choice(
            [b"", b"\n", b"+", byte * 2, bytes([data[at] ^ 1]), bytes([data[at] ^ 1])]
        )
        return data[:at] + wrong + data[at + 1 :]

    return spoil


@pytest.mark.parametrize("way", ["down", "up"])
def test_with_checks_a_spoilt_byte_never_gives_a_wrong_reply(checked, way):
    with board(checked) as name:
        sound = replies(name)
    errors = 0
    for seed in range(25):
        heard, armed = [], []
        spoil = spoiler(random.Random(seed), armed, 620 if way == "down" else 190)
        with board(checked, **{way: spoil}) as name:
            link = LinkOptions(urls=(f"line:{name}",), timeout=1)
            with library.open_tags(link=link, seed=0) as opened:
                armed.append(True)
                try:
                    for frame in FRAMES:
                        heard.append((reply := opened.exchange(frame)) and reply.bits.to01())
                except LinkError:
                    errors += 1
        assert heard == sound[: len(heard)]
    assert errors > 15


@pytest.mark.parametrize("way", ["down", "up"])
def test_without_checks_a_spoilt_byte_never_gives_a_survey_a_wrong_value(plain, way, tmp_path):
    (tags := tmp_path / "tags.csv").write_text(f"epc,category\n{EPC},milk\n")
    values = set()
    for seed in range(12):
        spoil = spoiler(random.Random(seed), [True], 330 if way == "down" else 65)
        with board(plain, **{way: spoil}) as name, suppress(LinkError):
            result = library.sample(
                tags, link=LinkOptions(urls=(f"line:{name}",), timeout=1), seed=1
            )
            values |= {tag.info for c in result.categories for tag in c.sampled if tag.answered}
    assert values == {INFO}


def test_an_extra_answer_is_not_taken_for_the_next_frames(plain):
    with (
        board(plain, up=lambda data: data * 2 if len(data) == 17 else data) as name,
        library.open_tags(link=LinkOptions(urls=(f"line:{name}",), timeout=PATIENT)) as link,
    ):
        link.exchange(Query())
        with pytest.raises(LinkError, match="no frame asked for"):
            link.exchange(Query())


def test_a_damaged_greeting_does_not_turn_the_checks_off(checked):
    asked, answers = [], []

    def down(data, _):
        asked.append(data)
        return data.replace(b"1110", b"1111") if len(asked) <= 3 else data

    with board(checked, down, lambda data: answers.append(data) or data) as name:
        assert_sound(replies(name))
    assert re.search(b" [0-9A-F]{8}\n$", b"".join(answers))


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (b"-\n", "no check: it has restarted"),
        (b"- 00000000\n", "lost or damaged"),
        (b"", "stopped"),
    ],
)
def test_a_board_that_fails_in_mid_session_is_explained(checked, output, message):
    broken = []
    with (
        board(checked, up=lambda data: output if broken else data) as name,
        library.open_tags(link=LinkOptions(urls=(f"line:{name}",), timeout=1)) as link,
    ):
        link.exchange(Query())
        broken.append(True)
        for _ in range(2):  # nothing is trusted afterwards
            with pytest.raises(LinkError, match=message):
                link.exchange(QueryRep())
            broken.clear()


def test_each_protocol_names_the_other(optc, either):
    with board(either) as name:
        run = optc("conformance", "--link", name, "--timeout", 0.3)
    assert (run.status, f"use --link line:{name}" in run.err) == (3, True)
    assert "install" not in run.err
    with board(either) as name:
        assert "it speaks lines" in optc("board", "leave", name, "--timeout", 0.3).err
    with cpython_board() as name:
        run = optc("conformance", "--link", f"line:{name}", "--timeout", 0.3)
    assert (run.status, run.err.strip().endswith(f"use --link {name}")) == (3, True)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda data: b"", "no answer in 0.3 s"),
        (lambda data: data, "echoes each line"),
        (lambda data: b"\x80\xfe", "check --baud"),
        (lambda data: b"checked 00000000\n", "must be AD03BA83"),
    ],
)
def test_a_port_with_no_tag_is_explained(optc, answer, message):
    def program(read, write):
        while True:
            write(answer(read()))

    with device(program) as name:
        run = optc("conformance", "--link", f"line:{name}", "--timeout", 0.3)
    assert (run.status, message in run.err) == (3, True)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["conformance", "--link", "line:"], 2, "write line:PORT"),
        (["conformance", "--link", "line:./no-such-port"], 3, "no such port"),
        (["conformance", "--link", "line:./no-such-port", "--missing", 0.1], 2, "--link loopback"),
        (["board", "check", "line:./no-such-port"], 2, "for MicroPython boards"),
        (["conformance", "--link", "line:exec:./tag"], 3, "A link is one of"),
        (["conformance", "--link", "lines:./no-such-port"], 3, "A link is one of"),
        (["conformance", "--link", sys.executable], 3, "use --link exec:"),
        (["conformance", "--link", "exec:/dev/null"], 3, "use --link line:/dev/null"),
    ],
)
def test_bad_usage(optc, arguments, status, message):
    run = optc(*arguments)
    assert (run.status, message in run.err) == (status, True)
