"""The fewest prefix masks that select a set of values: the paper's SelGen, on stored data.

A later mask may deassert part of an earlier one, so `x < 0111` is "0, but not 0111".
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from os.path import commonprefix
from typing import NamedTuple

from reader.selects.plan import Criterion
from wire.bits import binary
from wire.gen2.commands import MAX_MASK_BITS, Action, Select

# Says whether a set of keys has any member from a first key to a last key.
Within = Callable[[int, int], bool]
# Criteria to apply in order, which affect only the tags that the first criterion selects.
Piece = tuple[Criterion, ...]


class _Node(NamedTuple):
    """A prefix in the tree of keys. At a leaf, `assert_sl` None means that either will do."""

    mask: str
    assert_sl: bool | None
    children: Sequence["_Node"] = ()


class _Best(NamedTuple):
    """The cheapest criteria for a node.

    `sl_off` is for tags that start with SL deasserted, and `sl_on` for tags that start with it
    asserted. `pieces` does the work of `sl_off` in parts that each fit a pass.
    """

    sl_off: Piece
    sl_on: Piece
    pieces: list[Piece]


@dataclass(frozen=True)
class ValuePlace:
    """Where a value is stored. A tag holds its key with the bits of `flip` inverted."""

    bank: int
    pointer_bits: int
    bits: int
    flip: int = 0


class Prefixes:
    """Finds the fewest prefix masks that select the `wanted` keys and not the `unwanted` ones.

    A key that is neither goes whichever way takes fewer masks. Keys that only a mask longer than
    Gen2 allows could tell apart are all selected, so that no wanted tag is lost.
    """

    def __init__(self, place: ValuePlace, wanted: Within, unwanted: Within) -> None:
        self._place, self._wanted, self._unwanted = place, wanted, unwanted
        self._root = self._grow(0, 0)

    def _grow(self, first: int, depth: int) -> _Node:
        place = self._place
        size = 1 << place.bits - depth
        mask = binary(first ^ place.flip, place.bits)[:depth]
        wanted, unwanted = (ask(first, first + size - 1) for ask in (self._wanted, self._unwanted))
        if not (wanted and unwanted) or depth == min(place.bits, MAX_MASK_BITS):
            return _Node(mask, wanted if wanted or unwanted else None)
        halves = self._grow(first, depth + 1), self._grow(first + size // 2, depth + 1)
        return _Node(mask, None, halves)

    def _criterion(self, mask: str, *, assert_sl: bool) -> Criterion:
        return Criterion(self._place.pointer_bits, mask, assert_sl, self._place.bank)

    def pieces(self, room: int) -> list[Piece]:
        """Return pieces of at most `room` Selects each, which together select the wanted keys.

        A piece that starts with an empty mask is the only piece.
        """
        return self._best(self._root, room).pieces

    def _best(self, node: _Node, room: int) -> _Best:
        up, down = (
            (self._criterion(node.mask, assert_sl=True),),
            (self._criterion(node.mask, assert_sl=False),),
        )
        if not node.children:
            assert_sl = node.assert_sl
            return _Best(
                up if assert_sl else (),
                down if assert_sl is False else (),
                [up] if assert_sl else [],
            )
        left, right = self._best(node.children[0], room), self._best(node.children[1], room)
        sl_off, sl_on = left.sl_off + right.sl_off, left.sl_on + right.sl_on
        pieces, whole = left.pieces + right.pieces, up + sl_on
        if length(whole) <= room and length(whole) < sum(map(len, pieces)):
            pieces = [whole]
        return _Best(min(whole, sl_off, key=_cost), min(down + sl_off, sl_on, key=_cost), pieces)

    def narrowing(self) -> list[Select]:
        """Return Selects that deselect the unwanted tags, and select no new tag."""
        leaves = list(_leaves(self._root))
        shared = commonprefix([leaf.mask for leaf in leaves if leaf.assert_sl])  # noqa: RUF071 (no paths)
        drops = [leaf.mask for leaf in leaves if leaf.assert_sl is False]
        return [
            *([self._select(Action.KEEP, shared)] if shared else []),
            *(self._select(Action.DROP, mask) for mask in drops if mask.startswith(shared)),
        ]

    def alternatives(self) -> list[Select]:
        """Return Selects that each keep a part of the wanted tags, and together keep them all."""
        return [
            self._select(Action.KEEP, leaf.mask) for leaf in _leaves(self._root) if leaf.assert_sl
        ]

    def _select(self, action: int, mask: str) -> Select:
        place = self._place
        return Select(action=action, bank=place.bank, pointer=place.pointer_bits, mask=mask)


def length(piece: Piece) -> int:
    """Return how many Selects a piece takes. A leading empty mask needs no Select of its own."""
    return max(1, len(piece) - (not piece[0].mask))


def _cost(criteria: Piece) -> tuple[int, int]:
    return len(criteria), sum(len(criterion.mask) for criterion in criteria)


def _leaves(node: _Node) -> Iterator[_Node]:
    if not node.children:
        yield node
    for child in node.children:
        yield from _leaves(child)
