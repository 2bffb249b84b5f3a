"""The quickest way to get some tags read: by masks, by a sweep, by both, or by reading all."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import mode

import numpy as np

from reader.options import CollectBy
from reader.selects.costs import LONE_MASK_BITS, Costs
from reader.selects.groups import MaskGroup, Node, by_category_id, by_window, prefix_tree
from reader.selects.plan import Pass, TagSpec, Way, chain
from reader.selects.shelf_index import ShelfIndex
from reader.selects.strategies import (
    Strategy,
    everything,
    mask_passes,
    priced,
    selected_us,
    singles,
)
from wire.tags.masks import Flags

MOST_MASKS_A_PASS = 32
_BEST_TURNS = 1.25  # even a tag's best antenna misses it on one channel in ten, and others then ask
# Chance agreements between tags are worth looking for only in a thin sample.
_WINDOW_SHARE, _MOST_WINDOW_TAGS = 0.125, 2000


def _filters(costs: Costs) -> int:
    return min(costs.most_filters, MOST_MASKS_A_PASS)


class Planner:
    """Prices the ways of getting the `wanted` tags read, so that the quickest can be chosen.

    Args:
        shelf: The listed tags.
        wanted: The EPCs to read.
        by_id: Whether masks on the category ID may be used.
        quick: Whether to try fewer masks, to save planning time.
        antennas: The antennas in use. If there are several, each mask is sent on just one. The
            others are tried later, when silent tags are asked again.

    Attributes:
        own: A protocol's own passes, which compete with the planner's.
    """

    def __init__(
        self,
        shelf: ShelfIndex,
        wanted: Sequence[str],
        *,
        by_id: bool = False,
        quick: bool = False,
        antennas: Sequence[int] = (),
    ) -> None:
        self._shelf, self.wanted, self._antennas = shelf, wanted, antennas
        self.own: Sequence[Pass] = ()
        self._tree = prefix_tree(shelf, wanted)
        self._singles = dict(zip(wanted, singles(shelf, wanted), strict=True))
        self._shared_groups = [node.group for node in self._tree.walk() if node.children]
        if by_id:
            self._shared_groups += by_category_id(shelf, wanted)
        thin = len(wanted) <= min(_WINDOW_SHARE * len(shelf), _MOST_WINDOW_TAGS)
        self._groups = self._shared_groups + (
            by_window(shelf, wanted) if thin and not quick else []
        )

    def strategies(self, costs: Costs, collect: str) -> list[Strategy]:
        """Return every strategy that the option `collect` allows, each with its price."""
        found = [priced(self.own, costs)] if self.own and collect != CollectBy.SWEEP else []
        if collect == CollectBy.AUTO:
            found += [everything(self._shelf, self.wanted, costs), self._masks(costs)]
        if collect != CollectBy.MASKS:
            found += self._sweeps(costs, leaving_out=collect == CollectBy.AUTO)
        return found or [self._masks(costs)]

    def _mask_us(self, group: MaskGroup, costs: Costs) -> float:
        """Return the time of a group's mask, together with the tags that it selects."""
        tags_us = costs.present * group.population * selected_us(costs)
        return costs.mask_us(len(group.criterion.mask)) + tags_us

    def _antenna_of(self, group: MaskGroup) -> int:
        best = (self._shelf.tag_list.antennas.get(epc, 0) for epc in group.tags)
        return mode([each for each in best if each in self._antennas] or self._antennas[:1])

    def _antennas_asked(self, costs: Costs) -> float:
        """How many antennas ask for a tag, on average, until one hears it."""
        known = sum(epc in self._shelf.tag_list.antennas for epc in self.wanted) / len(self.wanted)
        if_there = known * _BEST_TURNS + (1 - known) * (costs.antennas + 1) / (costs.overlap + 1)
        there = min(1, costs.present)
        return there * if_there + (1 - there) * costs.antennas

    def _cover(self, tags: Iterable[str], costs: Costs) -> list[MaskGroup]:
        """Choose masks for these tags greedily, by their time for each newly covered tag."""
        waiting = dict.fromkeys(tags)
        alone_us = self._mask_us(self._singles[self.wanted[0]], costs)
        prices = [self._mask_us(group, costs) for group in self._groups]
        heap = [(prices[n] / len(group.tags), n) for n, group in enumerate(self._groups)]
        heapq.heapify(heap)
        chosen = []
        while heap and heap[0][0] < alone_us:
            hoped_us, number = heapq.heappop(heap)
            group = self._groups[number]
            if not (new := [epc for epc in group.tags if epc in waiting]):
                continue
            if (each_us := prices[number] / len(new)) > hoped_us:
                heapq.heappush(heap, (each_us, number))
                continue
            chosen.append(group._replace(tags=new))
            for epc in new:
                del waiting[epc]
        return chosen + [self._singles[epc] for epc in waiting]

    def _masks(self, costs: Costs, tags: Iterable[str] | None = None) -> Strategy:
        turns, costs, staged = (
            self._antennas_asked(costs),
            costs.single or costs,
            bool(costs.single),
        )
        # A mask goes out on one reader, so it cannot serve tags that are in different zones.
        zones, readers = defaultdict(list), self._shelf.tag_list.readers if staged else {}
        for epc in self.wanted if tags is None else tags:
            zones[readers.get(epc)].append(epc)
        groups = [group for zone in zones.values() for group in self._cover(zone, costs)]
        filters = _filters(costs)
        selected, wanted = sum(g.population for g in groups), sum(len(g.tags) for g in groups)
        asking_us = costs.batches_us(-(-len(groups) // filters))
        asking_us += sum(costs.select_us(len(group.criterion.mask)) for group in groups)
        others_us = costs.present * (selected - wanted) * selected_us(costs)

        def passes() -> Iterator[Pass]:
            by_antenna = defaultdict(list)
            for group in groups:
                by_antenna[self._antenna_of(group) if staged else 0].append(group)
            for antenna, own in sorted(by_antenna.items()):
                yield from mask_passes(self._shelf, own, filters, antenna)

        # A tag that its first antenna misses is asked for by itself on the others.
        asking_us += staged * (turns - 1) * wanted * costs.mask_us(LONE_MASK_BITS)
        return Strategy(Way.MASKS, asking_us + others_us + costs.tags_us(wanted), passes)

    def _sweeps(self, costs: Costs, *, leaving_out: bool) -> Iterator[Strategy]:
        """Yield a sweep, which is one inventory that reads only the tags that TagSpecs fit.

        With `leaving_out`, also yield a mix, in which large groups are left out of the sweep, and
        their wanted tags are selected by masks.
        """
        tag_specs, fitted = self._tag_specs(costs)
        reads = costs.present * fitted
        requests = len(tag_specs or ()) * costs.requests_a_tag_spec
        fixed_us = costs.batches_us(1) + requests * costs.request_us + reads * costs.read_us
        root = self._tree.group
        sweep_us = fixed_us + costs.present * root.population * costs.find_us
        yield Strategy(Way.SWEEP, sweep_us, lambda: mask_passes(self._shelf, [root], 1), tag_specs)
        if leaving_out and (crowds := self._crowds(costs)):
            sl_off = np.logical_or.reduce(
                [self._shelf.selected(crowd.criterion) for crowd in crowds]
            )
            masks = self._masks(costs, (e for e in self.wanted if sl_off[self._shelf.places[e]]))
            swept = int(np.count_nonzero(~sl_off))
            mix_us = fixed_us + costs.present * swept * costs.find_us + masks.microseconds
            yield Strategy(
                Way.MIX,
                mix_us,
                lambda: [*self._sweep_without(crowds, sl_off), *masks.passes()],
                tag_specs,
            )

    def _crowds(self, costs: Costs) -> list[MaskGroup]:
        """Return the groups that it saves most time to leave out of a sweep, one per filter."""
        alone_us = self._mask_us(self._singles[self.wanted[0]], costs.single or costs)

        def saved_us(group: MaskGroup) -> float:
            return costs.present * group.population * costs.find_us - len(group.tags) * alone_us

        crowds: list[MaskGroup] = []
        taken: set[str] = set()
        for group in sorted(
            (g for g in self._shared_groups if saved_us(g) > 0), key=saved_us, reverse=True
        ):
            if len(crowds) < _filters(costs) and taken.isdisjoint(group.tags):
                crowds.append(group)
                taken.update(group.tags)
        return crowds

    def _sweep_without(self, crowds: Sequence[MaskGroup], sl_off: Flags) -> Iterator[Pass]:
        swept = self._shelf.listed(~sl_off)
        if tags := tuple(epc for epc in swept if epc in self._singles):
            selects = chain([crowd.criterion._replace(assert_sl=False) for crowd in crowds], None)
            yield Pass(None, selects, tags, tuple(e for e in swept if e not in self._singles))

    def _tag_specs(self, costs: Costs) -> tuple[tuple[TagSpec, ...] | None, int]:
        """The cheapest TagSpecs that fit every wanted tag, and how many listed tags they fit."""
        if costs.max_tag_specs is None:
            return None, len(self.wanted)
        read_us = costs.present * costs.read_us

        def best(node: Node, tag_spec_us: float) -> tuple[float, list[Node]]:
            whole_us = tag_spec_us + node.fits * read_us
            if node.fits > len(node.group.tags) and node.children:
                left_us, left = best(node.children[0], tag_spec_us)
                right_us, right = best(node.children[1], tag_spec_us)
                if left_us + right_us < whole_us:
                    return left_us + right_us, left + right
            return whole_us, [node]

        tag_spec_us = costs.requests_a_tag_spec * costs.request_us
        while len(nodes := best(self._tree, tag_spec_us)[1]) > max(1, costs.max_tag_specs):
            tag_spec_us = 1.3 * tag_spec_us + read_us / 10  # dearer TagSpecs make for fewer
        return tuple(node.tag_spec for node in nodes), sum(node.fits for node in nodes)
