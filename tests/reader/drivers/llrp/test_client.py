"""Surveys through the emulated reader, and through readers that a proxy makes of it."""

import threading

import pytest

from reader.collection.collector import Tally
from reader.lists.tag_list import Category, TagList
from reader.options import SurveyOptions
from reader.result import Status
from reader.selects.plan import Pass
from tag_emulator.field.field import Field
from tests.llrp_requests import notification
from tests.llrp_rig import (
    Proxy,
    assert_all_read,
    command_of,
    event_of,
    field_of,
    link,
    on_tcp,
    open_llrp,
    run_passes,
    served,
    survey,
)
from tests.shelves import consecutive_epcs, drawn, own_value, tag_list
from tools.jobs.surveys import plan
from wire.errors import InputError
from wire.gen2.commands import Action, Select
from wire.llrp import BitStr, messages, params
from wire.tags.images import make_images

LISTED = tag_list(12, 30, 1, 7)
MASKS = {"collect": "masks"}


@pytest.fixture
def reader():
    with served(field_of(LISTED)) as server:
        yield server


@pytest.mark.parametrize("filters", [1, 2, 5, 0])
@pytest.mark.parametrize(
    ("protocol", "collect"),
    [
        *((None, way) for way in (None, "masks", "sweep")),
        *((name, "masks") for name in ("select-stride", "random-select", "dts")),
        *((name, None) for name in ("read-all", "first-come")),
    ],
)
def test_every_drawn_tag_gives_its_own_information(protocol, collect, filters):
    with served(field_of(LISTED), filters=filters) as server:
        result = survey(LISTED, server, options={"protocol": protocol, "collect": collect})
    assert_all_read(result)
    assert (result.protocol, result.measured) == (protocol or "select-uniform", False)


def test_bits_are_the_plans_and_passes_share_rospecs():
    listed = tag_list(*[8] * 40)
    planned = plan(listed, SurveyOptions(max_filters=2), seed=1)
    passes = [each for category in planned.categories for each in category.passes]
    with served(field_of(listed)) as server, Proxy(server) as proxy:
        result = survey(listed, proxy, options=MASKS)
    bits = result.bits
    assert result.select_bits == sum(len(s.bits) for each in passes for s in each.selects)
    assert (
        bits.sampling + bits.setup + bits.framing + bits.collection == bits.downlink + bits.uplink
    )
    assert len(proxy.ai_specs) == len(passes) > 32
    assert len(proxy.of_type(messages.ADD_ROSPEC)) == -(-len(passes) // 32)
    assert isinstance(proxy.sent[0], messages.GET_READER_CAPABILITIES)
    triggers = [spec.ai_spec_stop_trigger.tag_observation_trigger for spec in proxy.ai_specs]
    assert {(t.trigger_type, t.number_of_attempts) for t in triggers} == {(2, 1)}
    assert {command_of(spec).c1_g2_filters[0].t for spec in proxy.ai_specs} == {0}


def test_missing_tags_are_silent():
    there = TagList.of(*(Category(c.name, c.id, c.epcs[::2]) for c in LISTED.categories))
    with served(field_of(there)) as server, Proxy(server) as proxy:
        result = survey(LISTED, proxy)
    for tag in drawn(result):
        assert tag.status is (Status.ANSWERED if tag.epc in there.epcs else Status.SILENT)


def test_strays_that_fill_the_count_do_not_hide_the_sample():
    everyone = tag_list(200)
    listed = TagList.of(Category("c1", 1, everyone.epcs[:6]))
    with served(field_of(everyone)) as server:
        result = survey(listed, server)
    assert_all_read(result)
    assert result.unexpected
    assert set(result.unexpected) <= set(everyone.epcs[6:])


def test_a_reader_that_counts_one_tag_twice_misses_none(reader):
    def end_early(message):
        for spec in message.ro_spec.spec_parameters if hasattr(message, "ro_spec") else ():
            spec.ai_spec_stop_trigger.tag_observation_trigger.number_of_tags = 1

    with Proxy(reader, to_reader=end_early) as proxy:
        assert_all_read(survey(LISTED, proxy))


def test_a_tag_silenced_by_an_earlier_pass_keeps_what_was_read_there():
    tags, heard = consecutive_epcs(2), set()

    def each_tag_once(message):
        for entry in list(getattr(message, "tag_report_datas", ())):
            if entry.epc_parameter.epc in heard:
                message.tag_report_datas.remove(entry)
            heard.add(entry.epc_parameter.epc)

    both = (Select(pointer=32, mask=""),)
    field = field_of(TagList.of(Category("a", 1, tags)))
    with served(field) as server, Proxy(server, each_tag_once) as proxy:
        reports = run_passes(proxy, Pass(1, both, tags[:1], tags[1:]), Pass(1, both, tags[1:]))
    tally = Tally()
    for report in reports:
        tally.add(None, report)
    assert [tally.judge(epc, 1).info for epc in tags] == [own_value(epc) for epc in tags]


def test_bad_air_costs_few_answers_and_credits_none_wrongly():
    listed = tag_list(*[15] * 12)
    with served(field_of(listed, ber=0.0002, loss=0.02)) as server:
        tags = drawn(survey(listed, server))
    answered = [tag for tag in tags if tag.answered]
    assert len(answered) >= 0.95 * len(tags)
    assert all(tag.info == own_value(tag.epc) for tag in answered)


def test_first_answer_asks_no_further(reader):
    with Proxy(reader) as proxy:
        result = survey(LISTED, proxy, options={"first_answer": True} | MASKS)
    assert result.complete
    assert len(proxy.ai_specs) == len(LISTED.categories)
    assert {tag.status for tag in drawn(result)} == {Status.ANSWERED, Status.NOT_ASKED}


def test_the_address_and_length_of_the_information_are_options(reader):
    result = survey(LISTED, reader, options={"info_address": 2, "info_words": 1})
    assert all(tag.info == own_value(tag.epc)[4:8] for tag in drawn(result))


def test_tags_with_no_user_memory_are_present_with_nothing_read():
    with served(Field(make_images(LISTED.epcs, [b""] * 50))) as server:
        result = survey(LISTED, server, options={"epc_only": True})
    assert {(tag.status, tag.info) for tag in drawn(result)} == {(Status.ANSWERED, None)}


def test_a_pass_with_no_expected_tags_is_a_filtered_inventory():
    tags = consecutive_epcs(8)
    odd, high = Select(pointer=127, mask="1"), Select(action=Action.DROP, pointer=125, mask="1")
    with served(field_of(TagList.of(Category("a", 1, tags)))) as server:
        reports = run_passes(server, Pass(None, (odd, high), ()), Pass(None, (), ()))
    assert [report.seen for report in reports] == [{tags[1], tags[3]}, set(tags)]


def test_radio_options_reach_the_reader(reader):
    with Proxy(reader) as proxy:
        assert_all_read(survey(LISTED, proxy, antennas=(2, 4), power=20.1, session=3, mode=2))
    spec = proxy.ai_specs[-1]
    (antenna,) = spec.inventory_parameter_specs[0].antenna_configurations
    assert spec.antenna_ids == [2, 4]
    assert antenna.rf_transmitter.transmit_power == 41  # 20 dBm on an R420
    assert command_of(spec).c1_g2_singulation_control.session == 3
    assert command_of(spec).c1_g2_rf_control.mode_index == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"antennas": (5,)}, "has 1 to 4"),
        ({"power": 33}, "10 to 30 dBm"),
        ({"power": float("nan")}, "10 to 30 dBm"),
        ({"mode": 7}, "modes are 0, 1, 2, 3, 4, 1000"),
        ({"session": 4}, "--session"),
    ],
)
def test_options_that_the_reader_lacks_are_bad_input(reader, options, words):
    with pytest.raises(InputError, match=words):
        survey(LISTED, reader, **options)


def test_keepalives_are_answered_while_the_caller_is_busy():
    answered = threading.Event()

    def after_set_up(message):
        if isinstance(message, messages.SET_READER_CONFIG_RESPONSE):
            return [message, messages.KEEPALIVE().to_bytes(99)]
        return None

    def watch(message):
        if isinstance(message, messages.KEEPALIVE_ACK) and message.message_id == 99:
            answered.set()

    with (
        on_tcp(field_of(LISTED)) as reader,
        Proxy(reader, after_set_up, watch) as proxy,
        open_llrp(link(proxy.url)),
    ):
        assert answered.wait(20)


def test_events_and_other_reports_may_come_at_any_moment(reader):
    def chatter(message):
        if event_of(message) and event_of(message).connection_attempt_event:
            return None
        noise = [
            messages.KEEPALIVE(),
            notification(hopping_event=params.HoppingEvent()),
            notification(ro_spec_event=params.ROSpecEvent(event_type=1, ro_spec_id=5)),
            messages.RO_ACCESS_REPORT(),
        ]
        return [*(each.to_bytes(message.message_id) for each in noise), message]

    with Proxy(reader, chatter) as proxy:
        assert_all_read(survey(LISTED, proxy))


def test_reports_may_trail_the_end_and_omit_what_has_not_changed(reader):
    held, last = [], {}

    def late_and_terse(message):
        if isinstance(message, messages.DELETE_ROSPEC_RESPONSE):
            late, held[:] = list(held), []
            return [*late, message]
        if not isinstance(message, messages.RO_ACCESS_REPORT):
            return None
        for entry in message.tag_report_datas:
            for name in ("ro_spec_id", "spec_index"):
                if last.get(name) == (value := getattr(entry, name)):
                    setattr(entry, name, None)
                last[name] = value
            entry.epc_parameter = params.EPCData(epc=BitStr.from_bytes(entry.epc_parameter.epc))
        held.append(message)
        return []

    with Proxy(reader, late_and_terse) as proxy:
        assert_all_read(survey(LISTED, proxy))


def test_of_repeated_sightings_the_successful_read_is_kept(reader):
    def with_failures(message):
        for entry in list(getattr(message, "tag_report_datas", ())):
            for code in (1, 2):
                failed = params.TagReportData(
                    epc_parameter=entry.epc_parameter,
                    spec_index=entry.spec_index,
                    ro_spec_id=entry.ro_spec_id,
                    access_command_op_spec_results=[params.C1G2ReadOpSpecResult(result=code)],
                )
                message.tag_report_datas[:] = [failed, *message.tag_report_datas, failed]

    with Proxy(reader, with_failures) as proxy:
        assert_all_read(survey(LISTED, proxy))
