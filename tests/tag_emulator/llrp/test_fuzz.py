"""Sessions whose messages are well framed, but have odd fields, parameters and order."""

import random
from copy import deepcopy
from dataclasses import fields, is_dataclass

import pytest

from tests.llrp_requests import (
    Bench,
    a_filter,
    add_access,
    add_rospec,
    ai_spec,
    antenna,
    entries,
    events_on,
    lasting,
    observing,
    reporting,
    target,
)
from tests.llrp_rig import field_of
from tests.shelves import tag_list
from wire import llrp
from wire.errors import FrameError
from wire.llrp import BitStr, impinj, messages, params

NUMBERS = (0, 0, 1, 1, 2, 3, 4, 5, 7, 255, 256, 0x7FFF, 0xFFFF, 0xFFFFFFFF)
ANY_PARAMETER = [each for each in vars(params).values() if is_dataclass(each)]
STEPS_A_TURN = 40
TUNED = antenna(
    a_filter("", 0),
    a_filter("101", 3),
    c1_g2_rf_control=params.C1G2RFControl(mode_index=2),
    c1_g2_singulation_control=params.C1G2SingulationControl(tag_population=2),
)
EVERYTHING_REPORTED = reporting(
    1,
    2,
    **{f.name: True for f in fields(params.TagReportContentSelector) if f.name[:7] == "enable_"},
    air_protocol_epc_memory_selectors=[params.C1G2EPCMemorySelector(enable_crc=True)],
)
CONFIGURATIONS = [
    events_on(2, 6, antenna_configurations=[TUNED], ro_report_spec=EVERYTHING_REPORTED),
    events_on(
        7, keepalive_spec=params.KeepaliveSpec(), events_and_reports=params.EventsAndReports()
    ),
    impinj.IMPINJ_ENABLE_EXTENSIONS(),
]
ACCESSES = [
    add_access(params.C1G2Read(mb=3), params.C1G2Write(mb=3, write_data=[1]), count=2),
    add_access(params.C1G2BlockWrite(mb=1, word_pointer=1, write_data=[0x1000, 7])),
    add_access(params.C1G2Read(mb=2, word_count=2), targets=[target("1", "0", bank=3, pointer=0)]),
    add_access(params.C1G2Lock(c1_g2_lock_payloads=[params.C1G2LockPayload()]), params.C1G2Kill()),
]
ROSPECS = [
    add_rospec(ai_spec(TUNED), ai_spec(stop=lasting(5)), report=EVERYTHING_REPORTED),
    add_rospec(ai_spec(stop=observing(1, t=5, timeout=9), antennas=(1, 2)), start=1, duration=50),
    add_rospec(start=2, period=params.PeriodicTriggerValue(offset=1, period=30)),
]
LATER = [
    *(kind(ro_spec_id=1) for kind in (messages.STOP_ROSPEC, messages.DISABLE_ROSPEC)),
    *(kind(ro_spec_id=1) for kind in (messages.START_ROSPEC, messages.DELETE_ROSPEC)),
    messages.DISABLE_ACCESSSPEC(access_spec_id=1),
    messages.DELETE_ACCESSSPEC(access_spec_id=1),
    messages.GET_ROSPECS(),
    messages.GET_ACCESSSPECS(),
    messages.GET_READER_CONFIG(),
    messages.GET_READER_CAPABILITIES(),
    messages.GET_REPORT(),
    messages.ENABLE_EVENTS_AND_REPORTS(),
]


def places(container):
    """Every field of a message and of its parameters, as its owner and its name."""
    for name in (each.name for each in fields(container)):
        yield container, name
        value = getattr(container, name)
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, llrp.Parameter):
                yield from places(child)


def a_parameter(rng):
    try:
        return rng.choice(ANY_PARAMETER)()
    except TypeError:  # it has a part with no default
        return impinj.ImpinjInventorySearchMode(inventory_search_mode=rng.randrange(4))


def changed(value, rng):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return rng.choice(NUMBERS)
    if isinstance(value, BitStr):
        return llrp.pack_mask(rng.choice("01") * rng.choice([0, 1, 96, 255, 256, 600]))
    if isinstance(value, list):
        return rng.choice([[], value * 2, value * 40, value[::-1], [*value, a_parameter(rng)]])
    return a_parameter(rng) if value is None else None


def mutated(request, rng):
    """The codec refuses some changes, and those are drawn again."""
    while fields(request):
        copy = deepcopy(request)
        for owner, name in rng.choices(list(places(copy)), k=rng.randint(1, 3)):
            setattr(owner, name, changed(getattr(owner, name), rng))
        try:
            return llrp.encode(copy, 7)
        except (FrameError, TypeError, AttributeError):
            continue
    return llrp.encode(request, 7)


def session(rng):
    start = messages.ENABLE_ROSPEC(), messages.START_ROSPEC(ro_spec_id=1)
    requests = [rng.choice(CONFIGURATIONS), rng.choice(ACCESSES), messages.ENABLE_ACCESSSPEC()]
    requests += [rng.choice(ROSPECS), *start, *rng.choices(LATER, k=4)]
    return [mutated(r, rng) if rng.random() < 0.4 else llrp.encode(r, 7) for r in requests]


def play(requests, **limits):
    """Returns the statuses that were given, and how many tags were reported."""
    bench, heard = Bench(field_of(tag_list(3)), **limits), []
    device = bench.device
    for data in requests:
        replies = bench.send(data)
        expected = llrp.response_class(llrp.Header.of(data).type)
        if device.connected and expected is not messages.ERROR_MESSAGE:
            assert [type(each) for each in replies if each.message_id == 7] == [expected]
        for _ in range(STEPS_A_TURN):
            if device.due <= bench.now + 60:
                device.step(now := max(bench.now, device.due))
                bench.now = now
        heard += replies + bench.take()
        if not device.connected:
            device.connect(bench.now)
    device.connect(bench.now)
    bench.do(messages.SET_READER_CONFIG(reset_to_factory_default=True))
    bench.do(messages.GET_ROSPECS(), messages.GET_ACCESSSPECS(), messages.GET_READER_CONFIG())
    bench.do(messages.DELETE_ROSPEC(), messages.DELETE_ACCESSSPEC())
    statuses = {each.llrp_status.status_code for each in heard if hasattr(each, "llrp_status")}
    return statuses, len(entries(heard))


@pytest.mark.parametrize("impinj", [False, True])
def test_each_request_gets_one_reply_and_the_reader_stays_usable(impinj):
    results = [play(session(random.Random(seed)), impinj=impinj) for seed in range(impinj, 60, 2)]
    # The sessions reach both the refusals and the air.
    assert len(set().union(*(statuses for statuses, _ in results))) >= 3
    assert sum(reported > 0 for _, reported in results) >= 10
