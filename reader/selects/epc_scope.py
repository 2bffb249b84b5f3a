"""Naming a category by its EPCs alone, for tags that carry no category ID."""

import re
from bisect import bisect_left

import numpy as np

from wire.bits import from_bytes
from wire.gen2.commands import MAX_MASK_BITS, Select
from wire.gen2.memory import EPC_START_BITS
from wire.tags.epc_rows import ByteRows, EpcRows
from wire.tags.masks import matches

# A shorter mask would tell the listed tags apart, but select more of a shelf's unlisted ones.
_LEAST_MASK_BITS = 16


def epc_scope(category: EpcRows, listed: ByteRows) -> Select | None:
    """A short mask that, of all the `listed` EPCs, matches just the `members`, if there is one.

    It lies in a run of bits that the members share, such as a GTIN. Filter bits that differ
    within a product end such a run, so they are never masked.
    """
    members = category.rows[:, : category.all_sizes.min()]
    pattern = from_bytes(members[0].tobytes()).to01()
    differing = from_bytes(np.bitwise_or.reduce(members ^ members[0]).tobytes()).to01()

    def isolates(start: int, end: int) -> bool:
        return int(np.count_nonzero(matches(listed, start, pattern[start:end]))) == len(members)

    runs = sorted((run.span() for run in re.finditer("0+", differing)), key=lambda r: r[0] - r[1])
    first, last = next((run for run in runs if isolates(*run)), (0, 0))
    if first == last:
        return None
    end = bisect_left(range(last), True, first, key=lambda end: isolates(first, end))
    start = bisect_left(range(end), True, first + 1, key=lambda s: not isolates(s, end)) - 1
    start = max(first, min(start, end - _LEAST_MASK_BITS))
    end = min(last, max(end, start + _LEAST_MASK_BITS))
    if end - start > MAX_MASK_BITS:
        return None
    return Select(pointer=EPC_START_BITS + start, mask=pattern[start:end])
