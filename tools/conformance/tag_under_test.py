"""A tag under examination, as far as its own replies have made it known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wire.bits import hex_bits, inverted
from wire.gen2.commands import MAX_MASK_BITS, Action, Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank

SHORTEST_EPC_BITS = 32  # the checks need masks that cross a word
UNKNOWN = "?"

# XPC words may exist apart from the rest of the EPC bank, and nothing lies beyond them.
_XPC_START_BITS = 0x210
_XPC_END_BITS = 0x230


def flipped(mask: str, index: int) -> str:
    index %= len(mask)
    return mask[:index] + inverted(mask[index]) + mask[index + 1 :]


class Memory(NamedTuple):
    """A bank from bit 0, as 0, 1 or `UNKNOWN`. `whole` is true if the bank ends there."""

    bits: str = ""
    whole: bool = False


@dataclass(frozen=True)
class Subject:
    epc: str
    banks: Mapping[Bank, Memory]
    why_unread: str = "a reader does not show it"

    @property
    def is_wholly_known(self) -> bool:
        return all(memory.whole for memory in self.banks.values())

    @property
    def unknown_memory(self) -> str:
        """Why a check that depends on memory has no case, or too few."""
        if self.is_wholly_known:
            return "the tag's memory gives no such case"
        return f"needs memory that is not known, as {self.why_unread}; state it with --memory"

    @property
    def epc_bits(self) -> str:
        return hex_bits(self.epc)

    @property
    def epc_end_bits(self) -> int:
        return EPC_START_BITS + 4 * len(self.epc)

    def select(
        self, target: int = Target.SL, action: int = Action.ONLY, *, matching: bool = True
    ) -> Select:
        """A Select on the EPC (on the end of a very long one), or on its opposite."""
        mask = self.epc_bits[-(MAX_MASK_BITS & ~15) :]
        return Select(
            target=target,
            action=action,
            pointer=self.epc_end_bits - len(mask),
            mask=mask if matching else inverted(mask),
        )

    def matches(self, bank: Bank, pointer_bits: int, mask: str) -> bool | None:
        """What 6.3.2.12.1.1 asks for, or None if that hangs on memory that is not known."""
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


def epc_bank(epc: str) -> Memory:
    """The EPC bank as an inventory alone shows it."""
    return Memory(UNKNOWN * EPC_START_BITS + hex_bits(epc))
