import random
from itertools import product

import pytest

from wire.bits import Bits, binary
from wire.framing.crc import CRC16
from wire.gen2.line_codes.backscatter import decode_replies, encode_reply
from wire.gen2.line_codes.chips import coding_name, reply_chips
from wire.gen2.timing import Profile

every_coding = pytest.mark.parametrize(("miller", "pilot"), list(product((1, 2, 4, 8), (0, 1))))
RN16 = Bits("0111100110000101")


def chips(bits, miller, pilot=False):
    return "".join(map(str, reply_chips(Bits(bits), miller, pilot)))


def test_fm0_changes_level_at_every_boundary_and_inside_a_zero():
    assert chips("001", 1) == "110100100011" + "01" + "01" + "00" + "11"
    assert chips("", 1, pilot=True) == "10" * 12 + "110100100011" + "00"


@pytest.mark.parametrize("miller", [2, 4, 8])
def test_miller_is_its_baseband_times_the_subcarrier(miller):
    # Half bits: the tone, 010111, then 0 0 1 and the dummy.
    baseband = "++" * 4 + "++ +- -- -+ +- -+" + "++ -- -+ +-"
    halves = {"+": "10" * (miller // 2), "-": "01" * (miller // 2), " ": ""}
    assert chips("001", miller) == "".join(halves[half] for half in baseband)


@every_coding
def test_lengths_equal_the_meters_air_time(miller, pilot):
    profile = Profile(20, 40, 274, 64 / 3, miller, pilot)
    for count in (16, 33, 128):
        wave = encode_reply(Bits("1" * count), miller, pilot, profile.tpri_us)
        assert wave.duration_us == pytest.approx(profile.reply_us(count))


def test_lengths_agree_with_another_simulator():
    # From the tests of larioandr/thesis-rfidsim.
    assert encode_reply(RN16, 1, True, 1000 / 640).duration_us == pytest.approx(54.6875)
    assert encode_reply(RN16, 2, True, 1000 / 120).duration_us == pytest.approx(650)


@every_coding
@pytest.mark.parametrize("inverted", [False, True])
def test_every_ending_comes_back_with_its_timing_in_either_polarity(miller, pilot, inverted):
    for ending in range(16):
        for bits in (Bits(binary(ending, 16)), CRC16.append(Bits(binary(ending, 5)))):
            edges, duration = encode_reply(bits, miller, pilot, 4)
            edges = sorted({*edges} ^ {0, duration}) if inverted else edges
            (heard,) = decode_replies([100 + at for at in edges])
            assert (heard.bits, heard.miller, heard.fault) == (bits, miller, None)
            assert heard.lead_bits == 12 * pilot + 4 * (miller > 1)
            measured = (heard.start_us, heard.end_us, heard.tpri_us)
            assert measured == pytest.approx((100, 100 + duration, 4))


@every_coding
@pytest.mark.parametrize("offset", [-0.22, 0.22])
def test_the_longest_epc_is_followed_through_drift_jitter_and_uneven_duty(miller, pilot, offset):
    rng = random.Random(miller)
    bits = CRC16.append(Bits(binary(rng.getrandbits(512), 512)))
    edges, duration = encode_reply(bits, miller, pilot, 2 / (1 + offset))
    # The clock drifts by 5% from end to end; the duty cycle is 55%.
    bent = [
        at * (1 + 0.025 * at / duration) + 0.1 * (index % 2) + rng.uniform(-0.12, 0.12)
        for index, at in enumerate(edges)
    ]
    (heard,) = decode_replies(bent)
    assert (heard.bits, heard.fault) == (bits, None)


@every_coding
def test_a_reply_with_no_start_is_passed_over_and_the_next_is_found(miller, pilot):
    edges, duration = encode_reply(Bits("0101110001011101" * 2), miller, pilot, 2)
    tail = [at for at in edges if at > duration - 2 * miller * 34]
    whole = [duration + 50 + at for at in encode_reply(RN16, miller, pilot, 2).edges_us]
    (heard,) = decode_replies(tail + whole)
    assert (heard.bits, heard.next_edge) == (RN16, len(tail + whole))


@pytest.mark.parametrize("miller", [1, 4])
def test_a_glitch_is_a_fault_and_the_bits_before_it_are_kept(miller):
    edges, duration = encode_reply(RN16, miller, False, 2)
    at = next(at for at in edges if at >= duration - 2 * miller * 9)
    heard, *_ = decode_replies(sorted([*edges, at + 0.1, at + 0.2]))
    assert heard.fault.startswith("the line code breaks")
    assert heard.bits[:8] == RN16[:8]


def test_a_phase_inversion_in_the_wrong_place_is_a_fault():
    edges = encode_reply(RN16, 4, False, 2).edges_us
    (heard,) = decode_replies([at + (at > 8 * 14 + 1) for at in edges])
    assert (heard.bits, heard.fault) == (RN16[:4], "the line code breaks after 4 bits")


def test_a_missing_dummy_is_a_fault():
    edges, duration = encode_reply(Bits("0110"), 2, False, 2)
    (heard,) = decode_replies([at for at in edges if at <= duration - 4])
    assert (heard.bits, heard.fault) == (Bits("0110"), "it does not end with a dummy 1")


def test_only_the_codes_asked_for_are_sought():
    assert list(decode_replies(encode_reply(RN16, 2, False, 2).edges_us, [1, 4, 8])) == []
    assert [coding_name(1), coding_name(8)] == ["FM0", "Miller 8"]


@every_coding
def test_a_known_length_ends_a_reply_that_noise_follows(miller, pilot):
    edges, duration = encode_reply(RN16, miller, pilot, 2)
    noisy = [*(at for at in edges if at < duration), *(duration + at for at in (0, 1, 2, 2.1))]
    assert next(decode_replies(noisy)).fault
    (heard,) = decode_replies(noisy, bit_count=16)
    assert (heard.bits, heard.fault) == (RN16, None)
