"""One suite for every bit-level link."""

import random
from contextlib import ExitStack, contextmanager
from functools import cache

import pytest
from bitarray.util import ba2int

from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.protocols.table import ON_ANY_LIST, Needs
from tests.boards import PATIENT, cpython_board, served
from tests.shelves import own_value, tag_list
from tools.conformance.suite import conformance
from tools.jobs.surveys import sample
from tools.links.options import LOOPBACK, LinkOptions
from tools.links.table import open_link
from tools.shelf.options import Shelf
from tools.shelf.stocking import make_field
from wire.bits import Bits, binary
from wire.gen2 import commands as gen2
from wire.gen2 import replies
from wire.link import superpose
from wire.sampling import opt_c

_SIXTEEN = tag_list(9, 6, 1)
LISTED = TagList(_SIXTEEN.categories, _SIXTEEN.epcs, {e: own_value(e)[:8] for e in _SIXTEEN.epcs})
FIRST, LAST = LISTED.epcs[0], LISTED.epcs[-1]
SELECTED = gen2.Query(sel=gen2.Sel.SL)


@pytest.fixture(params=["loopback", "pty", "two boards", "unix_port", "cortex_m0"])
def options(request):
    with ExitStack() as stack:
        if request.param == "loopback":
            urls = [LOOPBACK]
        elif request.param == "pty":
            urls = [stack.enter_context(served(make_field(LISTED, Shelf(), 99)))]
        elif request.param == "two boards":
            urls = [stack.enter_context(cpython_board()) for _ in range(2)]
        else:
            urls = [request.getfixturevalue(request.param)]
        yield LinkOptions(urls=tuple(urls), timeout=PATIENT)


@contextmanager
def opened(options, seed=1):
    with open_link(options, LISTED, Shelf(), seed) as opened:
        yield opened.frames


@pytest.fixture
def link(options):
    with opened(options) as link:
        yield link


def select(link, epc, **fields):
    frame = gen2.Select(pointer=32, mask=binary(int(epc, 16), 96), **fields)
    assert link.exchange(frame.bits) is None


def acknowledge(link, query=SELECTED):
    """The lone tag's RN16 and its EPC."""
    reply = link.exchange(query.bits)
    assert not reply.collided
    rn16 = replies.parse_rn16(reply.bits)
    return rn16, replies.parse_epc(link.exchange(gen2.Ack(rn16).bits).bits).epc


def test_tags_power_up_with_sl_deasserted_and_every_flag_at_a(link):
    assert link.exchange(SELECTED.bits) is None
    for session in range(4):
        assert link.exchange(gen2.Query(session=session, target=1).bits) is None
        assert link.exchange(gen2.Query(session=session, target=0).bits).collided


def test_a_new_client_finds_the_tags_just_powered_up(options):
    with opened(options) as link:
        first = link.exchange(gen2.Query(q=2).bits), link.exchange(gen2.QueryRep().bits)
        select(link, FIRST)
        for session in range(4):
            select(link, FIRST, target=session, action=gen2.Action.ALL_BUT)
        link.carrier(False)
    with opened(options) as link:
        assert (link.exchange(gen2.Query(q=2).bits), link.exchange(gen2.QueryRep().bits)) == first
        test_tags_power_up_with_sl_deasserted_and_every_flag_at_a(link)


@pytest.mark.parametrize("epc", [FIRST, LAST])
def test_a_tag_is_singulated_and_read_in_a_reply_that_is_not_whole_bytes(link, epc):
    select(link, epc)
    rn16, heard = acknowledge(link)
    handle = replies.parse_handle(link.exchange(gen2.ReqRn(rn16).bits).bits)
    reply = link.exchange(gen2.Read(3, 1, 2, handle).bits)
    assert (heard, len(reply.bits)) == (epc, 1 + 32 + 16 + 16)
    assert replies.parse_access_reply(reply.bits).words == LISTED.infos[epc]


def test_a_collision_is_the_or_of_the_replies(link):
    def heard(*epcs):
        link.seed(5)
        for number, epc in enumerate(epcs):
            select(link, epc, action=gen2.Action.ADD if number else gen2.Action.ONLY)
        return link.exchange(SELECTED.bits)

    first, last, both = heard(FIRST), heard(LAST), heard(FIRST, LAST)
    assert (first.collided, last.collided, both.collided) == (False, False, True)
    assert ba2int(both.bits) == ba2int(first.bits) | ba2int(last.bits)
    assert both == superpose([first, last])


def test_the_seed_decides_the_random_numbers(link):
    select(link, FIRST)
    numbers = []
    for seed in (0, 0xFFFFFFFF, 0):
        link.seed(seed)
        numbers.append(link.exchange(SELECTED.bits))
    assert numbers[0] == numbers[2] != numbers[1]


def test_sl_outlasts_a_short_loss_of_carrier_but_not_a_long_one(link):
    select(link, FIRST)
    for milliseconds, lasts in ((1000, True), (1 << 40, False)):
        link.carrier(False)
        assert link.exchange(gen2.Query().bits) is None
        link.wait(milliseconds)
        link.carrier(True)
        assert (link.exchange(SELECTED.bits) is not None) == lasts


def test_a_frame_keeps_its_exact_length(link):
    query = gen2.Query().bits
    for wrong in (Bits(), query[:-1], query + Bits("0"), query + Bits("00")):
        assert link.exchange(Bits(wrong)) is None
    assert link.exchange(query).collided


@pytest.mark.parametrize("length", [1465, 1473, 1474, 1481, 1482, 1990])
def test_a_frame_that_fills_or_outgrows_a_packet_arrives_whole(link, length):
    def report(link):
        link.exchange(opt_c.SurveyStart(7).bits)
        select(link, LAST)
        link.exchange(opt_c.Coarse(0, 1, 1).bits)
        rng = random.Random(length)
        link.exchange(opt_c.Refine(0, "".join(rng.choices("0" * 200 + "1", k=length))).bits)
        # Only a tag that took that Refine expects this one.
        link.exchange(opt_c.Refine(1, "1").bits)
        frames = [opt_c.Collect(3)] + [gen2.QueryRep()] * 20
        return [link.exchange(frame.bits) for frame in frames]

    expected = report(make_field(LISTED, Shelf(), 1))
    assert any(expected)
    assert report(link) == expected


@pytest.mark.parametrize("protocol", [p.name for p in ON_ANY_LIST if p.needs is not Needs.FIELD])
def test_a_survey_has_the_trace_and_the_bits_of_loopback(options, protocol):
    survey = SurveyOptions(protocol=protocol, c=4)
    trace, expected = [], []
    result = sample(LISTED, survey, seed=3, link=options, trace=trace.append)
    reference = sample(LISTED, survey, seed=3, trace=expected.append)
    assert result.error is None
    assert trace == expected
    assert (result.categories, result.bits) == (reference.categories, reference.bits)
    answers = {t.epc: t.info for c in result.categories for t in c.sampled if t.answered}
    assert answers
    assert answers.items() <= LISTED.infos.items()


def conformance_trace(listed, link=None):
    trace = []
    assert conformance(listed, count=1, link=link, seed=1, trace=trace.append).passed
    return trace


@cache
def trace_of_loopback(is_served):
    return conformance_trace(LISTED if is_served else None)


def test_the_conformance_suite_passes_with_the_trace_of_loopback(options, request):
    # A board's time goes by its tags, so it gets the three built-in ones. A server keeps its own.
    is_served = request.node.callspec.params["options"] == "pty"
    trace = conformance_trace(LISTED if is_served else None, options)
    assert trace == trace_of_loopback(is_served) != []
