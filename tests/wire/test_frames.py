import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tag_emulator.firmware import frames as firmware
from tools.testing.strategies import digits, frames
from wire.bits import Bits, parse_bits
from wire.decode import decode
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.framing.frame import Kind
from wire.gen2 import commands as gen2
from wire.sampling import opt_c, opt_s

PREFIX = "11100000"


def with_crc(text):
    return CRC16.append(parse_bits(text))


def accepted(bits):
    """Both parsers' verdict on a frame, which must be the same."""
    theirs = firmware.parse(bits.tobytes(), len(bits))
    try:
        ours = decode(bits)
    except FrameError:
        assert theirs is None
        return False
    if int(ours.CODE, 2) > firmware.RECALL:  # the rivals' frames stay out of the firmware
        assert theirs is None
        return False
    assert theirs.kind == int(ours.CODE, 2)
    values = tuple(ours.values().values())
    if all(isinstance(value, int) for value in values):
        assert theirs.fields == values
    return True


@settings(max_examples=400)
@given(frames())
def test_both_parsers_read_what_was_built(frame):
    assert decode(frame.bits) == frame
    assert accepted(frame.bits)


@given(frames(), digits(1, 24))
def test_short_and_long_frames_are_refused_even_with_a_right_crc(frame, tail):
    body = frame.bits[: -frame.CRC.width] if frame.CRC else frame.bits
    seal = frame.CRC.append if frame.CRC else Bits
    assert not accepted(seal(body + Bits(tail)))
    assert not any(accepted(frame.bits[:end]) for end in range(len(frame.bits)))
    assert not any(accepted(seal(body[:end])) for end in range(len(frame.CODE), len(body)))


@given(frames().filter(lambda frame: frame.CRC), st.data())
def test_a_flipped_bit_fails_the_crc(frame, data):
    at = data.draw(st.integers(0, len(frame.bits) - 1))
    assert not accepted(frame.bits[:at] + ~frame.bits[at : at + 1] + frame.bits[at + 1 :])


@settings(max_examples=600)
@given(frames(), st.data())
def test_the_parsers_agree_on_mangled_frames(frame, data):
    text = frame.bits.to01()[: -16 if frame.CRC is CRC16 else None]
    start = data.draw(st.integers(0, len(text)))
    text = text[:start] + data.draw(digits(0, 12)) + text[start + data.draw(st.integers(0, 12)) :]
    for bits in (Bits(text), CRC16.append(Bits(text))):
        accepted(bits)  # asserts that they agree


@pytest.mark.parametrize(
    "text",
    [
        "1010 100 000 01" + " 10000000" * 10 + " 00000001 00000000 0",  # an 11-block pointer
        "1011 0000",  # a code that is reserved
        PREFIX + "11111111",  # an unknown custom code
        PREFIX + "00000001 1 010 011",  # Coarse with c = 3 above n = 2
        PREFIX + "00000001" + "0" * 30 + "1" * 33,  # a seed of 30 bits
        PREFIX + "00000001" + "0" * 18 + "1" + "0" * 17 + "1 1 1",  # seed 2**18
        PREFIX + "00000100 00000000",  # Collect for category 0
        PREFIX + "00000100 10000100 10000000 00000000",  # and for category 65536
        PREFIX + "00000101 10000011 11111111 01111111 1 1 0 111",  # Seeds past category 65535
        PREFIX + "00000101 00000001 0001010 0001010" + "1" * 128 + "0" * 12 + "111",  # seed 2**18
    ],
)
def test_fields_out_of_range_are_refused(text):
    assert not accepted(with_crc(text))


def test_a_padded_ebv_means_the_same():
    bits = with_crc("1010 100 000 01 10000000 00100000 00000000 0")
    assert accepted(bits)
    assert decode(bits).pointer == 32


def test_an_unknown_q_step_is_refused():
    assert not accepted(Bits("100100111"))


def test_a_frame_past_the_limit_is_refused():
    long = Bits(2**17 + 1)
    assert not accepted(long)
    with pytest.raises(FrameError, match="past the limit of 131,072"):
        parse_bits(long.to01())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gen2.Select(pointer=0, mask="1" * 256), "Select: mask"),
        (lambda: gen2.Select(pointer=0, mask="12"), "Select: mask"),
        (lambda: gen2.Select(pointer=-1, mask=""), "Select: pointer"),
        (lambda: gen2.Query(q=16), "Query: q"),
        (lambda: gen2.QueryAdjust(0, 1), "QueryAdjust: up_dn"),
        (lambda: opt_c.Refine(0, ""), "Refine: vector"),
        (lambda: opt_s.Seeds(()), "at least one"),
        (lambda: opt_s.Seeds((opt_s.Entry(1, 5, 2, (0,)),)), "2 seeds are needed"),
        (lambda: opt_s.Seeds((opt_s.Entry(1, 1, 1, (7,)),)), "outside 0..0"),
    ],
)
def test_a_field_that_does_not_fit_is_named(make, message):
    with pytest.raises(FrameError, match=message):
        make()


@pytest.mark.parametrize(
    ("text", "message"), [(" ", "empty"), ("0x1F", "holds 'x'"), (1100, "text of 0s and 1s")]
)
def test_typed_bits_must_be_bits(text, message):
    with pytest.raises(FrameError, match=message):
        parse_bits(text)


@pytest.mark.parametrize(
    ("frame", "body", "sampling", "setup"),
    [  # laid out by hand from docs/reference/frames.md
        (opt_c.SurveyStart(5), "00000000" + "0" * 29 + "101", 0, 32),
        (opt_c.Coarse(1, 12, 2), "00000001 010 0001100 010", 3, 10),
        (opt_c.Refine(0, "00010"), "00000010 1 00101 00010", 11, 0),
        (opt_c.Finish(), "00000011", 0, 0),
        (opt_c.Collect(200), "00000100 10000001 01001000", 0, 0),
        (
            opt_s.Seeds(
                (
                    opt_s.Entry(7, 3, 3, (5,)),
                    opt_s.Entry(8, 3, 3, (0,)),
                    opt_s.Entry(9, 1, 3, (0,)),
                    opt_s.Entry(20, 2, 1, (2, 0)),
                )
            ),
            "00000101  00000111 011 011 1101  0 00  10 1  110 00010100 010 1 110  111",
            9,
            33,
        ),
    ],
)
def test_sampling_frames_are_as_documented(frame, body, sampling, setup):
    assert frame.bits == with_crc(PREFIX + body)
    assert frame.bits_of_kind(Kind.SAMPLING) == sampling
    assert frame.bits_of_kind(Kind.SETUP) == setup


def chance_of(step):
    m, b = step.group, step.take
    rest = ((m - b) / m) ** (m - b)
    return math.perm(m, b) / m**b * rest if step.orders else math.comb(m, b) * (b / m) ** b * rest


@pytest.mark.parametrize(("n", "c"), [(2, 1), (7, 7), (100, 10), (1000, 50), (1000, 333), (64, 64)])
def test_opt_s_chances_multiply_to_the_bound_and_each_seed_wastes_little(n, c):
    steps = list(opt_s.schedule(n, c))
    bound = math.log2(n**n * math.factorial(n - c)) - math.log2(
        math.factorial(n) * (n - c) ** (n - c)
    )
    assert sum(-math.log2(chance_of(step)) for step in steps) == pytest.approx(bound)
    for step in (step for step in steps if step.group > 1):
        p = chance_of(step)
        mean_bits = [k + 1 / (1 - (1 - p) ** 2**k) for k in range(16)]
        assert mean_bits[step.seed_code.parameter] < min(mean_bits) + 0.03
        assert min(mean_bits) < -math.log2(p) + 1.6


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"q": 16}, "Query: q: 16 is outside 0..15"),
        ({"target": "A"}, "Query: target: must be a whole number from 0 to 1, not the str 'A'"),
    ],
)
def test_a_value_that_does_not_fit_its_field_is_named_in_one_line(fields, message):
    with pytest.raises(FrameError) as raised:
        gen2.Query(**fields)
    assert str(raised.value) == message
