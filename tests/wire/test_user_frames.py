import pytest

from wire.crc import CRC16
from wire.decode import decode
from wire.errors import FrameError
from wire.frame import Kind
from wire.user_frames import UserFrame, bits_field, number_field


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
