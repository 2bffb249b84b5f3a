"""Running a question's passes, until 99% of the tags that meet it should have been heard."""

from collections.abc import Sequence
from dataclasses import replace

from reader.collection.collector import Collector
from reader.presence.asking import ask_openly
from reader.presence.presence import Attempt
from reader.questions.chains import UNKNOWN_SHELF, controls
from reader.questions.question import Question
from reader.result import Status
from reader.selects.plan import Pass, Way, crc_slice
from reader.selects.strategies import Strategy


class Attempts:
    """`presence` is the account that the answer rests on."""

    def __init__(self, question: Question, collector: Collector) -> None:
        self._question, self._collector, self._tally = question, collector, collector.tally
        self._context, self.presence = collector.context, collector.presence

    def follow(self, strategy: Strategy) -> bool:
        """Whether the answer is sure."""
        passes, listed = list(strategy.passes()), self._context.tag_list.epcs
        if not passes:
            return True
        if strategy.way is Way.SWEEP:
            list(self._collector.run(passes))
            self._collector.ask_again(enough=self._sure)
            # Tags that are on no list cannot be asked for by name. A few hardly matter.
            if 100 * len(self._tally.seen.difference(listed)) <= len(self._tally.seen):
                return self._read_the_rest() and self._sure() and not self._collector.garbled()
            passes = [Pass(None, (), (), expected=len(self._tally.seen))]
        return self._repeat(passes, strategy) & self._read_the_rest()

    def _sure(self) -> bool:
        verdicts = (self._question.verdict(epc, info) for epc, info in self._tally.values())
        return self.presence.sure_of(sum(map(bool, verdicts)))

    def _repeat(self, passes: list[Pass], strategy: Strategy) -> bool:
        """Silence alone shows nothing, so each attempt also hears a slice of the shelf."""
        context = self._context
        self.presence = presence = context.presence(listed=False)
        first = self._attempt(passes, strategy, again=False)
        wanted = controls(self._collector.costs())
        bits = (len(context.tag_list.epcs) or UNKNOWN_SHELF) // max(1, wanted - len(first.heard))
        bits, pattern = bits.bit_length() - 1, f"{self._collector.random.integers(1 << 16):016b}"
        both, control = first, list[Pass]()
        while 2 * len(both.heard) < wanted + wanted * (not control) and (not control or bits >= 0):
            control = [Pass(None, (crc_slice(pattern[: max(0, bits)]),), (), expected=wanted)]
            both, bits = _joined(first, self._attempt(control)), bits - 1 - (bits > 1)

        def attempt() -> Attempt:
            made = _joined(self._attempt(passes, strategy), self._attempt(control))
            return made._replace(silent=[epc for epc in presence.heard if epc not in made.heard])

        presence.note(both)
        thorough = context.options.thorough
        with context.planning():
            return ask_openly(presence, attempt, self._collector.hop, self._sure, thorough=thorough)

    def _attempt(
        self, passes: Sequence[Pass], strategy: Strategy | None = None, *, again: bool = True
    ) -> Attempt:
        """A tag that is heard only because it missed a Select is a fault, and no control."""
        made = Attempt(set(), open=True)
        with self._context.planning(on=False):
            for _, report in self._collector.run(passes, again=again):
                read = {(each.epc, each.words) for each in report.sightings if each.words}
                fitting = {e for e, words in read if not (strategy and strategy.deselect(e, words))}
                unfinished = report.cut_short or report.unseen is not Status.SILENT
                faults = report.faults + (unfinished or len(fitting) < len(dict(read)))
                heard = fitting if strategy else report.read.keys()
                made = _joined(made, Attempt(report.touched, (), heard, len(report.read), faults))
        return made

    def _read_the_rest(self) -> bool:
        """Tags that were heard but not read; then those with fewer words than were asked for.

        Whether every tag that was heard has replied to a Read.
        """
        tally, options, heard = self._tally, self._context.options, set(self._tally.seen)
        for words in dict.fromkeys((options.info_words, 0)):
            if not words:
                tally.read = {e: v for e, v in tally.read.items() if v or not options.info_words}
            context = replace(self._context, options=replace(options, info_words=words))
            Collector(context, tally=tally).read(sorted(heard.difference(tally.read)))
        # These Selects may select neighbours too, which nobody asked for or meant to read.
        tally.seen = heard.union(epc for epc, _ in tally.values())
        return heard <= tally.read.keys()


def _joined(one: Attempt, other: Attempt) -> Attempt:
    tunings, heard = {*one.tunings, *other.tunings}, {*one.heard, *other.heard}
    return Attempt(tunings, (), heard, one.reads + other.reads, one.faults + other.faults, True)
