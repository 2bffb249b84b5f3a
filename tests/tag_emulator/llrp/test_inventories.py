"""ROSpecs and AccessSpecs on the emulated reader."""

import gc
from binascii import crc_hqx

import pytest

from reader.lists.tag_list import Category, TagList
from tag_emulator.llrp import outbox
from tests.llrp_requests import (
    ACTIVE,
    DISABLED,
    INACTIVE,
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
    target,
)
from tests.llrp_rig import event_of, field_of
from tests.reader.jobs.stock.rig import blank_tags
from tests.shelves import consecutive_epcs
from wire.llrp import messages, params

TAGS = consecutive_epcs(8)
ODD, HIGH = set(TAGS[1::2]), set(TAGS[4:])
IS_ODD, IS_HIGH = {"mask": "1", "pointer": 127}, {"mask": "1", "pointer": 125}
ENABLE = messages.ENABLE_ROSPEC(ro_spec_id=1)
ENDLESS = params.AISpecStopTrigger()
ONLY_THE_FIRST = {"targets": [target("111", "000", pointer=125)]}


@pytest.fixture
def bench():
    return Bench(field_of(TagList.of(Category("a", 1, TAGS))))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (0, HIGH),
        (1, ODD | HIGH),
        (2, ODD & HIGH),
        (3, ODD - HIGH),
        (4, set(TAGS) - HIGH),
        (5, ODD | set(TAGS) - HIGH),
    ],
)
def test_each_state_unaware_code_is_its_set_operation(bench, code, expected):
    filters = antenna(a_filter(**IS_ODD), a_filter(action=code, **IS_HIGH))
    assert epcs(bench.inventory(ai_spec(filters))) == expected


def test_filters_with_no_action_are_a_union(bench):
    filters = antenna(a_filter(action=None, **IS_ODD), a_filter(action=None, **IS_HIGH))
    assert epcs(bench.inventory(ai_spec(filters))) == ODD | HIGH


def test_the_configured_filters_apply_where_an_aispec_gives_none(bench):
    configured = antenna(a_filter(**IS_ODD), antenna_id=1)
    configured.rf_receiver = params.RFReceiver(receiver_sensitivity=2)
    bench.do(messages.SET_READER_CONFIG(antenna_configurations=[configured]))
    assert epcs(bench.inventory()) == ODD
    assert epcs(bench.inventory(ai_spec(antennas=[2]))) == set(TAGS)
    assert epcs(bench.inventory(ai_spec(antenna(a_filter(**IS_HIGH))))) == HIGH
    bench.do(messages.SET_READER_CONFIG(reset_to_factory_default=True))
    assert epcs(bench.inventory()) == set(TAGS)


@pytest.mark.parametrize("session", range(4))
def test_tags_answer_again_in_every_session(bench, session):
    control = params.C1G2SingulationControl(session=session)
    spec = ai_spec(antenna(c1_g2_singulation_control=control))
    heard = bench.inventory(spec, spec, report=reporting(enable_spec_index=True))
    assert sorted(entry.spec_index.spec_index for entry in entries(heard)) == [1] * 8 + [2] * 8


def test_an_aispec_ends_on_its_nth_tag(bench):
    assert len(epcs(bench.inventory(ai_spec(stop=observing(0, number_of_tags=3))))) == 3


def test_a_timeout_is_skipped_but_shows_on_the_readers_clock(bench):
    bench.do(events_on(2, 6))
    bench.start(add_rospec(ai_spec(stop=observing(0, number_of_tags=9, timeout=60_000))))
    heard = bench.run(0)
    start, *_, end = (event_of(m).timestamp.microseconds for m in heard if event_of(m))
    assert (epcs(heard), rospec_events(heard)) == (set(TAGS), [0, 1])
    assert end - start == pytest.approx(60e6, abs=2)


def test_a_duration_is_kept_by_the_walls_clock(bench):
    bench.start(add_rospec(ai_spec(stop=lasting(200)), report=reporting(enable_tag_seen_count=1)))
    assert not bench.run(0.19)
    reported = entries(bench.run(0.04))  # a round that has begun may overrun
    assert len(reported) == 8
    assert all(entry.tag_seen_count.tag_count > 1 for entry in reported)


def test_an_immediate_rospec_starts_when_enabled_and_ends_on_its_duration(bench):
    endless = ai_spec(stop=ENDLESS)
    bench.do(events_on(2), add_rospec(endless, endless, start=1, duration=50), ENABLE, ENABLE)
    assert bench.state == ACTIVE
    assert rospec_events(bench.run()) == [0, 1]
    assert bench.state == INACTIVE


def test_an_immediate_rospec_with_no_end_of_its_own_runs_until_disabled(bench):
    bench.do(events_on(2), add_rospec(start=1), ENABLE)
    assert rospec_events(bench.run(0.1))[:4] == [0, 1, 0, 1]
    bench.do(messages.DISABLE_ROSPEC())
    assert (bench.run(), bench.state) == ([], DISABLED)


def test_a_periodic_rospec_keeps_its_offset_and_period(bench):
    period = params.PeriodicTriggerValue(offset=500, period=1000)
    bench.do(events_on(2), add_rospec(start=2, period=period), ENABLE)
    assert [rospec_events(bench.run(s)) for s in (0.4, 0.2, 0.8, 0.2)] == [[], [0, 1]] * 2


def test_stopping_an_rospec_reports_what_it_saw(bench):
    bench.start(add_rospec(ai_spec(stop=ENDLESS)))
    assert not bench.run(0.1)
    assert epcs(bench.send(messages.STOP_ROSPEC(ro_spec_id=1))) == set(TAGS)


def test_an_rospec_stopped_in_mid_round_sends_nothing_later():
    tags = blank_tags()
    bench, frames = Bench(tags), []
    bench.start(add_rospec(ai_spec(stop=ENDLESS)))
    bench.run(0.03)
    assert 0 < len(epcs(bench.send(messages.STOP_ROSPEC(ro_spec_id=1)))) < 40
    tags.on_frame = lambda frame: frames.append(frame) or frame
    gc.collect()
    assert frames == []


def test_reports_come_every_n_tags_or_on_request(bench):
    assert [len(m.tag_report_datas) for m in bench.inventory(report=reporting(1, 3))] == [3, 3, 2]
    assert not bench.inventory(report=reporting(0, 3))
    assert epcs(bench.send(messages.GET_REPORT())) == set(TAGS)
    assert bench.send(messages.GET_REPORT()) == [messages.RO_ACCESS_REPORT()]


def test_a_full_report_buffer_is_announced_once(bench, monkeypatch):
    monkeypatch.setattr(outbox, "MAX_BUFFERED_TAGS", 5)
    overflow, report = bench.inventory()
    assert event_of(overflow).report_buffer_overflow_error_event
    assert len(report.tag_report_datas) == 5


def test_a_report_has_the_fields_asked_for(bench):
    names = [name for name in vars(params.TagReportContentSelector()) if name.startswith("enable")]
    memory = [params.C1G2EPCMemorySelector(enable_crc=True, enable_pc_bits=True)]
    report = reporting(air_protocol_epc_memory_selectors=memory, **dict.fromkeys(names, True))
    entry = entries(bench.inventory(ai_spec(antennas=[3]), report=report))[0]
    assert (entry.ro_spec_id.ro_spec_id, entry.antenna_id.antenna_id) == (1, 3)
    assert entry.inventory_parameter_spec_id.inventory_parameter_spec_id == 9
    assert entry.access_spec_id.access_spec_id == 0
    assert entry.first_seen_timestamp_utc.microseconds == entry.last_seen_timestamp_utc.microseconds
    crc = crc_hqx(b"\x34\x00" + entry.epc_parameter.epc, 0xFFFF) ^ 0xFFFF
    assert entry.air_protocol_tag_datas == [
        params.C1G2_PC(pc_bits=0x3400),
        params.C1G2_CRC(crc=crc),
    ]


def test_reports_are_held_after_reconnecting_until_asked_for(bench):
    hold = params.EventsAndReports(hold_events_and_reports_upon_reconnect=True)
    bench.do(messages.SET_READER_CONFIG(events_and_reports=hold))
    bench.start(add_rospec())
    bench.do(messages.CLOSE_CONNECTION())
    assert not bench.run()
    bench.device.connect(bench.now)
    assert not epcs(bench.run())
    assert not bench.send(messages.ENABLE_EVENTS_AND_REPORTS())
    assert epcs(bench.run()) == set(TAGS)


def test_keepalives_come_at_their_period(bench):
    spec = params.KeepaliveSpec(keepalive_trigger_type=1, periodic_trigger_value=1000)
    bench.do(messages.SET_READER_CONFIG(keepalive_spec=spec))
    assert bench.run(3.5) == [messages.KEEPALIVE()] * 3
    assert not bench.send(messages.KEEPALIVE_ACK())
    assert bench.send(messages.GET_READER_CONFIG(requested_data=8))[0].keepalive_spec == spec


@pytest.mark.parametrize("write", [params.C1G2Write, params.C1G2BlockWrite])
def test_a_write_reaches_only_the_tag_that_matches(bench, write):
    written = bench.access(write(mb=3, word_pointer=1, write_data=[7, 8]), **ONLY_THE_FIRST)
    assert {epc: r[0].num_words_written for epc, r in written.items() if r} == {TAGS[0]: 2}
    read = bench.access(params.C1G2Read(mb=3))
    assert read[TAGS[0]][0].read_data == [1, 7, 8, 0]
    assert read[TAGS[5]][0].read_data == [1, 0x4E40, 0, 5]


@pytest.mark.parametrize(
    ("targets", "expected"),
    [
        ([target("101", "111", pointer=125)], ODD & HIGH),
        ([target("1", "1", pointer=127, match=False)], set(TAGS) - ODD),
        ([target("1", "1", pointer=127), target("1", "0", pointer=125)], ODD - HIGH),
        ([target("1", "1", bank=3, pointer=63)], ODD),
        ([target("11", "10", pointer=127)], set()),
    ],
)
def test_a_tagspec_picks_the_tags_that_are_accessed(bench, targets, expected):
    assert {epc for epc, results in bench.access(targets=targets).items() if results} == expected


def test_operations_stop_at_the_first_failure(bench):
    overrun = params.C1G2Write(mb=3, word_pointer=3, write_data=[1, 2])
    (result,) = bench.access(overrun, params.C1G2Read(mb=3))[TAGS[0]]
    assert (result.result, result.num_words_written) == (1, 1)


def test_only_the_first_enabled_accessspec_runs_and_a_counted_one_then_goes(bench):
    bench.do(add_access(number=5), add_access(number=6, ro_spec_id=2))
    bench.do(add_access(number=7, count=3), add_access(number=8))
    bench.do(messages.ENABLE_ACCESSSPEC(), messages.DISABLE_ACCESSSPEC(access_spec_id=5))
    heard = bench.inventory(report=reporting(enable_access_spec_id=True))
    assert [entry.access_spec_id.access_spec_id for entry in entries(heard)] == [7] * 3 + [8] * 5
    left = bench.send(messages.GET_ACCESSSPECS())[0].access_specs
    assert [spec.access_spec_id for spec in left] == [5, 6, 8]


def test_passwords_lock_and_kill(bench):
    def outcome(operation):
        return bench.access(operation, **ONLY_THE_FIRST)[TAGS[0]][0].result

    def write(password):
        return params.C1G2Write(mb=3, write_data=[9], access_password=password)

    payloads = [params.C1G2LockPayload(privilege=0, data_field=4)]
    assert outcome(params.C1G2Write(mb=0, write_data=[0, 5, 0, 6])) == 0
    assert outcome(params.C1G2Lock(access_password=6, c1_g2_lock_payloads=payloads)) == 0
    # Locked, no answer, success.
    assert [outcome(write(password)) for password in (0, 7, 6)] == [2, 5, 0]
    assert [outcome(params.C1G2Kill(kill_password=password)) for password in (0, 5)] == [1, 0]
    assert epcs(bench.inventory()) == set(TAGS[1:])
