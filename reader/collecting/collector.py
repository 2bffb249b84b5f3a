"""Choosing the quickest way to read some tags, running it, and looking again for the silent."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property

import numpy as np

from reader.collecting.tally import Tally
from reader.interrogator.contract import Interrogator
from reader.interrogator.passes import InterruptedPassError
from reader.lists.tag_list import TagList
from reader.meter import Meter
from reader.options import Collect, SurveyOptions
from reader.selects import second_looks
from reader.selects.costs import Costs, mean_epc_bits
from reader.selects.groups import Group
from reader.selects.plan import Pass, Reading, TagSpec
from reader.selects.planner import Planner
from reader.selects.shelf_index import ShelfIndex
from reader.selects.strategies import mask_passes, priced, singles

_PROBE_TAGS = 32
# A probe may cost this share of reading everything, and is worth it for plans this much longer.
_PROBE_SHARE, _PROBE_WORTH = 0.07, 3


class Collector:
    """Every method that runs passes yields each one as it ends, with `tally` up to date."""

    def __init__(
        self,
        interrogator: Interrogator,
        tag_list: TagList,
        options: SurveyOptions,
        meter: Meter,
        random: np.random.Generator,
        planning: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        self._interrogator, self._tag_list, self._options = interrogator, tag_list, options
        self._meter, self._planning = meter, planning
        self._random = random.spawn(1)[0]  # leaves later draws as they would be on any link
        self.tally = Tally()
        self._missed = False  # whether a look is known to have missed tags
        self._cut_short = False

    @cached_property
    def shelf(self) -> ShelfIndex:
        with self._planning():
            return ShelfIndex(self._tag_list)

    @cached_property
    def _epc_bits(self) -> int:
        return mean_epc_bits(self._tag_list.epcs)

    @property
    def costs(self) -> Costs:
        return replace(self._interrogator.costs(self._options), epc_bits=self._epc_bits)

    def planner(self, wanted: Sequence[str], *, quick: bool = False) -> Planner:
        """A quick one serves while the reader's clock runs, and trusts no category ID."""
        options, shelf = self._options, self.shelf
        with self._planning():
            by_id = not (quick or options.epc_only)
            return Planner(shelf, wanted, options.max_filters, by_id=by_id, quick=quick)

    def choose(self, planner: Planner, collect: str, *, must_time: bool = False) -> Reading:
        """If the reader has not been timed yet, and the survey is long enough, time it first."""
        if not (costs := self.costs).measured:
            with self._planning():
                probe = self._probe(planner.wanted)
                probe_us = priced(probe, cautious := costs.cautious()).microseconds
                best_us = planner.strategies(cautious, collect)[0].microseconds
                whole_us = planner.read_all_us(cautious)
            affordable = best_us + probe_us < (1 + _PROBE_SHARE) * whole_us
            if must_time or (affordable and best_us > _PROBE_WORTH * probe_us):
                list(self.look(probe, again=True, asking=False))
        with self._planning():
            return planner.choose(self.costs.cautious(), collect)

    def _probe(self, wanted: Sequence[str]) -> list[Pass]:
        """A pass of a few tags times a round, and one of some dozens times the air."""
        filters = min(self._options.max_filters or 1, 2)
        few = mask_passes(self.shelf, singles(self.shelf, wanted[:filters]), filters)
        return [*few, self._slice(wanted[-1], _PROBE_TAGS, set(wanted))]

    def _slice(self, anchor: str, most: int, wanted: set[str]) -> Pass:
        criterion = self.shelf.slice_around(anchor, most)
        selected = self.shelf.listed(self.shelf.selected(criterion))
        group = Group(criterion, [epc for epc in selected if epc in wanted], len(selected))
        return next(mask_passes(self.shelf, [group], 1))

    def look(
        self,
        passes: Sequence[Pass],
        patterns: Sequence[TagSpec] | None = None,
        *,
        again: bool = False,
        asking: bool = True,
    ) -> Iterator[Pass]:
        """Unless `asking`, a tag that keeps silent has not had its turn."""
        known, heard = set(self.tally.seen), set[str]()
        reports = self._interrogator.run_passes(
            passes, self._options, self._meter, tag_specs=patterns, again=again
        )
        try:
            for each, report in zip(passes, reports, strict=True):
                self.tally.add(each if asking else None, report)
                heard |= report.seen
                self._cut_short |= report.cut_short
                yield each
        except InterruptedPassError as error:
            self.tally.add(None, error.report)
            raise
        # Tags that have answered before show whether a look finds all that it selects.
        selected = (epc for each in passes if not each.enough for epc in (*each.tags, *each.extra))
        self._missed |= self._cut_short or not heard.issuperset(known.intersection(selected))

    def look_again(
        self, unanswered: Callable[[], Sequence[str]], first_us: float
    ) -> Iterator[Pass]:
        """Until the tags that are still `unanswered` may be called silent. See `second_looks`."""
        tally = self.tally
        doubt = second_looks.Doubt(len(tally.read), tally.faults)
        if doubt.tolerable and not self._missed and (silent := unanswered()):
            heard = tally.seen.intersection(silent)
            yield from self.look(self._spot_check(silent, first_us), again=True)
            self._missed |= len(tally.seen.intersection(silent)) > len(heard)
        for _ in range(second_looks.MAX_LOOKS):
            if self._missed:
                doubt.alarm()
            if doubt.tolerable or not (silent := unanswered()):
                return
            self._cut_short = False
            yield from self.look_for(silent)
            doubt.looked(sum(epc in tally.read for epc in silent), len(tally.read))
            self._missed = self._cut_short

    def look_for(self, silent: Sequence[str]) -> Iterator[Pass]:
        """Once more, by EPC, in the quickest way."""
        planner = self.planner(silent, quick=True)
        with self._planning():
            reading = planner.choose(self.costs, Collect.AUTO, last=True)
        return self.look(reading.passes, reading.patterns, again=True)

    def _spot_check(self, silent: Sequence[str], first_us: float) -> list[Pass]:
        """As many silent tags as a small share of the time allows, and any that went unread."""
        costs, shelf = self.costs, self.shelf
        filters = self._options.max_filters or len(silent)
        with self._planning():
            budget_us = second_looks.SPOT_CHECK_SHARE * first_us - costs.batches_us(1)
            pass_us = costs.round_us + filters * costs.select_us(32)
            count = min(len(silent), filters * (1 + int(max(0, budget_us) / pass_us)))
            chosen = [silent[n] for n in self._random.choice(len(silent), count, False).tolist()]
            most = int(budget_us / (costs.present * (costs.find_us + costs.read_us)))
            passes = []
            if most * len(silent) > count * len(shelf):
                # Where many tags are silent, one mask across the shelf tries more of them.
                passes, chosen = [self._slice(chosen[0], most, set(silent))], []
            unread = (epc for epc in silent if epc in self.tally.seen)
            chosen = list(dict.fromkeys([*chosen, *unread]))
            return [*passes, *mask_passes(shelf, singles(shelf, chosen), filters)]
