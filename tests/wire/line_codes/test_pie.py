import random
from dataclasses import replace

import pytest

from wire.bits import Bits
from wire.gen2 import commands as gen2
from wire.gen2.line_codes.edges import without_glitches
from wire.gen2.line_codes.pie import PieTiming, decode_commands, encode_command
from wire.gen2.timing import PROFILES

SYNC = PieTiming(tari_us=10, rtcal_us=30, trcal_us=None, pulse_us=4)
PREAMBLE = replace(SYNC, trcal_us=60)
SELECT = gen2.Select(pointer=0x20, mask="0110" * 9)


def test_the_edges_of_a_preamble_and_two_bits():
    rises = [12.5, 22.5, 52.5, 112.5, 122.5, 142.5]  # delimiter, data-0, RTcal, TRcal, 0, 1
    edges, duration = encode_command(Bits("01"), PREAMBLE)
    assert (list(edges[1::2]), duration) == (rises, 142.5)
    assert list(edges[::2]) == [0, *(rise - 4 for rise in rises[1:])]


@pytest.mark.parametrize(
    ("timing", "bits", "expected_us"),
    [  # from the tests of larioandr/thesis-rfidsim
        (PieTiming(6.25, 18.75, 56.25, 3), "1000011011010001101010", 293.75),
        (PieTiming(12.5, 31.25, None, 6), "0011", 118.75),
    ],
)
def test_lengths_agree_with_another_simulator(timing, bits, expected_us):
    assert encode_command(Bits(bits), timing).duration_us == expected_us


@pytest.mark.parametrize("profile", PROFILES.values())
@pytest.mark.parametrize("frame", [gen2.Query(q=5), gen2.QueryRep(1), SELECT])
def test_lengths_equal_the_meters_air_time(profile, frame):
    preamble = isinstance(frame, gen2.Query)
    timing = PieTiming.of(profile, preamble=preamble)
    assert timing.out_of_tolerance() == {}
    expected_us = profile.command_us(frame.bits, preamble=preamble)
    assert encode_command(frame.bits, timing).duration_us == pytest.approx(expected_us)


@pytest.mark.parametrize("tari_us", [6.25, 25, 40])
@pytest.mark.parametrize("data1_in_taris", [1.5, 2])
def test_frames_at_the_least_spacing_come_back_through_jitter_and_glitches(tari_us, data1_in_taris):
    rng, rtcal_us = random.Random(1), tari_us * (1 + data1_in_taris)
    frames, edges, starts = [SELECT, gen2.Query(), gen2.QueryRep(0), gen2.Ack(0xF00D)], [], [0]
    for frame in frames:
        trcal_us = 1.2 * rtcal_us if isinstance(frame, gen2.Query) else None
        wave = encode_command(frame.bits, PieTiming(tari_us, rtcal_us, trcal_us, tari_us / 2))
        edges += [starts[-1] + at + rng.uniform(-0.05, 0.05) * tari_us for at in wave.edges_us]
        starts.append(starts[-1] + wave.duration_us + 2 * rtcal_us)
    spikes = [at + tari_us * share for at in edges[5::7] for share in (0.2, 0.22)]
    heard = list(decode_commands(without_glitches(sorted(edges + spikes), 0.05 * tari_us)))
    assert [(each.bits, each.fault) for each in heard] == [(f.bits, None) for f in frames]
    assert [each.timing.trcal_us is not None for each in heard] == [False, True, False, False]
    assert [each.start_us for each in heard] == pytest.approx(starts[:-1], abs=0.05 * tari_us)


def test_the_timing_is_measured():
    (heard,) = decode_commands(encode_command(Bits("01"), PREAMBLE).edges_us)
    assert (heard.timing, heard.end_us, heard.next_edge) == (PREAMBLE, 142.5, 12)


@pytest.mark.parametrize("pause_us", [10, 60])
def test_the_end_of_a_frame_is_not_taken_for_the_start_of_one(pause_us):
    first, second = encode_command(Bits("0110100"), SYNC), encode_command(Bits("0011"), SYNC)
    edges = [*first.edges_us[4:], *(first.duration_us + pause_us + at for at in second.edges_us)]
    assert [each.bits for each in decode_commands(edges)] == [Bits("0011")] * (pause_us == 60)


def test_a_frame_sync_with_no_bits_is_no_frame():
    assert list(decode_commands([*encode_command(Bits(), SYNC).edges_us, 900, 910])) == []


def test_a_glitch_is_a_fault_and_never_a_bit():
    edges = encode_command(Bits("0111"), SYNC).edges_us
    (heard,) = decode_commands(sorted([*edges, edges[9] + 1, edges[9] + 2]))
    assert (heard.bits, heard.fault) == (Bits("01"), "symbol 3 is too short to be a data-0")


def test_what_is_out_of_tolerance_is_named():
    faults = PieTiming(40, 90, 300, 30, 14).out_of_tolerance()
    assert list(faults) == ["delimiter", "Tari", "RTcal", "TRcal", "pulse width"]
    assert faults["Tari"] == "Tari is 40 us, outside 6.188 to 25.25"
    assert replace(SYNC, delimiter_us=14).out_of_tolerance(resolution_us=1) == {}
