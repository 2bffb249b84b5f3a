"""The cheapest masks that wake a chosen set of tags.

A mask on the last d bits of the EPC is a node of a binary trie over EPCs read backwards. Short
masks go first and longer ones override them, so a recursion with two states (the flag so far is
off, or on) finds the cheapest list.
"""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from reader.selects.plan import Rule
from wire.bits import binary
from wire.limits import EPC_BITS
from wire.memory import EPC_END_BITS

EMPTY_SELECT_BITS = 45
# About what a reader spends on singulating and reading one tag that it did not want.
_EXTRA_TAG_BITS = 350

_REVERSED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def backwards(epc: str) -> int:
    """The EPC as a number, last bit first."""
    return int.from_bytes(bytes.fromhex(epc).translate(_REVERSED_BYTES), "little")


class Cover(NamedTuple):
    """Rules, and the unwanted tags that they wake too, as spans of the trie's order."""

    cost_bits: int
    rules: tuple[Rule, ...] = ()
    extra_spans: tuple[tuple[int, int], ...] = ()


# The cheapest cover for each number of rules; under the one key 0 when rules are not limited.
_Covers = dict[int, Cover]


class Trie:
    def __init__(self, epcs: Iterable[str]) -> None:
        self.epcs = sorted(epcs, key=backwards)
        self._keys = [backwards(epc) for epc in self.epcs]

    def cover(self, wanted: Iterable[str], max_rules: int | None = None) -> Cover | None:
        """Exact with no `max_rules`; with it, extra tags may wake, at a price."""
        search = _Search(self._keys, wanted, max_rules)
        off, on = search.below(0, len(self._keys))
        best = min([*off.values(), *on.values()], default=None, key=lambda each: each.cost_bits)
        return best and best._replace(rules=tuple(sorted(best.rules, key=lambda r: len(r.mask))))

    def extras(self, cover: Cover) -> tuple[str, ...]:
        return tuple(epc for start, end in cover.extra_spans for epc in self.epcs[start:end])


class _Search:
    def __init__(self, keys: list[int], wanted: Iterable[str], max_rules: int | None) -> None:
        self._keys = keys
        self._wanted = sorted(bisect_left(keys, backwards(epc)) for epc in wanted)
        self._limited = max_rules is not None
        self._most = max_rules or 0

    def below(self, start: int, end: int) -> tuple[_Covers, _Covers]:
        """Covers for the tags `start:end` by deeper masks alone, when they begin off, and on."""
        wanted = bisect_left(self._wanted, end) - bisect_left(self._wanted, start)
        if wanted == end - start:
            return {}, {0: Cover(0)}
        if not wanted:
            left_on = Cover(_EXTRA_TAG_BITS * (end - start), extra_spans=((start, end),))
            return {0: Cover(0)}, {0: left_on} if self._limited else {}
        first, last = self._keys[start], self._keys[end - 1]
        rest = (first ^ last).bit_length() - 1
        middle = bisect_left(self._keys, last >> rest << rest, start, end)
        zeros = self._at(start, middle, EPC_BITS - rest)
        ones = self._at(middle, end, EPC_BITS - rest)
        return self._joined(zeros[0], ones[0]), self._joined(zeros[1], ones[1])

    def _at(self, start: int, end: int, depth: int) -> tuple[_Covers, _Covers]:
        """As `below`, but the `depth`-bit mask that holds just these tags may be used too."""
        off, on = self.below(start, end)
        mask = binary(self._keys[start] >> (EPC_BITS - depth), depth)[::-1]

        def after_flip(wake: bool, covers: _Covers) -> _Covers:
            rule = Rule(EPC_END_BITS - depth, mask, wake)
            return self._joined(
                {int(self._limited): Cover(EMPTY_SELECT_BITS + depth, (rule,))}, covers
            )

        return _cheaper(off, after_flip(True, on)), _cheaper(on, after_flip(False, off))

    def _joined(self, left: _Covers, right: _Covers) -> _Covers:
        joined: _Covers = {}
        for left_count, a in left.items():
            for right_count, b in right.items():
                count, cost = left_count + right_count, a.cost_bits + b.cost_bits
                if count <= self._most and (count not in joined or cost < joined[count].cost_bits):
                    joined[count] = Cover(cost, a.rules + b.rules, a.extra_spans + b.extra_spans)
        return joined


def _cheaper(kept: _Covers, other: _Covers) -> _Covers:
    return kept | {
        count: cover
        for count, cover in other.items()
        if count not in kept or cover.cost_bits < kept[count].cost_bits
    }
