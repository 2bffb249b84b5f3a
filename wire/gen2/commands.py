"""The mandatory reader commands of EPC Gen2 v2.0.1, and Access."""

import re
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar

from bitarray import bitarray
from construct import BitsInteger, OneOf

from wire.bits import hex_bits
from wire.errors import FrameError, described
from wire.framing.codes import CountedBits, Ebv
from wire.framing.crc import CRC5, CRC16
from wire.framing.frame import Frame, laid_out
from wire.gen2.memory import Bank

SELECT_LENGTH_BITS = 8
MAX_MASK_BITS = (1 << SELECT_LENGTH_BITS) - 1


class Target(IntEnum):
    """The flag that a Select changes. Tags ignore a Select with any other value."""

    S0 = 0
    S1 = 1
    S2 = 2
    S3 = 3
    SL = 4


class Action(IntEnum):
    """What a Select does to the set of tags that have SL asserted, or a session flag at A."""

    ONLY = 0  # the set becomes the matching tags
    ADD = 1
    KEEP = 2  # drop the tags that do not match
    TOGGLE = 3
    ALL_BUT = 4  # the set becomes the tags that do not match
    DROP = 5
    ADD_OTHERS = 6
    TOGGLE_OTHERS = 7


class Sel(IntEnum):
    """Which tags a Query addresses. 1 also means all."""

    ALL = 0
    NOT_SL = 2
    SL = 3


class UpDn(IntEnum):
    UP = 0b110
    KEEP = 0b000
    DOWN = 0b011


@dataclass(frozen=True, kw_only=True)
class Select(Frame):
    """Gen2's Select (6.3.2.12.1.1): change a flag on each tag, by whether its memory fits a mask.

    Attributes:
        target: The flag to change: 0 to 3 for that session's inventoried flag, and 4 for SL.
        action: Gen2's action, 0 to 7. Action 0 asserts SL on matching tags and deasserts it on
            the others.
        bank: The memory bank: 1 for the EPC, 2 for the TID and 3 for User memory.
        pointer: The bit address in the bank at which the mask starts. The EPC starts at 0x20.
        mask: Up to 255 bits, as text of 0s and 1s. It may also be given as hex after "0x", as
            bytes, or as `Bits`.
        truncate: 1 asks a matching tag to reply with only the part of its EPC after the mask.

    Raises:
        FrameError: A value does not fit its field.

    Example:
        >>> optc.Select(pointer=0x20, mask="0x30").mask
        '00110000'
    """

    NAME = "Select"
    CODE = "1010"
    CRC = CRC16

    target: int = laid_out(BitsInteger(3), default=Target.SL)
    action: int = laid_out(BitsInteger(3), default=Action.ONLY)
    bank: int = laid_out(BitsInteger(2), default=Bank.EPC)
    pointer: int = laid_out(Ebv())
    mask: str = laid_out(CountedBits(BitsInteger(SELECT_LENGTH_BITS)))
    truncate: int = laid_out(BitsInteger(1), default=0)

    def __post_init__(self) -> None:
        if not isinstance(self.mask, str) or self.mask.strip("01"):
            object.__setattr__(self, "mask", _mask_digits(self.mask))
        super().__post_init__()


def _mask_digits(mask: object) -> str:
    """Hex needs its "0x", because a mask such as 1001 could be either binary or hex."""
    if isinstance(mask, bitarray):
        return mask.to01()
    if isinstance(mask, bytes):
        return hex_bits(mask.hex())
    if isinstance(mask, str) and re.fullmatch("0[xX][0-9A-Fa-f]*", mask):
        return hex_bits(mask[2:])
    raise FrameError(
        f'Select: mask: must be a string of 0s and 1s, or hex after 0x as in "0x3034", '
        f"not {described(mask)}"
    )


@dataclass(frozen=True, kw_only=True)
class Query(Frame):
    """6.3.2.12.2.1. `target` is the inventoried flag that takes part: 0 for A, 1 for B."""

    NAME = "Query"
    CODE = "1000"
    CRC = CRC5
    AWAITS_REPLY = True

    dr: int = laid_out(BitsInteger(1), default=0)
    m: int = laid_out(BitsInteger(2), default=0)
    trext: int = laid_out(BitsInteger(1), default=0)
    sel: int = laid_out(BitsInteger(2), default=Sel.ALL)
    session: int = laid_out(BitsInteger(2), default=0)
    target: int = laid_out(BitsInteger(1), default=0)
    q: int = laid_out(BitsInteger(4), default=0)


@dataclass(frozen=True)
class QueryAdjust(Frame):
    """6.3.2.12.2.2."""

    NAME = "QueryAdjust"
    CODE = "1001"
    AWAITS_REPLY = True

    session: int = laid_out(BitsInteger(2))
    up_dn: int = laid_out(OneOf(BitsInteger(3), [int(step) for step in UpDn]))


@dataclass(frozen=True)
class QueryRep(Frame):
    """6.3.2.12.2.3."""

    NAME = "QueryRep"
    CODE = "00"
    AWAITS_REPLY = True

    session: int = laid_out(BitsInteger(2), default=0)


@dataclass(frozen=True)
class Ack(Frame):
    """6.3.2.12.2.4."""

    NAME = "ACK"
    CODE = "01"
    AWAITS_REPLY = True

    rn16: int = laid_out(BitsInteger(16))


@dataclass(frozen=True)
class Nak(Frame):
    """6.3.2.12.2.5."""

    NAME = "NAK"
    CODE = "11000000"


@dataclass(frozen=True)
class AccessCommand(Frame):
    """A command to one singulated tag (6.3.2.12.3)."""

    CRC = CRC16
    AWAITS_REPLY = True
    DELAYED_REPLY: ClassVar[bool] = False


@dataclass(frozen=True)
class ReqRn(AccessCommand):
    """6.3.2.12.3.1. `rn16` is the tag's RN16 at first, and its handle from then on."""

    NAME = "Req_RN"
    CODE = "11000001"

    rn16: int = laid_out(BitsInteger(16))


@dataclass(frozen=True)
class Read(AccessCommand):
    """6.3.2.12.3.2. A `word_count` of 0 reads to the end of the bank."""

    NAME = "Read"
    CODE = "11000010"

    bank: int = laid_out(BitsInteger(2))
    word_pointer: int = laid_out(Ebv())
    word_count: int = laid_out(BitsInteger(8))
    handle: int = laid_out(BitsInteger(16))


@dataclass(frozen=True)
class Write(AccessCommand):
    """6.3.2.12.3.3. `data` is the word XOR the RN16 of the Req_RN just before."""

    NAME = "Write"
    CODE = "11000011"
    DELAYED_REPLY = True

    bank: int = laid_out(BitsInteger(2))
    word_pointer: int = laid_out(Ebv())
    data: int = laid_out(BitsInteger(16))
    handle: int = laid_out(BitsInteger(16))


@dataclass(frozen=True, kw_only=True)
class Kill(AccessCommand):
    """6.3.2.12.3.4. `password` is one half, XOR the RN16 of the Req_RN just before."""

    NAME = "Kill"
    CODE = "11000100"
    DELAYED_REPLY = True

    password: int = laid_out(BitsInteger(16))
    rfu: int = laid_out(BitsInteger(3), default=0)
    handle: int = laid_out(BitsInteger(16))


@dataclass(frozen=True)
class Lock(AccessCommand):
    """6.3.2.12.3.5. `payload` is ten mask bits, then ten action bits."""

    NAME = "Lock"
    CODE = "11000101"
    DELAYED_REPLY = True

    payload: int = laid_out(BitsInteger(20))
    handle: int = laid_out(BitsInteger(16))


@dataclass(frozen=True)
class Access(AccessCommand):
    """6.3.2.12.3.6. `password` is one half, XOR the RN16 of the Req_RN just before."""

    NAME = "Access"
    CODE = "11000110"

    password: int = laid_out(BitsInteger(16))
    handle: int = laid_out(BitsInteger(16))
