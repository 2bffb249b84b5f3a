"""The reader models, against the manuals and logs that their rows cite."""

from collections import Counter
from itertools import pairwise
from statistics import median

import pytest

from tests.llrp_requests import (
    ACTIVE,
    Bench,
    a_filter,
    add_access,
    add_rospec,
    ai_spec,
    antenna,
    entries,
    epcs,
    events_on,
    lasting,
    observing,
    reporting,
    rospec_events,
)
from tests.llrp_rig import event_of, field_of
from tests.shelves import tag_list
from wire import llrp
from wire.llrp import impinj, messages, params

LISTED, LONE = tag_list(12), tag_list(1)
EVERY = set(LISTED.epcs)
REAL = ("r420", "fx9600", "strict")
EACH_READ = reporting(
    n=1, enable_antenna_id=True, enable_channel_index=True, enable_first_seen_timestamp=True
)
ENDLESS = params.AISpecStopTrigger()


def settings(*filters, session=0, search=None, aware=None, **command):
    action = aware and params.C1G2TagInventoryStateAwareSingulationAction(i=aware[0], s=aware[1])
    return antenna(
        *filters,
        c1_g2_singulation_control=params.C1G2SingulationControl(
            session=session, c1_g2_tag_inventory_state_aware_singulation_action=action
        ),
        tag_inventory_state_aware=bool(aware),
        custom=[] if search is None else [llrp.search_mode(search)],
        **command,
    )


def extended(field, **changes):
    bench = Bench(field, "r420", **changes)
    bench.do(impinj.IMPINJ_ENABLE_EXTENSIONS())
    return bench


def reads(bench, *configurations, ms=500, antennas=(1,)):
    spec = ai_spec(*configurations, stop=lasting(ms), antennas=antennas)
    bench.start(add_rospec(spec, report=EACH_READ))
    return entries(bench.run(max(0, ms / 1000 - 0.9)))


def counts(found):
    return Counter(entry.epc_parameter.epc.hex().upper() for entry in found)


def ms_of(entry):
    return entry.first_seen_timestamp_utc.microseconds / 1000


def gaps_ms(found):
    return [ms_of(later) - ms_of(earlier) for earlier, later in pairwise(found)]


def test_rounds_antennas_and_hops_take_as_long_as_in_an_r420s_logs():
    fastest = settings(c1_g2_rf_control=params.C1G2RFControl(mode_index=0))
    found = reads(Bench(field_of(LONE), "r420"), fastest, ms=11_000)
    assert median(gaps_ms(found)) == pytest.approx(14, abs=1)
    firsts = [b for a, b in pairwise(found) if a.channel_index != b.channel_index]
    assert [entry.channel_index.channel_index for entry in firsts][:51] == [*range(2, 51), 1, 2]
    assert ms_of(firsts[50]) - ms_of(firsts[0]) == pytest.approx(50 * 203, abs=15)
    found = reads(Bench(field_of(LONE), "r420"), fastest, ms=900, antennas=(0,))
    assert [entry.antenna_id.antenna_id for entry in found][:8] == [1, 2, 3, 4] * 2
    assert median(gaps_ms(found[::4])) == pytest.approx(108, abs=4)


def test_session_0_forgets_at_a_hop_in_the_middle_of_a_round_and_session_2_does_not():
    many = tag_list(200)
    forgetting = counts(reads(extended(field_of(many)), settings(search=1), ms=1500))
    assert max(forgetting.values()) > 2
    assert len(forgetting) < 200
    keeping = counts(reads(extended(field_of(many)), settings(session=2, search=1), ms=1500))
    assert keeping == dict.fromkeys(many.epcs, 1)


@pytest.mark.parametrize("model", REAL)
@pytest.mark.parametrize(
    ("operation", "taken"),
    [
        (params.C1G2Read(mb=3, word_count=0), False),
        (params.C1G2Read(mb=3, word_count=60), True),
        (params.C1G2Read(mb=3, word_count=61), False),
        (params.C1G2Write(mb=3, write_data=[0] * 32), True),
        (params.C1G2Write(mb=3, write_data=[0] * 33), False),
    ],
)
def test_reads_take_1_to_60_words_and_writes_32(model, operation, taken):
    status = Bench(field_of(LONE), model).status(add_access(operation, ro_spec_id=1))
    assert (status.status_code == 0) == taken


def test_an_r420_hangs_up_on_a_long_message_and_on_too_many_block_writes():
    bench = Bench(field_of(LONE), "r420")
    spec = ai_spec(*[antenna(*[a_filter("1" * 255)] * 2, antenna_id=n) for n in (1, 2, 3)])
    (closing,) = bench.send(add_rospec(*[spec] * 32))
    assert event_of(closing).connection_close_event
    bench = Bench(field_of(LONE), "r420")
    assert not bench.send(add_access(*[params.C1G2BlockWrite(mb=3, write_data=[0] * 22)] * 3))
    assert not bench.device.connected


@pytest.mark.parametrize(
    "request_",
    [
        add_rospec(ai_spec(antenna(a_filter("1"), antenna_id=1), antennas=(1, 2))),
        add_rospec(ai_spec(antenna(a_filter("1", t=1)))),
        add_rospec(period=params.PeriodicTriggerValue()),
    ],
)
def test_an_r420_refuses_what_the_plain_reader_lets_pass(request_):
    assert Bench(field_of(LONE), "r420").status(request_).status_code
    assert not Bench(field_of(LONE)).status(request_).status_code


def results(bench, read):
    return Counter(int(found[0].result) for found in bench.access(read).values())


def test_result_1_is_an_overrun_or_a_bad_crc():
    past_the_end = params.C1G2Read(mb=3, word_pointer=50, word_count=1)
    assert results(Bench(field_of(LISTED), "r420"), past_the_end) == {1: 12}
    assert results(Bench(field_of(LISTED), "r420", answers_overrun=False), past_the_end) == {2: 12}
    bench = Bench(field_of(tag_list(200)), read_crc_errors=0.2)
    assert results(bench, params.C1G2Read(mb=3, word_count=1))[1] == pytest.approx(40, abs=15)


def test_antenna_properties_take_ten_seconds_and_tell_what_is_connected():
    bench = Bench(field_of(LONE), "r420", antennas=1)
    (found,) = bench.send(messages.GET_READER_CONFIG(requested_data=2))
    assert [each.antenna_connected for each in found.antenna_properties] == [1, 0, 0, 0]
    assert ms_of(reads(bench, antennas=(0,))[0]) == pytest.approx(10_000, abs=60)
    assert not reads(bench, antennas=(2,))


@pytest.mark.parametrize(
    ("model", "stop", "antennas", "stops"),
    [
        ("plain", observing(1, t=300), (1,), True),
        *[(model, observing(1, t=300), (1,), False) for model in REAL],
        ("fx9600", observing(2, number_of_attempts=1), (1,), True),
        ("fx9600", observing(2, number_of_attempts=1), (1, 2), False),
        ("r420", observing(2, number_of_attempts=1), (1, 2), True),
    ],
)
def test_which_stop_triggers_fire_while_a_tag_keeps_answering(model, stop, antennas, stops):
    bench = Bench(field_of(LONE), model)
    bench.do(events_on(2, keepalive_spec=keepalives()))
    bench.start(add_rospec(ai_spec(settings(), stop=stop, antennas=antennas), report=EACH_READ))
    assert (1 in rospec_events(bench.run(1.5))) == stops


def keepalives():
    return params.KeepaliveSpec(keepalive_trigger_type=1, periodic_trigger_value=60_000)


def test_a_model_runs_ahead_of_the_wall_only_as_far_as_its_client_has_heard():
    bench = Bench(field_of(LISTED), "r420")
    bench.do(events_on(2, keepalive_spec=keepalives()))
    bench.start(add_rospec(ai_spec(settings(), stop=ENDLESS), report=EACH_READ))
    found = []
    while not found or ms_of(found[-1]) < 2000:
        heard = bench.run(0)
        assert isinstance(heard[-1], messages.KEEPALIVE)
        assert not bench.run(0)
        found += entries(heard)
        bench.send(messages.KEEPALIVE_ACK())
    ended = bench.send(messages.STOP_ROSPEC(ro_spec_id=1))[0]
    assert event_of(ended).timestamp.microseconds / 1000 - ms_of(found[-1]) < 50
    assert bench.now == 0


def test_silence_passes_at_the_walls_pace():
    bench = Bench(field_of(LONE), "r420", antennas=1)
    bench.do(events_on(2, keepalive_spec=keepalives()))
    bench.start(add_rospec(ai_spec(stop=lasting(60_000), antennas=(2,))))
    bench.run(0.5)
    ended = bench.send(messages.STOP_ROSPEC(ro_spec_id=1))[0]
    assert event_of(ended).timestamp.microseconds / 1000 == pytest.approx(530, abs=30)


@pytest.mark.parametrize(
    ("model", "announced"), [("r420", [2, 3]), ("fx9600", [2, 3]), ("strict", [])]
)
def test_hops_are_announced_where_the_reader_does_so(model, announced):
    bench = Bench(field_of(LONE), model)
    bench.do(events_on(0))
    events = filter(None, map(event_of, bench.inventory(ai_spec(stop=lasting(500)))))
    assert [event.hopping_event.next_channel_index for event in events] == announced


def test_on_a_fixed_frequency_the_channel_index_chooses():
    bench = Bench(field_of(LONE), "r420", channels=4, fixed_channel=3)
    assert {entry.channel_index.channel_index for entry in reads(bench)} == {3}
    first = params.AntennaConfiguration(
        rf_transmitter=params.RFTransmitter(channel_index=1, transmit_power=1)
    )
    assert {entry.channel_index.channel_index for entry in reads(bench, first)} == {1}


def test_impinjs_search_modes():
    bench = extended(field_of(LISTED))
    once = dict.fromkeys(EVERY, 1)
    assert counts(reads(bench, settings(session=2, search=1))) == once
    assert not reads(bench, settings(session=2, search=1))
    assert counts(reads(bench, settings(session=2, search=5))) == once
    for repeating in (2, 6):
        assert min(counts(reads(bench, settings(session=2, search=repeating))).values()) > 3
    # Session 1 decays after 2 s, unless TagFocus holds it.
    assert counts(reads(bench, settings(session=1, search=3), ms=3000)) == once
    again = counts(reads(extended(field_of(LISTED)), settings(session=1, search=1), ms=3000))
    assert again == dict.fromkeys(EVERY, 2)


def test_only_the_fx9600_obeys_state_aware_filters():
    def aware(mask, target, action):
        named = params.C1G2TagInventoryStateAwareFilterAction(target=target, action=action)
        return a_filter(mask, None, c1_g2_tag_inventory_state_aware_filter_action=named)

    high = {epc for epc in EVERY if epc >= "8"}
    # SL on every tag; then session 2 to B where the first bit is 1, and to A elsewhere.
    spec = ai_spec(settings(aware("", 0, 0), aware("1", 3, 4), session=2, aware=(1, 0)))
    assert epcs(Bench(field_of(LISTED), "fx9600").inventory(spec)) == high != EVERY
    assert epcs(Bench(field_of(LISTED), "r420").inventory(spec)) == EVERY


def test_strict_has_the_habits_of_other_peoples_emulators():
    bench = Bench(field_of(LISTED), "strict")
    (stated,) = bench.send(messages.GET_READER_CAPABILITIES())
    assert stated.air_protocol_llrp_capabilities is None
    assert bench.status(add_access(params.C1G2Read(word_count=1))).status_code
    assert bench.status(impinj.IMPINJ_ENABLE_EXTENSIONS()).status_code
    first, second, *_ = reads(bench)
    assert [type(each).__name__[:3] for each in first.unbound_params] == ["Xpc", "Unk"]
    assert first.custom
    assert (first.antenna_id.antenna_id, second.antenna_id) == (1, None)
    bench.start(add_rospec(ai_spec(stop=ENDLESS)))
    assert bench.status(messages.DELETE_ROSPEC()).status_code
    assert bench.state == ACTIVE
    bench.do(messages.STOP_ROSPEC(ro_spec_id=1), messages.DELETE_ROSPEC())


def test_a_report_loses_the_tags_past_its_limit():
    assert len(entries(Bench(field_of(LISTED), report_tags=5).inventory())) == 5


def starting(*bits):
    return {epc for epc in EVERY if f"{int(epc, 16):096b}".startswith(bits)}


@pytest.mark.parametrize(
    ("change", "filters", "expected"),
    [
        ({}, [a_filter("1"), a_filter("00", 1)], starting("1", "00")),
        ({"last_filter_only": True}, [a_filter("1"), a_filter("00", 1)], starting("00")),
        ({"checks_filters": True}, [a_filter("1"), a_filter("00", 1)], set()),
        ({"empty_mask_matches": False}, [a_filter("")], set()),
        ({"first_target": 1}, [], set()),
    ],
)
def test_a_row_can_break_what_a_client_assumes_of_filters(change, filters, expected):
    bench = Bench(field_of(LISTED), "r420", **change)
    assert epcs(bench.inventory(ai_spec(settings(*filters)))) == expected


def test_a_row_can_break_what_a_client_assumes_of_time_and_order():
    bench = Bench(field_of(LISTED), "r420", carrier_stays_on=True)
    assert [len(epcs(bench.inventory(ai_spec(settings())))) for _ in range(2)] == [12, 0]
    bench = Bench(field_of(LISTED), "r420", attempt="antenna")
    found = entries(bench.inventory(ai_spec(settings(), antennas=(0,)), report=EACH_READ))
    assert {entry.antenna_id.antenna_id for entry in found} == {1}
    bench = Bench(field_of(LISTED), "r420", access_spec_us=30_000)
    bench.do(add_access(params.C1G2Read(word_count=1)))
    assert min(gaps_ms(reads(bench))) > 30
    together = add_rospec().to_bytes(1) + messages.ENABLE_ROSPEC(ro_spec_id=1).to_bytes(2)
    replies = Bench(field_of(LONE), reorders_requests=True).send(together)
    assert [(m.message_id, m.llrp_status.status_code) for m in replies] == [(2, 101), (1, 0)]
    bench = Bench(field_of(LONE), "r420", ignores_stop_triggers=True)
    bench.inventory(ai_spec(stop=lasting(50)))
    assert bench.state == ACTIVE
