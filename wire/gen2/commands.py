"""The mandatory reader commands of EPC Gen2 v2.0.1, and Access.

Some fields accept more types than they store: a handle may be given as the `Bits` that a tag sent.
Such a class declares its `__init__` under `TYPE_CHECKING`, so that type checkers know this.
"""

import re
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, ClassVar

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
    """How a QueryAdjust changes Q: up by one, not at all, or down by one."""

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

    Examples:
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

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            target: int = Target.SL,
            action: int = Action.ONLY,
            bank: int = Bank.EPC,
            pointer: int,
            mask: str | bytes | bitarray,
            truncate: int = 0,
        ) -> None: ...

    def __post_init__(self) -> None:
        if not isinstance(self.mask, str) or self.mask.strip("01"):
            object.__setattr__(self, "mask", _mask_digits(self.mask))
        super().__post_init__()


def _mask_digits(mask: object) -> str:
    """Turn a mask that is given as bits, bytes or hex into text of 0s and 1s.

    Hex needs its "0x", because a mask such as 1001 could be either binary or hex.
    """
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
    """Gen2's Query (6.3.2.12.2.1): start an inventory round.

    Each tag that takes part picks one of 2**q slots at random. A tag that picks slot 0 replies at
    once with a 16-bit random number, its RN16.

    Attributes:
        dr: The divide ratio, which sets the tags' link frequency: 0 for 8, and 1 for 64/3.
        m: How tags encode replies: 0 for FM0, and 1, 2 or 3 for Miller 2, 4 or 8.
        trext: 1 asks tags to start each reply with a pilot tone.
        sel: Which tags take part: 0 or 1 for all, 2 for those with SL deasserted, and 3 for those
            with SL asserted.
        session: The session of the round, 0 to 3.
        target: The inventoried flag that a tag must have in that session: 0 for A, and 1 for B.
        q: The round has 2**q slots. It is 0 to 15.

    Raises:
        FrameError: A value does not fit its field.

    Examples:
        >>> optc.Query().bits.to01()
        '1000000000000000010000'
        >>> tag = optc.Tag("3034257BF7194E4000001A85")
        >>> len(tag.receive(optc.Query(q=0))), tag.state
        (16, 'reply')
    """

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
    """Gen2's QueryAdjust (6.3.2.12.2.2): change Q, and make the round's tags pick new slots.

    Attributes:
        session: The session of the round, 0 to 3. Tags in another session ignore the frame.
        up_dn: 0b110 adds one to Q, 0b011 subtracts one, and 0b000 leaves Q as it is.

    Raises:
        FrameError: A value does not fit its field.
    """

    NAME = "QueryAdjust"
    CODE = "1001"
    AWAITS_REPLY = True

    session: int = laid_out(BitsInteger(2))
    up_dn: int = laid_out(OneOf(BitsInteger(3), [int(step) for step in UpDn]))


@dataclass(frozen=True)
class QueryRep(Frame):
    """Gen2's QueryRep (6.3.2.12.2.3): move on to the next slot of the round.

    Each tag counts its slot down by one, and replies if it reaches 0. After a `Collect`, `Roll` or
    `Recall`, a QueryRep of session 0 calls for the next sampled tag's report.

    Attributes:
        session: The session of the round, 0 to 3. Tags in another session ignore the frame.

    Raises:
        FrameError: The session is not 0 to 3.
    """

    NAME = "QueryRep"
    CODE = "00"
    AWAITS_REPLY = True

    session: int = laid_out(BitsInteger(2), default=0)


@dataclass(frozen=True)
class Ack(Frame):
    """Gen2's ACK (6.3.2.12.2.4): acknowledge one tag, which replies with its PC, EPC and CRC.

    Attributes:
        rn16: The 16-bit random number that the tag has just sent, as a number or as its `Bits`.

    Raises:
        FrameError: `rn16` does not fit 16 bits.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85")
        >>> reply = tag.receive(optc.Ack(tag.receive(optc.Query())))
        >>> reply[16:-16].tobytes().hex().upper()
        '3034257BF7194E4000001A85'
    """

    NAME = "ACK"
    CODE = "01"
    AWAITS_REPLY = True

    rn16: int = laid_out(BitsInteger(16))

    if TYPE_CHECKING:

        def __init__(self, rn16: int | bitarray) -> None: ...


@dataclass(frozen=True)
class Nak(Frame):
    """Gen2's NAK (6.3.2.12.2.5): send the round's tags back to the arbitrate state.

    A reader sends it when an EPC arrived damaged. The tag keeps its inventoried flag, so it can be
    read again. The frame has no fields and gets no reply.
    """

    NAME = "NAK"
    CODE = "11000000"


@dataclass(frozen=True)
class AccessCommand(Frame):
    """A command to the one tag that the reader has singled out (6.3.2.12.3)."""

    CRC = CRC16
    AWAITS_REPLY = True
    DELAYED_REPLY: ClassVar[bool] = False


@dataclass(frozen=True)
class ReqRn(AccessCommand):
    """Gen2's Req_RN (6.3.2.12.3.1): ask an acknowledged tag for a new 16-bit random number.

    The first number that the tag gives is its handle, by which every later access command addresses
    it. Later numbers hide the data of a `Write`, a `Kill` or an `Access`.

    Attributes:
        rn16: In the first Req_RN, the RN16 that was acknowledged. From then on, the tag's handle.

    Raises:
        FrameError: `rn16` does not fit 16 bits.
    """

    NAME = "Req_RN"
    CODE = "11000001"

    rn16: int = laid_out(BitsInteger(16))

    if TYPE_CHECKING:

        def __init__(self, rn16: int | bitarray) -> None: ...


@dataclass(frozen=True)
class Read(AccessCommand):
    """Gen2's Read (6.3.2.12.3.2): read 16-bit words from one tag's memory.

    Attributes:
        bank: The memory bank: 0 for Reserved, 1 for the EPC, 2 for the TID and 3 for User memory.
        word_pointer: The address of the first word, from 0.
        word_count: How many words to read, up to 255. A count of 0 reads to the end of the bank.
        handle: The tag's handle, which it gave in reply to the first `ReqRn`.

    Raises:
        FrameError: A value does not fit its field.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85", info="CAFE")
        >>> rn16 = tag.receive(optc.Query())
        >>> _ = tag.receive(optc.Ack(rn16))
        >>> handle = tag.receive(optc.ReqRn(rn16))[:16]
        >>> reply = tag.receive(optc.Read(bank=3, word_pointer=1, word_count=1, handle=handle))
        >>> reply[1:17].tobytes().hex()
        'cafe'
    """

    NAME = "Read"
    CODE = "11000010"

    bank: int = laid_out(BitsInteger(2))
    word_pointer: int = laid_out(Ebv())
    word_count: int = laid_out(BitsInteger(8))
    handle: int = laid_out(BitsInteger(16))

    if TYPE_CHECKING:

        def __init__(
            self, bank: int, word_pointer: int, word_count: int, handle: int | bitarray
        ) -> None: ...


@dataclass(frozen=True)
class Write(AccessCommand):
    """Gen2's Write (6.3.2.12.3.3): write one 16-bit word to one tag's memory.

    Attributes:
        bank: The memory bank: 0 for Reserved, 1 for the EPC, 2 for the TID and 3 for User memory.
        word_pointer: The address of the word, from 0.
        data: The word to write, XOR the RN16 that the tag gave to the `ReqRn` just before.
        handle: The tag's handle, which it gave in reply to the first `ReqRn`.

    Raises:
        FrameError: A value does not fit its field.
    """

    NAME = "Write"
    CODE = "11000011"
    DELAYED_REPLY = True

    bank: int = laid_out(BitsInteger(2))
    word_pointer: int = laid_out(Ebv())
    data: int = laid_out(BitsInteger(16))
    handle: int = laid_out(BitsInteger(16))

    if TYPE_CHECKING:

        def __init__(
            self, bank: int, word_pointer: int, data: int, handle: int | bitarray
        ) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Kill(AccessCommand):
    """Gen2's Kill (6.3.2.12.3.4): silence one tag for ever.

    It takes two Kills. The first carries the upper half of the 32-bit kill password, and the second
    carries the lower half.

    Attributes:
        password: One half of the password, XOR the RN16 that the tag gave to the `ReqRn` just
            before.
        rfu: Three bits that are reserved for future use. A reader sends 0.
        handle: The tag's handle, which it gave in reply to the first `ReqRn`.

    Raises:
        FrameError: A value does not fit its field.
    """

    NAME = "Kill"
    CODE = "11000100"
    DELAYED_REPLY = True

    password: int = laid_out(BitsInteger(16))
    rfu: int = laid_out(BitsInteger(3), default=0)
    handle: int = laid_out(BitsInteger(16))

    if TYPE_CHECKING:

        def __init__(self, *, password: int, rfu: int = 0, handle: int | bitarray) -> None: ...


@dataclass(frozen=True)
class Lock(AccessCommand):
    """Gen2's Lock (6.3.2.12.3.5): lock or unlock the passwords and banks of one secured tag.

    Attributes:
        payload: Ten mask bits, which say which settings change, then ten action bits, which give
            their new values. Each ten has a lock bit and a permalock bit for the kill password, the
            access password, and the EPC, TID and User banks, in that order.
        handle: The tag's handle, which it gave in reply to the first `ReqRn`.

    Raises:
        FrameError: A value does not fit its field.
    """

    NAME = "Lock"
    CODE = "11000101"
    DELAYED_REPLY = True

    payload: int = laid_out(BitsInteger(20))
    handle: int = laid_out(BitsInteger(16))

    if TYPE_CHECKING:

        def __init__(self, payload: int, handle: int | bitarray) -> None: ...


@dataclass(frozen=True)
class Access(AccessCommand):
    """Gen2's Access (6.3.2.12.3.6): give one tag its access password, so that it is secured.

    It takes two of these frames. The first carries the upper half of the 32-bit password, and the
    second carries the lower half.

    Attributes:
        password: One half of the password, XOR the RN16 that the tag gave to the `ReqRn` just
            before.
        handle: The tag's handle, which it gave in reply to the first `ReqRn`.

    Raises:
        FrameError: A value does not fit its field.
    """

    NAME = "Access"
    CODE = "11000110"

    password: int = laid_out(BitsInteger(16))
    handle: int = laid_out(BitsInteger(16))

    if TYPE_CHECKING:

        def __init__(self, password: int, handle: int | bitarray) -> None: ...
