import re

import numpy as np
import pytest

from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.framing.frame import Kind
from wire.sampling.user_frames import UserFrame, bits_field, number_field


class Mixed(UserFrame, code=0xE0FF):
    size: int = number_field(4, Kind.SETUP)
    vector: str = bits_field()


def test_a_frame_is_its_code_its_fields_and_a_crc():
    frame = Mixed(9, "101")
    assert CRC16.strip(frame.bits, "").to01() == "1110000011111111" + "1001" + "011" + "101"
    assert (frame.bits_of_kind(Kind.SETUP), frame.bits_of_kind(Kind.SAMPLING)) == (4, 6)
    assert decode(frame.bits, [Mixed]) == frame


def test_it_is_unknown_without_its_protocol():
    with pytest.raises(FrameError, match="code E0FF is for a protocol's own frames"):
        decode(Mixed(9, "101").bits)


def test_it_takes_numpys_integers_and_bits():
    assert Mixed(np.int64(9), Bits("101")) == Mixed(9, "101")


@pytest.mark.parametrize(
    ("size", "vector", "rule"),
    [
        (16, "1", "size must be a whole number from 0 to 2**4 - 1, not 16"),
        (1.0, "1", "not 1.0"),
        (1 << 20_000, "1", "not one of 20,001 bits"),
        (1, "", "vector must hold at least one bit"),
        (1, [1, 0], "vector: must be a string of 0s and 1s"),
    ],
    ids=["large", "float", "huge", "empty", "list"],
)
def test_a_value_that_does_not_fit_is_named(size, vector, rule):
    with pytest.raises(FrameError, match=re.escape(rule)):
        Mixed(size, vector)


class Described(UserFrame):
    """With no code and no fields, it is only a base."""

    def describe(self):
        return self.NAME


class Short(Described, code="11110"):
    high: int = number_field(3)
    low: int = number_field(9)


def test_a_short_frame_is_its_code_and_its_fields_alone():
    bits = Bits("11110" + "101" + "000000011")
    assert Short(5, 3).bits == bits
    assert decode(bits, [Short]).values() == {"high": 5, "low": 3}
    assert Short(5, 3).describe() == "Short"
    for damaged, fault in ((bits[:-1], "too short"), (bits + bits[:1], "too long")):
        with pytest.raises(FrameError, match=fault):
            decode(damaged, [Short])
