"""Which listed tags a mask selects."""

from bisect import bisect_left
from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from reader.lists.tag_list import TagList
from reader.selects.plan import Criterion, whole_epc
from wire.bits import hex_bits
from wire.gen2.commands import MAX_MASK_BITS
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.limits import EPC_BITS
from wire.tags.epc_rows import ByteRows
from wire.tags.masks import Flags, matches

_TAIL_BITS = 32  # long enough to leave nearly all unlisted tags unselected


class ShelfIndex:
    """An index of a list's EPCs, which quickly tells which of them a mask selects.

    `epcs` is sorted. `keys` and `rows` hold the same EPCs as integers and as bytes, padded with
    zeros to the length of the longest, and `places` gives each EPC's index.
    """

    def __init__(self, tag_list: TagList) -> None:
        self.tag_list = tag_list
        self.epcs = sorted(tag_list.epcs)
        digits = max(map(len, self.epcs), default=0)
        self.width_bits = 4 * digits
        padded = [epc.ljust(digits, "0") for epc in self.epcs]
        self.keys = [int(epc, 16) for epc in padded]
        self.places = {epc: place for place, epc in enumerate(self.epcs)}
        joined = np.frombuffer(bytes.fromhex("".join(padded)), np.uint8)
        self.rows: ByteRows = np.asfortranarray(joined.reshape(len(self.epcs), digits // 2))
        # A chip has room for 96 bits at least, and a mask can match what follows a shorter EPC.
        self._lengths = np.maximum([4 * len(epc) for epc in self.epcs], EPC_BITS)
        self._tails: dict[int, Counter[str]] = {}

    def __len__(self) -> int:
        return len(self.epcs)

    @cached_property
    def _category_ids(self) -> NDArray[np.int64]:
        owners = self.tag_list.category_by_epc()
        return np.array([owners[epc].id for epc in self.epcs])

    def selected(self, criterion: Criterion) -> Flags:
        """Return a flag for each tag: whether it matches a mask on the EPC or the category ID."""
        if criterion.bank != Bank.EPC:
            named: Flags = self._category_ids == int(criterion.mask, 2)
            return named
        start = criterion.pointer_bits - EPC_START_BITS
        return matches(self.rows, start, criterion.mask) & (
            self._lengths >= start + len(criterion.mask)
        )

    def listed(self, flags: Flags) -> list[str]:
        """Return the EPCs whose flags are set."""
        return [self.epcs[place] for place in np.flatnonzero(flags).tolist()]

    def alone(self, epc: str) -> tuple[Criterion, int]:
        """Return a short mask for this tag, and how many listed tags match it, usually one."""
        end = len(_unpadded(epc))
        tail = slice(max(0, end - _TAIL_BITS // 4), end)
        if end not in self._tails:
            self._tails[end] = Counter(other.ljust(end, "0")[tail] for other in self.epcs)
        if self._tails[end][epc[tail]] == 1:
            return _ending(epc[:end], _TAIL_BITS), 1
        criterion = whole_epc(epc, assert_sl=True)
        if criterion.pointer_bits > EPC_START_BITS:
            return criterion, int(np.count_nonzero(self.selected(criterion)))
        prefix, free = int(criterion.mask, 2), self.width_bits - len(criterion.mask)
        first, after = (bisect_left(self.keys, key << free) for key in (prefix, prefix + 1))
        return criterion, after - first

    def slice_around(self, epc: str, most: int) -> Criterion:
        """Return the shortest mask on this EPC's last bits that selects at most `most` tags.

        An EPC ends in its serial number, so the mask selects tags from every category.
        """
        epc = _unpadded(epc)
        rows, bits = self.rows, hex_bits(epc)
        length = 0
        while len(rows) > most and length < min(len(bits), MAX_MASK_BITS):
            length += 1
            rows = rows[matches(rows, len(bits) - length, bits[-length])]
        return _ending(epc, length)


def _unpadded(epc: str) -> str:
    """Drop an EPC's trailing zeros past 96 bits, which mostly just pad a serial number."""
    return epc[: max(EPC_BITS // 4, len(epc.rstrip("0")))]


def _ending(epc: str, length: int) -> Criterion:
    bits = hex_bits(epc)
    start = max(0, len(bits) - length)
    return Criterion(EPC_START_BITS + (start if length else 0), bits[start:], assert_sl=True)
