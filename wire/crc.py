"""The two CRCs of Gen2 (Annex F), over any number of bits.

Both take a bit string as a number and its width, which is far quicker than slicing bit arrays.
"""

from binascii import crc_hqx
from collections.abc import Callable
from dataclasses import dataclass

from bitarray import bitarray

from wire.bits import Bits, binary, number
from wire.errors import FrameError


def _shift_in(register: int, value: int, bit_count: int, polynomial: int, width: int) -> int:
    for place in range(bit_count - 1, -1, -1):
        feedback = register >> (width - 1) ^ value >> place & 1
        register = (register << 1 & (1 << width) - 1) ^ (polynomial if feedback else 0)
    return register


def _crc5(value: int, bit_count: int) -> int:
    return _shift_in(0b01001, value, bit_count, 0x09, 5)


def _crc16(value: int, bit_count: int) -> int:
    odd = bit_count & 7
    register = crc_hqx((value >> odd).to_bytes(bit_count >> 3), 0xFFFF)
    return (_shift_in(register, value, odd, 0x1021, 16) if odd else register) ^ 0xFFFF


def crc5(bits: bitarray) -> int:
    return _crc5(number(bits), len(bits))


def crc16(bits: bitarray) -> int:
    return _crc16(number(bits), len(bits))


@dataclass(frozen=True)
class Crc:
    width: int
    compute: Callable[[int, int], int]

    def digits(self, body: str) -> str:
        """The CRC of a string of 0s and 1s, as another."""
        return binary(self.compute(int(body or "0", 2), len(body)), self.width)

    def append(self, body: Bits) -> Bits:
        return Bits(body + bitarray(self.digits(body.to01())))

    def verify(self, bits: Bits, frame_name: str) -> int:
        """The bits before the CRC as a number, once it has been verified."""
        body, received = divmod(number(bits), 1 << self.width)
        if len(bits) < self.width or received != self.compute(body, len(bits) - self.width):
            raise FrameError(
                f"{frame_name}: bad CRC-{self.width}; the frame is damaged, short or long"
            )
        return body

    def strip(self, bits: Bits, frame_name: str) -> Bits:
        """The bits before the CRC, once it has been verified."""
        self.verify(bits, frame_name)
        return Bits(bits[: -self.width])


CRC5 = Crc(5, _crc5)
CRC16 = Crc(16, _crc16)
