"""What the suite knows of a tag under test, all of which comes from the tag's own replies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from wire.bits import hex_bits, inverted
from wire.gen2.commands import MAX_MASK_BITS, Action, Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank

SHORTEST_EPC_BITS = 32  # the checks need masks that cross a word
UNKNOWN = "?"
# A pointer has no limit in the standard. These are the widths at which a tag's may wrap round.
POINTER_WIDTHS = range(7, 33)

# XPC words may exist apart from the rest of the EPC bank, and nothing lies beyond them.
_XPC_START_BITS = 0x210
_XPC_END_BITS = 0x230

# Laying a frame out takes longer than an emulated tag takes to obey it, and most recur.
make_select = lru_cache(maxsize=4096)(Select)


def flipped(mask: str, index: int) -> str:
    """Return a string of 0s and 1s with one bit inverted. A negative index counts from the end."""
    index %= len(mask)
    return mask[:index] + inverted(mask[index]) + mask[index + 1 :]


class KnownBank(NamedTuple):
    """What is known of one bank of a tag's memory.

    Attributes:
        bits: The bank from bit 0 on, each as 0, 1 or `UNKNOWN`.
        whole: Whether the bank is known to end where `bits` does.
    """

    bits: str = ""
    whole: bool = False


class Addressing(NamedTuple):
    """How a tag counts a Select's Pointer: from which bit of the bank, and in what unit."""

    counted: str = "in bits from the bank's start"
    origin_bits: int = 0
    unit_bits: int = 1

    def pointer(self, address_bits: int) -> int | None:
        """Return the Pointer by which this tag names a bit of a bank, or None if there is none."""
        pointer, rest = divmod(address_bits - self.origin_bits, self.unit_bits)
        return None if rest or pointer < 0 else pointer


STANDARD = Addressing()


@dataclass(frozen=True)
class Calibration:
    """The Selects that a tag was seen to obey. Cases use no others to set themselves up."""

    span: tuple[int, int] | None = None  # the mask's address in the EPC bank, and its length
    addressing: Mapping[Bank, Addressing] = field(default_factory=dict)
    always: bool | None = None  # the outcome of every mask, if the tag does not compare them
    lengths: tuple[int, ...] = ()  # of the short masks that it takes, if it refuses its EPC
    flags: tuple[Target, ...] = ()  # that Select can set and Query can read
    filters_others: bool = False  # a second Select keeps most others quiet, and spoils nothing
    singles_out: bool = False  # a Select on S0 keeps all others quiet


@dataclass(frozen=True)
class TagUnderTest:
    """A tag that is being examined.

    Attributes:
        epc: Its EPC, in hex.
        banks: What is known of its EPC, TID and User banks.
        why_unread: Why any of its memory is unknown, worded for the report.
        pc: The PC that it sends in reply to ACK, if the link shows that.
        alone: Whether no other tag has been heard.
        obeys: The Selects that it was seen to obey.
        crc_is_assumed: Whether StoredCRC in `banks` was computed, since it could not be found.
        has_neighbours: Whether other tags would answer the sampling frames that are meant for it.
    """

    epc: str
    banks: Mapping[Bank, KnownBank]
    why_unread: str = "a reader does not show it"
    pc: int | None = None
    alone: bool = False
    obeys: Calibration = field(default_factory=Calibration)
    crc_is_assumed: bool = False
    has_neighbours: bool = False  # tags that would answer the sampling frames meant for it

    @property
    def is_wholly_known(self) -> bool:
        """Whether every bank is known to its end."""
        return all(memory.whole for memory in self.banks.values())

    @property
    def unknown_memory(self) -> str:
        """The reason to report when a check finds too few cases in this tag's memory."""
        if self.is_wholly_known:
            return "the tag's memory gives no such case"
        return f"needs memory that is not known, as {self.why_unread}; state it with --memory"

    @property
    def epc_bits(self) -> str:
        """The EPC as 0s and 1s."""
        return hex_bits(self.epc)

    @property
    def epc_end_bits(self) -> int:
        """The address in the EPC bank of the first bit after the EPC."""
        return EPC_START_BITS + 4 * len(self.epc)

    @property
    def epc_span(self) -> tuple[int, int]:
        """The address and length of a mask of the whole EPC, or of its end if it is too long."""
        length = min(4 * len(self.epc), MAX_MASK_BITS & ~15)
        return self.epc_end_bits - length, length

    @property
    def mask_flag(self) -> Target:
        """The flag that the checks of masks use: SL, unless only a session's flag works."""
        return next(iter(self.obeys.flags), Target.SL)

    def addressing(self, bank: Bank) -> Addressing:
        """Return how this tag counts Pointer in a bank."""
        return self.obeys.addressing.get(bank, STANDARD)

    def select(
        self, target: int = Target.SL, action: int = Action.ONLY, *, matching: bool = True
    ) -> Select:
        """Make a Select that this tag matches, or one that it does not if `matching` is false."""
        address, length = self.obeys.span or self.epc_span
        mask = self.epc_bits[address - EPC_START_BITS :][:length]
        return make_select(
            target=target,
            action=action,
            pointer=self.addressing(Bank.EPC).pointer(address),
            mask=mask if matching else inverted(mask),
        )

    def setting(self, flag: Target, is_set: bool = True) -> Select:
        """Make a Select that brings one of this tag's flags to a value."""
        if self.obeys.always is None:
            return self.select(flag, matching=is_set)
        return self.select(flag, Action.ONLY if is_set == self.obeys.always else Action.ALL_BUT)

    def matches(self, bank: Bank, pointer_bits: int, mask: str) -> bool | None:
        """Return whether a mask should match (6.3.2.12.1.1), or None if unknown memory decides."""
        memory = self.banks[bank]
        end = pointer_bits + max(len(mask), 1)  # an empty mask needs its pointer's bit to exist
        pairs = list(zip(memory.bits[pointer_bits:end], mask, strict=False))
        if any(held not in (wanted, UNKNOWN) for held, wanted in pairs):
            return False
        if end <= len(memory.bits):
            return None if any(held == UNKNOWN for held, _ in pairs) else True
        if bank == Bank.EPC and end > _XPC_START_BITS:
            return False if end > _XPC_END_BITS else None
        return False if memory.whole else None


def epc_bank(epc: str) -> KnownBank:
    """Return an EPC bank in which the EPC is known, and the CRC and PC before it are unknown."""
    return KnownBank(UNKNOWN * EPC_START_BITS + hex_bits(epc))
