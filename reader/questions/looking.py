"""Running a question's passes, and looking again until no tag should have been missed."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from math import ceil

import numpy as np

from reader.collecting.collector import Collector
from reader.interrogator.contract import Interrogator
from reader.interrogator.passes import InterruptedPassError
from reader.lists.tag_list import TagList
from reader.meter import Meter
from reader.options import Collect, SurveyOptions
from reader.questions.strategies import Prices, Strategy
from reader.result import Status
from reader.selects import second_looks
from reader.selects.plan import Pass, TagSpec, chain, whole_epc
from wire.gen2.commands import MAX_MASK_BITS

_MOST_LOOKS = 2 * second_looks.MAX_LOOKS
_FEWEST_TO_JUDGE_BY = 10  # one late tag among one or two does not mean that most are missed
_USUAL_SHARE = 0.005  # of the tags that select unforeseen; it only sizes the first frame


class Looking:
    """`tally` holds all that has been heard, also after a LinkError."""

    def __init__(
        self,
        interrogator: Interrogator,
        tag_list: TagList,
        options: SurveyOptions,
        meter: Meter,
        seed: int,
        planning: Callable[[], AbstractContextManager[None]],
    ) -> None:
        self._interrogator, self._options, self._meter = interrogator, options, meter
        self._list, self._random = tag_list, np.random.default_rng(seed)
        self._collector = Collector(interrogator, tag_list, options, meter, self._random, planning)
        self.tally = self._collector.tally

    def probe(self, most: int) -> list[str]:
        """What a thin slice of the shelf stores. It also times a reader."""
        shelf = self._collector.shelf
        criterion = shelf.slice_around(shelf.epcs[self._random.integers(len(shelf))], most)
        self._look([Pass(None, chain([criterion], None), (), expected=most)], again=True)
        return [info for info in self.tally.read.values() if info]

    def sweep(self, microseconds: float) -> bool:
        """As read-all does. Whether silence can be trusted."""
        tally, listed = self.tally, self._list.epcs

        def unanswered() -> list[str]:
            return [epc for epc in listed if epc not in tally.read]

        list(self._collector.look([Pass(None, (), listed)]))
        list(self._collector.look_again(unanswered, microseconds))
        return all(tally.asked[epc] is Status.SILENT for epc in unanswered())

    def follow(self, strategy: Strategy, prices: Prices) -> bool:
        """Whether silence can be trusted.

        A tag that misses a Select may keep quiet, and nothing shows it. So the passes run again,
        unless enough frames are known to have got through. See `second_looks`.
        """
        if not strategy.chains:
            return True
        tally, probed = self.tally, set(self.tally.read)
        wakes = strategy.wakes + _USUAL_SHARE * len(self._list.epcs)
        passes = [
            Pass(None, c, (), expected=ceil(wakes / len(strategy.chains))) for c in strategy.chains
        ]

        def woke(*, wrongly: bool) -> set[str]:
            read = ((epc, info) for epc, info in tally.read.items() if info)
            return {epc for epc, info in read if strategy.should_sleep(epc, info) == wrongly}

        unfinished = self._look(passes, again=False)
        bad_air = bool(tally.faults or woke(wrongly=True) - probed)
        lacking = second_looks.ENOUGH_READS - len(tally.read) - strategy.proofs
        if not bad_air and lacking > 0 and prices.proof_us(lacking) < prices.again_us(strategy):
            before = woke(wrongly=False)
            self.probe(prices.proof_tags(lacking))
            bad_air = bool(tally.faults or woke(wrongly=False) - before)
        doubt = second_looks.Doubt(len(tally.read) + strategy.proofs, tally.faults)
        if bad_air:
            doubt.alarm()
        for _ in range(_MOST_LOOKS):
            if unfinished:
                doubt.alarm()
            if doubt.tolerable:
                break
            # Naming a tag that has answered brings back those that took themselves for read.
            known = tuple(sorted(tally.seen)[:1]) if bad_air or unfinished else ()
            before = woke(wrongly=False)
            unfinished = self._look([replace(passes[0], tags=known), *passes[1:]], again=True)
            after = woke(wrongly=False)
            doubt.looked(len(after - before), max(len(after), _FEWEST_TO_JUDGE_BY))
            bad_air |= after != before
        return doubt.tolerable and not unfinished

    def read_the_rest(self) -> bool:
        """Tags that were heard but not read; then those with fewer words than were asked for.

        Whether every tag that was heard has replied to a Read.
        """
        tally, selected = self.tally, set(self.tally.seen)

        def insist(options: SurveyOptions) -> None:
            for _ in range(second_looks.MAX_LOOKS):
                self._read(sorted(selected.difference(tally.read)), options)

        insist(self._options)
        if self._options.info_words:
            tally.read = {epc: info for epc, info in tally.read.items() if info}
            insist(replace(self._options, info_words=0))
        # These Selects may select neighbours too, which nobody asked for or meant to read.
        tally.seen = selected.union(epc for epc, info in tally.read.items() if info)
        return selected <= tally.read.keys()

    def _read(self, epcs: Sequence[str], options: SurveyOptions) -> None:
        if not epcs:
            return
        collector, places = self._collector, self._collector.shelf.places
        if listed := [epc for epc in epcs if epc in places]:
            planner = collector.planner(listed, quick=True)
            reading = planner.choose(collector.costs, Collect.AUTO, last=True)
            self._look(reading.passes, again=True, options=options, patterns=reading.patterns)
        criteria = ((epc, whole_epc(epc, assert_sl=True)) for epc in epcs if epc not in places)
        passes = [
            Pass(
                None, chain([criterion._replace(mask=criterion.mask[:MAX_MASK_BITS])], None), (epc,)
            )
            for epc, criterion in criteria
        ]
        if passes:
            self._look(passes, again=True, options=options)

    def _look(
        self,
        passes: Sequence[Pass],
        *,
        again: bool,
        options: SurveyOptions | None = None,
        patterns: Sequence[TagSpec] | None = None,
    ) -> bool:
        """Whether an inventory ended with tags still answering."""
        unfinished = False
        try:
            for report in self._interrogator.run_passes(
                passes, options or self._options, self._meter, tag_specs=patterns, again=again
            ):
                self.tally.add(None, report)
                unfinished |= report.cut_short or report.unseen is not Status.SILENT
        except InterruptedPassError as error:
            self.tally.add(None, error.report)
            raise
        return unfinished
