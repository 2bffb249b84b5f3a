"""What the emulated reader refuses, and how it survives bad clients."""

import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tag_emulator.llrp import device
from tag_emulator.llrp.models import Model
from tests.llrp_requests import (
    Bench,
    a_filter,
    add_access,
    add_rospec,
    ai_spec,
    antenna,
    epcs,
    events_on,
    observing,
    reporting,
    target,
)
from tests.llrp_rig import Peer, ask, event_of, field_of, on_tcp
from tests.shelves import tag_list
from tests.wire.test_llrp import framed
from tools.links import emulated_reader as llrp_links
from wire.errors import InputError, LinkError
from wire.llrp import messages, params

LISTED = tag_list(4)
GET_ROSPECS = messages.GET_ROSPECS()


@pytest.fixture
def bench():
    return Bench(field_of(LISTED))


def with_antenna(*filters, **command):
    return add_rospec(ai_spec(antenna(*filters, **command)))


def with_power(index):
    transmitter = params.RFTransmitter(hop_table_id=1, transmit_power=index)
    return add_rospec(ai_spec(params.AntennaConfiguration(rf_transmitter=transmitter)))


RF_SURVEY = params.RFSurveySpec(rf_survey_spec_stop_trigger=params.RFSurveySpecStopTrigger())
REFUSED = [
    (add_rospec(number=0), 101, "ROSpecID"),
    (add_rospec(priority=1), 101, "Priority"),
    (add_rospec(current_state=1), 101, "Disabled"),
    (add_rospec(start=3), 101, "StartTrigger"),
    (add_rospec(start=2), 103, "Periodic"),
    (add_rospec(*[ai_spec()] * 33), 105, "33 AISpecs"),
    (add_rospec(RF_SURVEY), 111, "RF surveys"),
    (add_rospec(ai_spec(antennas=[5])), 101, "AntennaID 5"),
    (add_rospec(ai_spec(antennas=[])), 101, "antenna"),
    (add_rospec(ai_spec(stop=observing(3))), 101, "TriggerType"),
    (add_rospec(ai_spec(stop=params.AISpecStopTrigger(ai_spec_stop_trigger_type=3))), 103, "Obs"),
    (add_rospec(report=reporting(3)), 101, "ROReportTrigger"),
    (with_antenna(a_filter("1" * 256)), 101, "256 bits"),
    (with_antenna(a_filter("1", action=6)), 101, "Action 6"),
    (with_antenna(a_filter("1", t=2)), 101, "truncate"),
    (with_antenna(c1_g2_rf_control=params.C1G2RFControl(mode_index=5)), 101, "ModeIndex"),
    (with_power(82), 101, "TransmitPower"),
    (add_access(number=0), 101, "AccessSpecID"),
    (add_access(*[params.C1G2Read()] * 9), 105, "9 OpSpecs"),
    (add_access(params.C1G2Read(word_count=256)), 101, "WordCount"),
    (add_access(params.C1G2Write()), 101, "words"),
    (add_access(params.C1G2BlockErase()), 111, "BlockErase"),
    (add_access(targets=[target()] * 3), 105, "TargetTags"),
    (add_access(targets=[target("11", "1")]), 101, "TagMask"),
    (add_access(access_report_spec=params.AccessReportSpec(access_report_trigger=2)), 101, "Rep"),
    (messages.DELETE_ROSPEC(ro_spec_id=3), 101, "no ROSpec 3"),
    (messages.START_ROSPEC(ro_spec_id=0), 101, "cannot be 0"),
    (messages.ENABLE_ACCESSSPEC(access_spec_id=3), 101, "no AccessSpec 3"),
    (messages.GET_READER_CAPABILITIES(requested_data=5), 101, "RequestedData"),
    (messages.SET_READER_CONFIG(gpo_write_datas=[params.GPOWriteData()]), 111, "GPIO"),
    (events_on(9), 101, "EventType"),
]


@pytest.mark.parametrize(("asked", "code", "words"), REFUSED, ids=[row[2] for row in REFUSED])
def test_a_faulty_request_is_dropped_whole_with_a_reason(bench, asked, code, words):
    (response,) = bench.send(asked)
    assert (response.MESSAGE_TYPE, response.message_id) == (asked.MESSAGE_TYPE + 10, 7)
    assert response.llrp_status.status_code == code
    assert words in response.llrp_status.error_description
    assert not bench.send(GET_ROSPECS)[0].ro_specs
    assert not bench.send(messages.GET_ACCESSSPECS())[0].access_specs


def test_it_holds_one_rospec_and_a_limited_number_of_accessspecs():
    bench = Bench(field_of(LISTED), access_specs=1)
    bench.do(add_rospec(), add_access())
    again = [add_rospec(number=2), add_access(number=2), add_access()]
    assert [bench.status(each).status_code for each in again] == [105, 105, 101]


@pytest.mark.parametrize("asked", [messages.START_ROSPEC, messages.STOP_ROSPEC])
def test_a_disabled_rospec_neither_starts_nor_stops(bench, asked):
    bench.do(add_rospec())
    assert bench.status(asked(ro_spec_id=1)).status_code == 101


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (GET_ROSPECS.to_bytes(7, version=2), 110),
        (framed(999, b""), 109),
        (framed(1023, bytes.fromhex("0000651A 15 00000000")), 109),  # Impinj's extensions
        (messages.KEEPALIVE().to_bytes(), 109),
    ],
)
def test_other_versions_and_messages_get_an_error_message(bench, data, code):
    (response,) = bench.send(data)
    assert (response.MESSAGE_TYPE, response.llrp_status.status_code) == (100, code)


def test_a_vendors_parameter_is_refused_and_an_error_message_never_answered(bench):
    assert bench.status(framed(1, bytes.fromhex("00 03FF000C 0000000100000002"))).status_code == 111
    assert not bench.send(framed(100, b"nonsense"))


def test_each_part_of_the_capabilities_comes_alone_on_request(bench):
    (response,) = bench.send(messages.GET_READER_CAPABILITIES(requested_data=4))
    assert response.air_protocol_llrp_capabilities.max_num_select_filters_per_query == 2
    assert response.llrp_capabilities is response.general_device_capabilities is None


def test_a_flood_of_requests_cannot_fill_the_memory(bench, monkeypatch):
    monkeypatch.setattr(device, "MAX_UNSENT_BYTES", 3000)
    *replies, error, goodbye = bench.send(messages.GET_READER_CAPABILITIES().to_bytes() * 1000)
    assert len(replies) == 2
    assert "too many" in error.llrp_status.error_description
    assert event_of(goodbye).connection_close_event


VALID = [
    request.to_bytes(7)
    for request in (
        events_on(2, 6, keepalive_spec=params.KeepaliveSpec(), ro_report_spec=reporting()),
        add_access(params.C1G2Read(mb=3), params.C1G2Write(mb=3, write_data=[1])),
        messages.ENABLE_ACCESSSPEC(),
        with_antenna(a_filter("", 0), a_filter("101", 3)),
        messages.ENABLE_ROSPEC(),
        messages.START_ROSPEC(ro_spec_id=1),
        messages.GET_READER_CONFIG(),
        GET_ROSPECS,
    )
]
SESSION = b"".join(VALID)


@settings(max_examples=120)
@given(st.dictionaries(st.integers(0, len(SESSION) - 1), st.integers(0, 255), max_size=4))
def test_a_damaged_session_leaves_the_reader_fit_for_the_next_client(damage):
    bench = Bench(field_of(LISTED))
    bench.send(bytes(damage.get(at, byte) for at, byte in enumerate(SESSION)))
    bench.run(0.02)
    bench.device.connect(bench.now)
    bench.do(messages.SET_READER_CONFIG(reset_to_factory_default=True))
    bench.do(messages.DELETE_ROSPEC(), messages.DELETE_ACCESSSPEC())
    bench.send(messages.GET_REPORT())
    assert len(epcs(bench.inventory())) == 4


def test_a_second_client_is_turned_away_and_the_first_is_told():
    with on_tcp(field_of(LISTED)) as server, Peer(server) as first, Peer(server) as second:
        assert (first.greeting, second.greeting) == (0, 2)
        assert not list(second.incoming)
        assert event_of(next(first.incoming)).connection_attempt_event.status == 4
        assert first.ask(GET_ROSPECS).llrp_status.status_code == 0


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (bytes.fromhex("0414 7FFFFFFF 00000001"), "262,144 bytes"),
        (bytes.fromhex("0414 00000002 00000001"), "not 2"),
        (b"GET / HTTP/1.1\r\n\r\n", "bytes long"),
        (VALID[3][:30], "did not come"),
    ],
)
def test_a_client_that_breaks_the_framing_is_told_and_dropped(monkeypatch, data, words):
    monkeypatch.setattr(device, "HALF_SENT_SECONDS", 0.05)
    with on_tcp(field_of(LISTED)) as server, Peer(server) as peer:
        peer.socket.sendall(data)
        error, goodbye = peer.incoming
        assert words in error.llrp_status.error_description
        assert event_of(goodbye).connection_close_event
        assert ask(server, GET_ROSPECS)[0].llrp_status.status_code == 0


def test_specs_outlive_a_client_that_vanishes_in_mid_message():
    with on_tcp(field_of(LISTED)) as server:
        with Peer(server) as peer:
            peer.ask(add_rospec(number=5))
            peer.socket.sendall(VALID[3][:30])
        assert [spec.ro_spec_id for spec in ask(server, GET_ROSPECS)[0].ro_specs] == [5]


def test_a_server_that_stops_says_goodbye():
    with on_tcp(field_of(LISTED)) as server, Peer(server) as peer:
        server.stop()
        assert event_of(next(peer.incoming)).connection_close_event


@pytest.mark.parametrize("address", ["", "x", "65536", "-1", "127.0.0.1:", ":0", "127.0.0.1:0/a"])
def test_a_bad_address_is_bad_input(address):
    with pytest.raises(InputError, match="--llrp"):
        llrp_links.llrp_server(field_of(LISTED), address, Model())


def test_a_bad_limit_and_a_port_in_use_are_named():
    with pytest.raises(InputError, match="--max-filters"):
        llrp_links.emulated_reader(0)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(LinkError, match="listen"):
        llrp_links.llrp_server(field_of(LISTED), str(taken.getsockname()[1]), Model())
