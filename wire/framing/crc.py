"""The two CRCs of Gen2 (Annex F), over any number of bits.

Both take a bit string as a number and its width, which is far quicker than slicing bit arrays.
"""

from binascii import crc_hqx
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

from bitarray import bitarray

from wire.bits import Bits, binary, number
from wire.errors import FrameError


def _crc5(value: int, bit_count: int) -> int:
    register = 0b01001
    for place in reversed(range(bit_count)):
        feedback = register >> 4 ^ value >> place & 1
        register = register << 1 & 0x1F ^ (0x09 if feedback else 0)
    return register


def _before_a_zero(register: int) -> int:
    """Step the CRC-16 register backwards over one 0 bit."""
    return (register ^ 0x11021 if register & 1 else register) >> 1


# `crc_hqx` takes whole bytes, so the bits are padded in front with 0 to 7 zeros. Each preset is
# chosen so that the register is all ones after that many zeros, which is where Gen2 starts it.
_PRESETS = list(accumulate(range(7), lambda register, _: _before_a_zero(register), initial=0xFFFF))


def _crc16(value: int, bit_count: int) -> int:
    return crc_hqx(value.to_bytes((bit_count + 7) >> 3), _PRESETS[-bit_count & 7]) ^ 0xFFFF


def crc5(bits: bitarray) -> int:
    """Return the CRC-5 of the bits, as a Query carries it."""
    return _crc5(number(bits), len(bits))


def crc16(bits: bitarray) -> int:
    """Return the CRC-16 of the bits, as it is sent."""
    return _crc16(number(bits), len(bits))


@dataclass(frozen=True)
class Crc:
    """One of Gen2's CRCs, which can be appended to a frame and checked."""

    width: int
    compute: Callable[[int, int], int]

    def append(self, body: Bits) -> Bits:
        """Return the bits followed by their CRC."""
        return Bits(body + bitarray(binary(self.compute(number(body), len(body)), self.width)))

    def verify(self, bits: Bits, frame_name: str) -> int:
        """Return the bits before the CRC as a number, or raise FrameError if the CRC is wrong."""
        length = len(bits)
        body, received = divmod(int.from_bytes(bits.tobytes()) >> (-length & 7), 1 << self.width)
        if length < self.width or received != self.compute(body, length - self.width):
            raise FrameError(
                f"{frame_name}: bad CRC-{self.width}; the frame is damaged, short or long"
            )
        return body

    def strip(self, bits: Bits, frame_name: str) -> Bits:
        """Return the bits before the CRC, or raise FrameError if the CRC is wrong."""
        self.verify(bits, frame_name)
        return Bits(bits[: -self.width])


CRC5 = Crc(5, _crc5)
CRC16 = Crc(16, _crc16)
