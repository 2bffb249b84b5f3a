"""Finding groups of wanted tags that a single mask or a single TagSpec can cover.

The groups do not depend on costs, so they are worked out once, before the reader's clock runs.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reader.selects.plan import Criterion, TagSpec, category_criterion
from reader.selects.shelf_index import ShelfIndex
from wire.bits import hex_bits
from wire.gen2.commands import MAX_MASK_BITS
from wire.gen2.memory import EPC_START_BITS

_WINDOW_BITS = 16
_MOST_STARTS = 96
_WINDOWS_A_TAG = 12


class MaskGroup(NamedTuple):
    """A mask, the wanted `tags` that it selects, and its `population` of listed tags in all."""

    criterion: Criterion
    tags: Sequence[str]
    population: int


class Node(NamedTuple):
    """The wanted tags that share an EPC prefix, as a node of the prefix tree.

    `tag_spec` is a pattern that fits all those tags, and `fits` counts the listed tags that it
    fits.
    """

    group: MaskGroup
    tag_spec: TagSpec
    fits: int
    children: tuple["Node", ...]

    def walk(self) -> Iterator["Node"]:
        """Yield this node and every node below it."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += node.children


def prefix_tree(shelf: ShelfIndex, wanted: Sequence[str]) -> Node:
    """Return the root of a binary tree that groups the wanted tags by their EPCs' prefixes."""
    epcs, width = sorted(wanted), shelf.width_bits
    keys = [shelf.keys[shelf.places[epc]] for epc in epcs]

    def node(start: int, end: int) -> Node:
        first, free = keys[start], (keys[start] ^ keys[end - 1]).bit_length()
        children: tuple[Node, ...] = ()
        length, care = min(len(epcs[start]), len(epcs[end - 1])) * 4, -1
        if free:
            middle = bisect_left(keys, keys[end - 1] >> free - 1 << free - 1, start, end)
            children = node(start, middle), node(middle, end)
            care = ~(first ^ keys[middle])
        for child in children:
            length = min(length, child.tag_spec.bits)
            care &= child.tag_spec.care << width - child.tag_spec.bits
        care = care >> width - length & (1 << length) - 1
        tag_spec = TagSpec(length, care, first >> width - length & care)
        prefix = min(width - free, length, MAX_MASK_BITS)
        low = first >> width - prefix << width - prefix
        among = shelf.keys[
            bisect_left(shelf.keys, low) : bisect_left(shelf.keys, low + (1 << width - prefix))
        ]
        care <<= width - length
        fits = sum(not (key ^ first) & care for key in among)
        criterion = Criterion(EPC_START_BITS, hex_bits(epcs[start])[:prefix], assert_sl=True)
        return Node(MaskGroup(criterion, epcs[start:end], len(among)), tag_spec, fits, children)

    return node(0, len(epcs))


def by_category_id(shelf: ShelfIndex, wanted: Sequence[str]) -> Iterator[MaskGroup]:
    """Yield a group for each category with wanted tags, selected by its category ID."""
    chosen = set(wanted)
    for category in shelf.tag_list.categories:
        if tags := [epc for epc in category.epcs if epc in chosen]:
            yield MaskGroup(
                category_criterion(category.id, shelf.tag_list.layout.id_address),
                tags,
                len(category.epcs),
            )


def by_window(shelf: ShelfIndex, wanted: Sequence[str]) -> list[MaskGroup]:
    """Return groups of wanted tags that happen to share a short run of EPC bits.

    The tags may be of any categories. Runs that few other tags share are preferred.
    """
    places = np.array([shelf.places[epc] for epc in wanted])
    shortest = 4 * min(map(len, wanted))
    varying = np.unpackbits(np.bitwise_or.reduce(shelf.rows ^ shelf.rows[0]))[:shortest]
    found, windows = [], {}
    for start in np.flatnonzero(varying)[-_MOST_STARTS:].tolist():
        byte, skipped = divmod(start, 8)
        three = (
            shelf.rows[:, byte : byte + 3].astype(np.int64)
            << [16, 8, 0][: shelf.rows.shape[1] - byte]
        )
        values = three.sum(axis=1) >> 8 - skipped & 0xFFFF
        windows[start] = values[places]
        ordered = np.sort(values.astype(np.uint16), kind="stable").astype(np.int64)
        # Every length at once: a cell's key is its length, then its value.
        tried = np.arange(2, min(_WINDOW_BITS, shortest - start) + 1)[:, None]
        keys = tried << _WINDOW_BITS | windows[start] >> _WINDOW_BITS - tried
        keys, counts = np.unique(keys, return_counts=True)
        lengths, cells = np.divmod(keys[counts > 1], 1 << _WINDOW_BITS)
        first, after = np.searchsorted(ordered, [cells, cells + 1] << _WINDOW_BITS - lengths)
        columns = np.full_like(cells, start), lengths, cells, counts[counts > 1], after - first
        found.append(np.stack(columns, 1))
    if not found:
        return []
    table = np.concatenate(found)
    extras_a_mask_saved = (table[:, 4] - table[:, 3]) / (table[:, 3] - 1)
    best = table[np.argsort(extras_a_mask_saved, kind="stable")[: _WINDOWS_A_TAG * len(wanted)]]
    groups: dict[tuple[str, ...], MaskGroup] = {}
    for start, length, cell, _, selected in best.tolist():
        members = np.flatnonzero(windows[start] >> _WINDOW_BITS - length == cell).tolist()
        tags = tuple(wanted[member] for member in members)
        criterion = Criterion(EPC_START_BITS + start, f"{cell:0{length}b}", assert_sl=True)
        groups.setdefault(tags, MaskGroup(criterion, tags, selected))
    return list(groups.values())
