"""The client against an Impinj R420 on firmware 5.14.0.240.

The recordings are the test data of github.com/edgexfoundry/device-rfid-llrp-go. Point
OPTC_LLRP_CAPTURES at a folder of them; the other tests make up messages with the same values.
"""

import os
from dataclasses import replace
from pathlib import Path

import pytest

from reader.drivers.llrp.capabilities import Capabilities, RadioSettings
from reader.drivers.llrp.channels import Channels
from reader.drivers.llrp.reports import Interpreter
from reader.drivers.llrp.transport.connection import complaint
from tag_emulator.llrp.capabilities import capabilities
from tag_emulator.llrp.models import Model
from tests.llrp_rig import Proxy, assert_all_read, event_of, field_of, served, survey
from tests.shelves import tag_list
from tests.wire.test_llrp import framed
from wire import llrp
from wire.errors import InputError
from wire.gen2.timing import Profile
from wire.llrp import params

R420 = Capabilities(
    max_filters=2,
    max_rospecs=1,
    max_ai_specs=32,
    max_access_specs=1508,
    antennas=4,
    powers={10 + step / 4: step + 1 for step in range(81)},
    modes={
        0: Profile(6.25, 9.375, 640, 64 / 3, 1),
        1: Profile(6.25, 9.375, 640, 64 / 3, 2),
        2: Profile(20, 40, 274, 64 / 3, 4),
        3: Profile(20, 40, 170.6, 64 / 3, 8),
        4: Profile(7.14, 10.71, 640, 64 / 3, 4),
        **dict.fromkeys((1000, 1002, 1003, 1004, 1005)),
    },
    hop_table_id=1,
    channels=50,
)
EPC = "3000ABCDEF00000000000003"


@pytest.fixture
def capture():
    if not (folder := os.environ.get("OPTC_LLRP_CAPTURES")):
        pytest.skip("OPTC_LLRP_CAPTURES does not name a folder of a real reader's messages")
    return lambda name, kind: llrp.decode(framed(kind, Path(folder, f"{name}.bytes").read_bytes()))


def sightings(report):
    interpreter = Interpreter("the reader", None, Channels(50, hopping=True), [1])
    interpreter.expect(1)
    return [
        (each.place, each.sighting.epc, each.results or None) for each in interpreter.read(report)
    ]


def test_the_emulated_reader_has_the_r420s_limits():
    assert Capabilities.of(capabilities(Model(), 0)) == R420


def test_a_report_with_only_an_antenna_rssi_and_time_is_a_sighting_with_nothing_read():
    body = bytes.fromhex(f"00F0001F 8D{EPC} 810001 86D0 82") + (1_594_000_000 * 10**6).to_bytes(8)
    assert sightings(llrp.decode(framed(61, body))) == [(0, EPC, None)]


def test_a_reader_that_lists_no_levels_takes_no_power():
    response = replace(capabilities(Model(), 0), regulatory_capabilities=None)
    with pytest.raises(InputError, match="does not list"):
        RadioSettings(power_dbm=20).check(Capabilities.of(response))


def test_recorded_capabilities(capture):
    real = capture("GetReaderCapabilitiesResponse-000", 11)
    emulated = capabilities(Model(), 0)
    assert Capabilities.of(real) == replace(R420, maker=25882)
    assert emulated.air_protocol_llrp_capabilities == real.air_protocol_llrp_capabilities
    warning = {"can_report_buffer_fill_warning": True}
    assert replace(emulated.llrp_capabilities, **warning) == real.llrp_capabilities


def test_recorded_reports_and_responses(capture):
    reports = [sightings(capture(f"ROAccessReport-00{n}", 61)) for n in range(1, 10)]
    assert reports[0] == [(0, EPC, None)]
    assert [len(epc) for ((_, epc, _),) in reports] == [24] * 9
    for name, kind in (("CloseConnection", 4), ("GetROSpecs", 36), ("GetAccessSpecs", 54)):
        assert complaint(capture(f"{name}Response-000", kind)) is None
    closing = event_of(capture("ReaderEventNotification-000", 63))
    assert closing.connection_close_event == params.ConnectionCloseEvent()


def test_a_survey_plans_within_the_recorded_capabilities(capture):
    real = capture("GetReaderCapabilitiesResponse-000", 11)

    def as_r420(message):
        return [real.to_bytes(message.message_id)] if type(message) is type(real) else None

    listed = tag_list(30, 30)
    with served(field_of(listed)) as server, Proxy(server, as_r420) as proxy:
        assert_all_read(survey(listed, proxy, power=30, mode=1002))
