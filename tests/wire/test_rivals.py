from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wire.bits import Bits, parse_bits
from wire.decode import decode
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.framing.frame import Kind
from wire.sampling.rivals import Acs, Batch, DrawVectors, Tps

BOTH = pytest.mark.parametrize("frame_type", [Tps, Acs])
BATCH = Batch(
    0,
    ("010", "11"),
    (DrawVectors(5, 2, ("00010", "01")), DrawVectors(5, 2, ("101",)), DrawVectors(1, 2, ())),
)


def sealed(digits):
    return CRC16.append(parse_bits(digits))


def test_a_tps_frame_is_laid_out_as_documented():
    naming = "00000111 010"  # first ID 7, one ID skipped
    sizes = "011  00101 010  0  10 1"  # three categories: n = 5, c = 2; the same; n = 1
    frame = Tps(7, 1, BATCH)
    assert frame.bits == sealed(f"1110000000010000 {naming} 1 {sizes} 010 11 00010 01 101")
    assert frame.last_id == 10
    assert (frame.bits_of_kind(Kind.SETUP), frame.bits_of_kind(Kind.SAMPLING)) == (26, 15)


@BOTH
@pytest.mark.parametrize(
    "batch",
    [
        BATCH,
        Batch(0, (), (DrawVectors(1, 1, ()),)),
        Batch(0, ("11",), (DrawVectors(70, 1, ("001",)), DrawVectors(2, 2, ("00", "11")))),
        Batch(1, (), (DrawVectors(20_000, 16_385, ("01",)),)),
    ],
)
def test_a_frame_decodes_to_itself_and_no_shorter_or_longer_one_does(frame_type, batch):
    frame = frame_type(300, 0, batch)
    assert decode(frame.bits) == frame
    body = frame.bits[:-16].to01()
    for wrong in [*(body[:end] for end in range(16, len(body))), body + "0", body + "1"]:
        with pytest.raises(FrameError):
            decode(sealed(wrong))


@BOTH
def test_any_flipped_bit_is_refused(frame_type):
    digits = frame_type(7, 1, BATCH).bits.to01()
    for at, digit in enumerate(digits):
        with pytest.raises(FrameError):
            decode(Bits(digits[:at] + "10"[int(digit)] + digits[at + 1 :]))


@BOTH
@pytest.mark.parametrize(
    ("draw", "part", "complaint"),
    [
        (DrawVectors(3, 1, ("0x1",)), 0, "0s and 1s"),
        (DrawVectors(1, 1, ("1",)), 0, "two slots"),
        (DrawVectors(3, 1, ("010",)), 0, "last mark"),
        (DrawVectors(3, 1, ("0001",)), 0, "last mark"),
        (DrawVectors(3, 2, ("01", "1")), 0, "last mark"),
        (DrawVectors(3, 2, ("010",)), 0, "lack 1 marks"),
        (DrawVectors(2, 2, ("00",) * 256 + ("11",)), 0, "256 rounds"),
        (DrawVectors(3, 1, ("1",)), 1, "no part 1"),
    ],
)
def test_vectors_that_tags_would_misread_make_no_frame(frame_type, draw, part, complaint):
    with pytest.raises(FrameError, match=complaint):
        frame_type(1, 0, Batch(part, (), (draw,)))


def test_a_range_of_ids_ends_at_the_last_id():
    with pytest.raises(FrameError, match="65536"):
        Tps(65_534, 0, BATCH)


@BOTH
@pytest.mark.parametrize(
    ("sizes", "complaint"),
    [("010 010", "256 rounds"), ("0" * 23 + "1" * 24 + "0" * 15 + "1" * 16, "too short")],
)
def test_endless_empty_slots_are_refused(frame_type, sizes, complaint):
    with pytest.raises(FrameError, match=complaint):
        decode(sealed(f"{frame_type.CODE} 00000001 1 1 1 {sizes}" + "0" * 100_000))


@BOTH
@given(st.sampled_from(["", "00000001 1 1 1", "00000001 1 1 010 011 010"]), st.text("01"))
def test_any_bits_give_a_frame_or_a_frame_error(frame_type, start, rest):
    bits = sealed(frame_type.CODE + start + rest)
    with suppress(FrameError):
        assert decode(bits).bits == bits
