"""The quickest way to get some tags read: by masks, by a sweep, by both, or by reading all."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from math import ceil

import numpy as np

from reader.options import Collect
from reader.selects import second_looks
from reader.selects.costs import Costs
from reader.selects.groups import Group, Node, by_category_id, by_window, prefix_tree
from reader.selects.plan import Pass, Reading, TagSpec, Way, chain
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
# Chance agreements between tags are worth looking for only in a thin sample.
_WINDOW_SHARE, _MOST_WINDOW_TAGS = 0.125, 2000


class Planner:
    """`by_id` allows masks on the category ID. A `quick` planner tries fewer masks.

    `own` is a protocol's own passes, which compete with the planner's.
    """

    def __init__(
        self,
        shelf: ShelfIndex,
        wanted: Sequence[str],
        max_filters: int | None,
        *,
        by_id: bool = False,
        quick: bool = False,
    ) -> None:
        self._shelf, self.wanted = shelf, wanted
        self._filters = min(max_filters or MOST_MASKS_A_PASS, MOST_MASKS_A_PASS)
        self.own: Sequence[Pass] = ()
        self._tree = prefix_tree(shelf, wanted)
        self._singles = dict(zip(wanted, singles(shelf, wanted), strict=True))
        self._wide = [node.group for node in self._tree.walk() if node.children]
        if by_id:
            self._wide += by_category_id(shelf, wanted)
        thin = len(wanted) <= min(_WINDOW_SHARE * len(shelf), _MOST_WINDOW_TAGS)
        self._groups = self._wide + (by_window(shelf, wanted) if thin and not quick else [])

    def choose(self, costs: Costs, collect: str, *, last: bool = False) -> Reading:
        best = self.strategies(costs, collect, last=last)[0]
        seconds = best.microseconds / 1e6, self.read_all_us(costs) / 1e6
        return Reading(best.way, tuple(best.passes()), best.patterns, *seconds)

    def strategies(self, costs: Costs, collect: str, *, last: bool = False) -> list[Strategy]:
        """Every way that `collect` allows, quickest first. Unless `last`, with its second looks."""
        found = [priced(self.own, costs)] if self.own and collect != Collect.SWEEP else []
        if collect == Collect.AUTO:
            found += [everything(self._shelf, self.wanted, costs), self._masks(costs)]
        if collect != Collect.MASKS:
            found += self._sweeps(costs, leaving_out=collect == Collect.AUTO)
        found = found or [self._masks(costs)]
        if not last:
            found = [
                self._with_second_looks(strategy, costs, len(self.wanted)) for strategy in found
            ]
        return sorted(found, key=lambda strategy: strategy.microseconds)

    def read_all_us(self, costs: Costs) -> float:
        whole = everything(self._shelf, self._shelf.epcs, costs)
        return self._with_second_looks(whole, costs, len(self._shelf)).microseconds

    def _with_second_looks(self, strategy: Strategy, costs: Costs, wanted: int) -> Strategy:
        if not costs.requests_a_batch:  # our own passes look twice by themselves
            return strategy
        silent = wanted * max(0.1, 1 - costs.present)
        by_masks_us = costs.batches_us(ceil(silent / self._filters)) + silent * costs.select_us(32)
        there = costs.present * len(self._shelf)
        picking_us = min(silent * costs.request_us, there * costs.read_us)
        by_sweep_us = costs.batches_us(1) + there * costs.find_us + picking_us
        again_us = second_looks.expected_us(
            strategy.microseconds,
            strategy.reads,
            min(by_masks_us, by_sweep_us),
            costs.batches_us(1),
        )
        return strategy._replace(microseconds=strategy.microseconds + again_us)

    def _mask_us(self, group: Group, costs: Costs) -> float:
        """With its share of a pass, and the tags that it selects."""
        start_us = costs.batches_us(costs.passes_a_batch) / costs.passes_a_batch / self._filters
        tags_us = costs.present * group.population * selected_us(costs)
        return start_us + costs.select_us(len(group.criterion.mask)) + tags_us

    def _cover(self, tags: Iterable[str], costs: Costs) -> list[Group]:
        """Greedily, by the time that a mask takes for each tag that it newly covers."""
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
        groups = self._cover(self.wanted if tags is None else tags, costs)
        selected, wanted = sum(g.population for g in groups), sum(len(g.tags) for g in groups)
        reads = costs.present * (wanted if costs.max_tag_specs is None else selected)
        microseconds = (
            costs.batches_us(-(-len(groups) // self._filters))
            + sum(costs.select_us(len(group.criterion.mask)) for group in groups)
            + costs.present * selected * costs.find_us
            + reads * costs.read_us
        )
        return Strategy(
            Way.MASKS, microseconds, reads, lambda: mask_passes(self._shelf, groups, self._filters)
        )

    def _sweeps(self, costs: Costs, *, leaving_out: bool) -> Iterator[Strategy]:
        """One inventory that reads only what the TagSpecs fit; also, with its crowds left out."""
        patterns, fitted = self._tag_specs(costs)
        reads = costs.present * fitted
        requests = len(patterns or ()) * costs.requests_a_tag_spec
        fixed_us = costs.batches_us(1) + requests * costs.request_us + reads * costs.read_us
        root = self._tree.group
        sweep_us = fixed_us + costs.present * root.population * costs.find_us
        yield Strategy(
            Way.SWEEP, sweep_us, reads, lambda: mask_passes(self._shelf, [root], 1), patterns
        )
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
                reads,
                lambda: [*self._without(crowds, sl_off), *masks.passes()],
                patterns,
            )

    def _crowds(self, costs: Costs) -> list[Group]:
        """The groups that are quickest left out of a sweep, as many as there are filters."""
        alone_us = self._mask_us(self._singles[self.wanted[0]], costs)

        def saved_us(group: Group) -> float:
            return costs.present * group.population * costs.find_us - len(group.tags) * alone_us

        crowds: list[Group] = []
        taken: set[str] = set()
        for group in sorted((g for g in self._wide if saved_us(g) > 0), key=saved_us, reverse=True):
            if len(crowds) < self._filters and taken.isdisjoint(group.tags):
                crowds.append(group)
                taken.update(group.tags)
        return crowds

    def _without(self, crowds: Sequence[Group], sl_off: Flags) -> Iterator[Pass]:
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
