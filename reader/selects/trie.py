"""The cheapest masks that select a chosen set of tags.

A mask on the last d bits of the EPC is a node of a binary trie over EPCs read backwards. Short
masks go first and longer ones override them, so a recursion with two states (the flag so far is
off, or on) finds the cheapest list.

Where the last bits are depends on the length, so a trie serves the tags of one length. The others
are in it as what they hold at that place: their own bits, or zeros past their end. A tag whose bank
ends before that matches no mask, so with such tags about, every tag starts unselected. Whatever a
chip holds past its EPC, the wanted tags are selected.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from reader.selects.plan import Criterion
from wire.bits import binary
from wire.gen2.commands import MAX_MASK_BITS
from wire.gen2.memory import EPC_START_BITS
from wire.limits import EPC_BITS

EMPTY_SELECT_BITS = 45
# About what a reader spends on singulating and reading one tag that it did not want.
_EXTRA_TAG_BITS = 350
_REMEMBERED_SUBTREES = 4096

_REVERSED_BYTES = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def backwards(epc: str) -> int:
    """Return the EPC as a number whose most significant bit is the EPC's last."""
    return int.from_bytes(bytes.fromhex(epc).translate(_REVERSED_BYTES), "little")


class Cover(NamedTuple):
    """Criteria that select the wanted tags, and what they cost in bits.

    `extra_spans` are the unwanted tags that they select too, as ranges in the trie's order.
    """

    cost_bits: int
    criteria: tuple[Criterion, ...] = ()
    extra_spans: tuple[tuple[int, int], ...] = ()


# A Cover while it is searched for. Plain tuples, since a survey makes a million of them. A mask is
# its depth, the place of a tag that it matches, and whether it asserts SL.
_Partial = tuple[int, tuple[tuple[int, int, bool], ...], tuple[tuple[int, int], ...]]
# The cheapest for each number of criteria; under the one key 0 when criteria are not limited.
_Partials = dict[int, _Partial]
_NOTHING: _Partial = (0, (), ())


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
    """Return the bits for masks to use, without any padding that follows the serial numbers."""
    whole = _window(epcs, bits)
    own = [int(epc, 16) for epc in epcs if 4 * len(epc) == bits]
    padding = min((((n ^ own[0]) & -(n ^ own[0])).bit_length() - 1 for n in own[1:]), default=0)
    if bits == EPC_BITS or not padding:
        return whole
    return max(_window(epcs, bits - padding), whole, key=lambda window: len(set(window.keys)))


class Trie:
    """Finds masks that select some of the `epcs` that are `bits` long, and none of the rest."""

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
        self._searches: dict[int | None, _Search] = {}

    def cover(self, wanted: Iterable[str], max_criteria: int | None = None) -> Cover | None:
        """Return the cheapest cover of the wanted tags, or None if none fits `max_criteria`.

        With no limit, an unwanted tag is selected only if no mask can tell it from a wanted one.
        """
        if max_criteria not in self._searches:
            self._searches[max_criteria] = _Search(self._window, self._mixed, max_criteria)
        return self._searches[max_criteria].cover(sorted(self._places[epc] for epc in wanted))

    def fewest_criteria(self, wanted: Iterable[str]) -> int:
        """Return a lower bound on the number of criteria in a cover that has no limit.

        The bound holds because each mask matches one unbroken range of the trie's order.
        """
        keys, edges = self._window.keys, set[int]()
        for key in {keys[self._places[epc]] for epc in wanted}:
            edges ^= {bisect_left(keys, key), bisect_right(keys, key)}
        return (len(edges - {0, len(keys)}) + 1) // 2

    def extras(self, cover: Cover) -> tuple[str, ...]:
        """Return the unwanted tags that a cover selects."""
        return tuple(epc for start, end in cover.extra_spans for epc in self.epcs[start:end])


class _Search:
    def __init__(self, window: _Window, mixed: bool, max_criteria: int | None) -> None:
        self._end, self._width, self._keys = window
        self._mixed, self._limited, self._most = mixed, max_criteria is not None, max_criteria or 0
        # The sets that are tried one after another overlap, and so share most of their subtrees.
        self._cached_subtree = lru_cache(_REMEMBERED_SUBTREES)(self._subtree)

    def cover(self, wanted: Sequence[int]) -> Cover | None:
        off, on = self._below(0, len(self._keys), tuple(wanted))
        found = [*off.values(), *(each for each in on.values() if not (self._mixed and each[1]))]
        if not found:
            return None
        cost_bits, masks, spans = min(found, key=itemgetter(0))
        criteria = (self._criterion(*mask) for mask in sorted(masks, key=itemgetter(0)))
        return Cover(cost_bits, tuple(criteria), spans)

    def _criterion(self, depth: int, place: int, assert_sl: bool) -> Criterion:
        mask = binary(self._keys[place] >> self._width - depth, depth)[::-1]
        return Criterion(EPC_START_BITS + self._end - depth, mask, assert_sl)

    def _below(self, start: int, end: int, wanted: tuple[int, ...]) -> tuple[_Partials, _Partials]:
        """Return the covers of the tags `start:end` that use only masks deeper than this node.

        The first set of covers is for tags that start with SL deasserted, and the second for tags
        that start with it asserted.
        """
        if len(wanted) == end - start:
            return {}, {0: _NOTHING}
        if not wanted:
            left_on = (_EXTRA_TAG_BITS * (end - start), (), ((start, end),))
            return {0: _NOTHING}, {0: left_on} if self._limited else {}
        first, last = self._keys[start], self._keys[end - 1]
        if first == last:  # no mask tells these apart
            spans = tuple((at, at + 1) for at in sorted(set(range(start, end)) - {*wanted}))
            return {}, {0: (_EXTRA_TAG_BITS * len(spans), (), spans)}
        rest = (first ^ last).bit_length() - 1
        middle = bisect_left(self._keys, last >> rest << rest, start, end)
        depth, cut = self._width - rest, bisect_left(wanted, middle)
        zeros_off, zeros_on = self._cached_subtree(start, middle, wanted[:cut], depth)
        ones_off, ones_on = self._cached_subtree(middle, end, wanted[cut:], depth)
        return self._joined(zeros_off, ones_off), self._joined(zeros_on, ones_on)

    def _subtree(
        self, start: int, end: int, wanted: tuple[int, ...], depth: int
    ) -> tuple[_Partials, _Partials]:
        """Return the best ways to select the wanted tags among `start:end`.

        It improves on what `_below` finds by also trying the `depth`-bit mask that matches just
        these tags.
        """
        off, on = self._below(start, end, wanted)
        return (
            self._or_flipped(off, on, (depth, start, True)),
            self._or_flipped(on, off, (depth, start, False)),
        )

    def _or_flipped(
        self, kept: _Partials, other: _Partials, mask: tuple[int, int, bool]
    ) -> _Partials:
        """Return the covers `kept`, improved where it is cheaper to flip SL with `mask` first.

        `other` holds the covers that apply after that flip.
        """
        best, mask_bits = kept.copy(), EMPTY_SELECT_BITS + mask[0]
        for count, (bits, masks, spans) in other.items():
            count += self._limited
            bits += mask_bits
            if count <= self._most and (count not in best or bits < best[count][0]):
                best[count] = bits, (mask, *masks), spans
        return best

    def _joined(self, left: _Partials, right: _Partials) -> _Partials:
        best: _Partials = {}
        for left_count, (left_bits, left_masks, left_spans) in left.items():
            for count, (bits, masks, spans) in right.items():
                count += left_count
                bits += left_bits
                if count <= self._most and (count not in best or bits < best[count][0]):
                    best[count] = bits, left_masks + masks, left_spans + spans
        return best
