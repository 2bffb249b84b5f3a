"""The two CRCs of Gen2 (Annex F), over any number of bits."""

from binascii import crc_hqx
from collections.abc import Callable
from dataclasses import dataclass

from bitarray import bitarray
from bitarray.util import ba2int

from wire.bits import Bits, binary
from wire.errors import FrameError


def _shift_in(register: int, bits: bitarray, polynomial: int, width: int) -> int:
    for bit in bits:
        feedback = (register >> (width - 1)) ^ bit
        register = (register << 1 & (1 << width) - 1) ^ (polynomial if feedback else 0)
    return register


def crc5(bits: bitarray) -> int:
    return _shift_in(0b01001, bits, 0x09, 5)


def crc16(bits: bitarray) -> int:
    whole = len(bits) & ~7
    register = crc_hqx(bits[:whole].tobytes(), 0xFFFF)
    return _shift_in(register, bits[whole:], 0x1021, 16) ^ 0xFFFF


@dataclass(frozen=True)
class Crc:
    width: int
    compute: Callable[[bitarray], int]

    def append(self, body: Bits) -> Bits:
        return Bits(body + bitarray(binary(self.compute(body), self.width)))

    def strip(self, bits: Bits, frame_name: str) -> Bits:
        """The bits before the CRC, once it has been verified."""
        body, received = bits[: -self.width], bits[-self.width :]
        if len(bits) < self.width or ba2int(received) != self.compute(body):
            raise FrameError(
                f"{frame_name}: bad CRC-{self.width}; the frame is damaged, short or long"
            )
        return Bits(body)


CRC5 = Crc(5, crc5)
CRC16 = Crc(16, crc16)
