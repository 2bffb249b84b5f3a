"""The fewest prefixes, each added or dropped, that pick some numbers and leave out others.

A prefix is a node of a binary trie. Short prefixes go first and longer ones override them, so a
recursion over two states (the numbers below a node are picked so far, or not) finds the best list.
`reader.selects.trie` does this for a sample, where bits cost time and an extra tag can be put up
with. Here the Selects are counted, no extra is allowed, and every other number may be unwanted.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

_PREFIX_COST = 1 << 40  # more than all the bits of a cover, which so only settle ties


class Prefix(NamedTuple):
    """The first `length` bits of a number, which are those of `value`."""

    length: int
    value: int


class Cut(NamedTuple):
    """The numbers under the prefix `added`, less those under the prefixes `dropped`."""

    added: Prefix
    dropped: list[Prefix]

    @property
    def selects(self) -> int:
        """Return how many Selects this cut takes: one for each prefix that it adds or drops.

        An empty added prefix takes none if a drop follows, since action 4 does both.
        """
        return len(self.dropped) + (bool(self.added.length) or not self.dropped)


# A cost and its steps. Those are None, a pair of steps, or (prefix, is it added, steps below it).
# They are plain tuples, since a long list makes millions of them.
_Partial = tuple[int, Any]
# The best partial covers of numbers that are picked so far, by how many drops they take from the
# prefix that picked them. Where drops are not limited they all count as none.
_ByDrops = dict[int, _Partial]
_NOTHING: _Partial = (0, None)


def aligned_blocks(first: int, last: int, width: int) -> Iterator[Prefix]:
    """The fewest prefixes that together hold just the numbers from `first` to `last`."""
    while first <= last:
        free = min((first & -first or 1 << width).bit_length(), (last - first + 1).bit_length()) - 1
        yield Prefix(width - free, first >> free)
        first += 1 << free


def exact_cover(wanted: Sequence[Prefix], width: int, most_selects: int | None) -> list[Cut]:
    """Return cuts that hold exactly the numbers under the disjoint prefixes `wanted`."""
    blocks = sorted((value << width - length, length) for length, value in wanted)
    keys, lengths = [key for key, _ in blocks], [length for _, length in blocks]
    return _CoverSearch(keys, range(len(keys) + 1), lengths, width, most_selects).cuts()


def cover_among(
    wanted: Sequence[int], others: Sequence[int], width: int, most_selects: int | None
) -> list[Cut]:
    """Cuts that hold every `wanted` number and none of the `others`. The rest may go either way."""
    marked = sorted([key << 1 | 1 for key in wanted] + [key << 1 for key in others])
    keys, counts = [each >> 1 for each in marked], [0, *accumulate(each & 1 for each in marked)]
    return _CoverSearch(keys, counts, None, width, most_selects).cuts()


class _CoverSearch:
    """Searches for the cheapest cuts that hold the wanted ones among the sorted `keys`.

    `counts[n]` is how many of the first n keys are wanted. With `lengths`, each key stands for the
    block under a prefix that long, and every number outside those blocks is unwanted.
    """

    def __init__(
        self,
        keys: Sequence[int],
        counts: Sequence[int],
        lengths: Sequence[int] | None,
        width: int,
        most_selects: int | None,
    ) -> None:
        self._keys, self._counts, self._lengths, self._width = keys, counts, lengths, width
        self._drop_weight, self._most = int(most_selects is not None), most_selects or 1

    def cuts(self) -> list[Cut]:
        unpicked, picked = self._subtree(0, len(self._keys), 0)
        everything = Cut(Prefix(0, 0), [])
        # Starting with every number picked is free, unless nothing at all is then dropped.
        cost, steps = min(picked.values(), key=lambda partial: partial[0], default=unpicked)
        cuts = [everything] if cost < unpicked[0] else []
        waiting = [(steps if cuts else unpicked[1], everything)]
        while waiting:
            step, cut = waiting.pop()
            if step is None:
                continue
            if len(step) == 2:
                waiting += [(step[1], cut), (step[0], cut)]
                continue
            prefix, is_added, below = step
            if is_added:
                cuts.append(cut := Cut(Prefix(*prefix), []))
            else:
                cut.dropped.append(Prefix(*prefix))
            waiting.append((below, cut))
        return cuts

    def _subtree(self, start: int, end: int, depth: int) -> tuple[_Partial, _ByDrops]:
        """Find the best covers of the keys `start:end`, which share a prefix `depth` bits long.

        Return the best cover for when no shorter prefix has picked these keys, and a dict of the
        best covers for when one has, by their number of drops.
        """
        key, wanted = self._keys[start], self._counts[end] - self._counts[start]
        unpicked: _Partial | None
        if self._lengths is None and wanted in (0, end - start):
            unpicked, picked, fork = (None, {0: _NOTHING}, 0) if wanted else (_NOTHING, {}, 0)
        elif self._lengths is not None and wanted == 1:
            unpicked, picked, fork = None, {0: _NOTHING}, self._lengths[start]
        else:
            unpicked, picked, fork = self._both_halves(start, end)
        # An exact mask must run down to the fork, since all that lies beside the way is unwanted.
        length = depth if self._lengths is None else fork
        for drops, below in picked.items():
            if drops < self._most:
                added = self._step(length, key, True, below)
                if unpicked is None or added[0] < unpicked[0]:
                    unpicked = added
        assert unpicked is not None
        if length == depth + 1:  # just one unwanted branch lies beside the way, and can be dropped
            beside = self._step(length, key ^ 1 << self._width - length, False, _NOTHING)
            picked = self._joined(picked, {self._drop_weight: beside})
        elif length > depth:
            picked = {}
        dropped = self._step(depth, key, False, unpicked)
        if self._drop_weight not in picked or dropped[0] < picked[self._drop_weight][0]:
            picked[self._drop_weight] = dropped
        return unpicked, picked

    def _both_halves(self, start: int, end: int) -> tuple[_Partial, _ByDrops, int]:
        """Split the keys `start:end` where they fork, and join the best covers of the two halves.

        It returns the two things that `_subtree` does, and then the depth of the fork.
        """
        last = self._keys[end - 1]
        rest = (self._keys[start] ^ last).bit_length() - 1
        middle = bisect_left(self._keys, last >> rest << rest, start, end)
        zeros, zeros_picked = self._subtree(start, middle, self._width - rest)
        ones, ones_picked = self._subtree(middle, end, self._width - rest)
        unpicked = zeros[0] + ones[0], (zeros[1], ones[1])
        return unpicked, self._joined(zeros_picked, ones_picked), self._width - rest - 1

    def _step(self, length: int, key: int, is_added: bool, below: _Partial) -> _Partial:
        prefix = length, key >> self._width - length
        return _PREFIX_COST + length + below[0], (prefix, is_added, below[1])

    def _joined(self, left: _ByDrops, right: _ByDrops) -> _ByDrops:
        best: _ByDrops = {}
        for left_drops, (left_cost, left_steps) in left.items():
            for drops, (cost, steps) in right.items():
                drops += left_drops
                cost += left_cost
                if drops <= self._most and (drops not in best or cost < best[drops][0]):
                    best[drops] = cost, (left_steps, steps)
        return best
