"""The cheapest masks that select a chosen set of tags.

A mask on the last d bits of the EPC is a node of a binary trie over EPCs read backwards. Short
masks go first and longer ones override them, so a recursion with two states (the flag so far is
off, or on) finds the cheapest list.

Where the last bits are depends on the length, so a trie serves the tags of one length. The others
are in it as what they hold at that place: their own bits, or zeros past their end. A tag whose bank
ends before that matches no mask, so with such tags about, every tag starts unselected. Whatever a
chip holds past its EPC, the wanted tags are selected.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from reader.selects.plan import Criterion
from wire.bits import binary
from wire.gen2.commands import MAX_MASK_BITS
from wire.gen2.memory import EPC_START_BITS
from wire.limits import EPC_BITS

EMPTY_SELECT_BITS = 45
# About what a reader spends on singulating and reading one tag that it did not want.
_EXTRA_TAG_BITS = 350

_REVERSED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def backwards(epc: str) -> int:
    """The EPC as a number, last bit first."""
    return int.from_bytes(bytes.fromhex(epc).translate(_REVERSED_BYTES), "little")


class Cover(NamedTuple):
    """Criteria, and the unwanted tags that they select too, as spans of the trie's order."""

    cost_bits: int
    criteria: tuple[Criterion, ...] = ()
    extra_spans: tuple[tuple[int, int], ...] = ()


# The cheapest cover for each number of criteria; under the one key 0 when criteria are not limited.
_Covers = dict[int, Cover]


class _Window(NamedTuple):
    """The `width` bits of each EPC that end at bit `end`, read backwards."""

    end: int
    width: int
    keys: list[int]


def _window(epcs: Sequence[str], end: int) -> _Window:
    digits, width = 2 * -(-end // 8), min(end, MAX_MASK_BITS)
    keys = (backwards(epc[:digits].ljust(digits, "0")) & (1 << end) - 1 for epc in epcs)
    return _Window(end, width, [key >> end - width for key in keys])


def _best_window(epcs: Sequence[str], bits: int) -> _Window:
    """Padding often follows the serial number in a long EPC, and masks need not cover it."""
    whole = _window(epcs, bits)
    own = [int(epc, 16) for epc in epcs if 4 * len(epc) == bits]
    padding = min((((n ^ own[0]) & -(n ^ own[0])).bit_length() - 1 for n in own[1:]), default=0)
    if bits == EPC_BITS or not padding:
        return whole
    return max(_window(epcs, bits - padding), whole, key=lambda window: len(set(window.keys)))


class Trie:
    """For waking some of the `epcs` that are `bits` long, and none of the rest."""

    def __init__(self, epcs: Iterable[str], bits: int = EPC_BITS) -> None:
        self.epcs = list(epcs)
        self._mixed = set(map(len, self.epcs)) != {bits // 4}
        if bits == EPC_BITS and not self._mixed:
            window = _Window(bits, bits, list(map(backwards, self.epcs)))
        else:
            window = _best_window(self.epcs, bits)
        order = sorted(range(len(self.epcs)), key=window.keys.__getitem__)
        self.epcs = [self.epcs[at] for at in order]
        self._window = window._replace(keys=[window.keys[at] for at in order])
        self._places = dict(zip(self.epcs, range(len(order)), strict=True))

    def cover(self, wanted: Iterable[str], max_rules: int | None = None) -> Cover | None:
        """With no `max_rules`, only tags that no mask tells from a wanted one select as extras."""
        search = _Search(self._window, sorted(self._places[epc] for epc in wanted), max_rules)
        off, on = search.below(0, len(self.epcs))
        covers = [*off.values(), *(c for c in on.values() if not (self._mixed and c.criteria))]
        best = min(covers, default=None, key=lambda each: each.cost_bits)
        return best and best._replace(
            criteria=tuple(sorted(best.criteria, key=lambda r: len(r.mask)))
        )

    def extras(self, cover: Cover) -> tuple[str, ...]:
        return tuple(epc for start, end in cover.extra_spans for epc in self.epcs[start:end])


class _Search:
    def __init__(self, window: _Window, wanted: list[int], max_rules: int | None) -> None:
        self._end_bits = EPC_START_BITS + window.end
        self._width, self._keys, self._wanted = window.width, window.keys, wanted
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
        if first == last:  # no mask tells these apart
            spans = tuple((at, at + 1) for at in sorted(set(range(start, end)) - {*self._wanted}))
            return {}, {0: Cover(_EXTRA_TAG_BITS * len(spans), extra_spans=spans)}
        rest = (first ^ last).bit_length() - 1
        middle = bisect_left(self._keys, last >> rest << rest, start, end)
        zeros = self._at(start, middle, self._width - rest)
        ones = self._at(middle, end, self._width - rest)
        return self._joined(zeros[0], ones[0]), self._joined(zeros[1], ones[1])

    def _at(self, start: int, end: int, depth: int) -> tuple[_Covers, _Covers]:
        """As `below`, but the `depth`-bit mask that holds just these tags may be used too."""
        off, on = self.below(start, end)
        mask = binary(self._keys[start] >> (self._width - depth), depth)[::-1]

        def after_flip(assert_sl: bool, covers: _Covers) -> _Covers:
            criterion = Criterion(self._end_bits - depth, mask, assert_sl)
            return self._joined(
                {int(self._limited): Cover(EMPTY_SELECT_BITS + depth, (criterion,))}, covers
            )

        return _cheaper(off, after_flip(True, on)), _cheaper(on, after_flip(False, off))

    def _joined(self, left: _Covers, right: _Covers) -> _Covers:
        joined: _Covers = {}
        for left_count, a in left.items():
            for right_count, b in right.items():
                count, cost = left_count + right_count, a.cost_bits + b.cost_bits
                if count <= self._most and (count not in joined or cost < joined[count].cost_bits):
                    joined[count] = Cover(
                        cost, a.criteria + b.criteria, a.extra_spans + b.extra_spans
                    )
        return joined


def _cheaper(kept: _Covers, other: _Covers) -> _Covers:
    return kept | {
        count: cover
        for count, cover in other.items()
        if count not in kept or cover.cost_bits < kept[count].cost_bits
    }
