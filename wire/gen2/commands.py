"""The mandatory reader commands of EPC Gen2 v2.0.1, and Access."""

from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar

from construct import BitsInteger, OneOf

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
    """6.3.2.12.1.1. `pointer` is a bit address in the bank."""

    NAME = "Select"
    CODE = "1010"
    CRC = CRC16

    target: int = laid_out(BitsInteger(3), default=Target.SL)
    action: int = laid_out(BitsInteger(3), default=Action.ONLY)
    bank: int = laid_out(BitsInteger(2), default=Bank.EPC)
    pointer: int = laid_out(Ebv())
    mask: str = laid_out(CountedBits(BitsInteger(SELECT_LENGTH_BITS)))
    truncate: int = laid_out(BitsInteger(1), default=0)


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
