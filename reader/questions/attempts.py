"""Running a question's passes, until 99% of the tags that meet it should have been heard."""

from dataclasses import replace

from reader.collection.collector import Collector
from reader.options import Collect
from reader.presence.asking import ask_openly
from reader.presence.presence import Attempt
from reader.questions.chains import UNKNOWN_SHELF, attempts, controls
from reader.questions.question import Question
from reader.result import Status
from reader.selects.plan import Pass, Way, crc_slice
from reader.selects.strategies import Strategy


class Attempts:
    """`presence` is the account that the answer rests on."""

    def __init__(self, question: Question, collector: Collector) -> None:
        self._question, self._collector, self._tally = question, collector, collector.tally
        self._context, self.presence = collector.context, collector.presence
        self._hearer, self._fitting = collector, set[str]()
        self.way: Way | None = None

    def follow(self, strategy: Strategy) -> bool:
        """Whether the answer is sure. Masks give way to a sweep if they prove slower."""
        passes, self.way = list(strategy.passes()), strategy.way
        sure = not passes or (self.way is Way.MASKS and self._repeat(passes, strategy))
        if self.way is Way.SWEEP:
            sure = self._sweep()
        return self._read_the_rest() and sure

    def _sweep(self) -> bool:
        collector, listed, seen = self._collector, self._context.tag_list.epcs, self._tally.seen
        self.presence, self._hearer = collector.presence, collector
        list(collector.run([Pass(None, (), listed, expected=None if listed else UNKNOWN_SHELF)]))
        collector.ask_again(enough=self._sure)
        # Tags that are on no list cannot be asked for by name. A few hardly matter.
        if 100 * len(seen.difference(listed)) <= len(seen):
            return self._sure() and self._tally.seen.issuperset(collector.garbled())
        return self._repeat([Pass(None, (), (), expected=len(seen))], None)

    def _sure(self) -> bool:
        matches = [epc for epc, info in self._tally.values() if self._question.verdict(epc, info)]
        return self.presence.sure_of(len(matches)) and not self.presence.unlike_the_rest({*matches})

    def _repeat(self, passes: list[Pass], strategy: Strategy | None) -> bool:
        context = self._context
        self.presence = presence = context.presence(listed=False)
        first, control = self._with_controls(self._attempt(passes, strategy, again=False))
        presence.note(first)
        # Until something is amiss, a tag need not be read again each time that it is heard.
        if context.reads and strategy:
            self._hearer = Collector(replace(context, reads=False))

        def attempt() -> Attempt:
            start = context.seconds().survey
            made = _joined(self._attempt(passes, strategy), self._attempt(control))
            if self._sweep_is_quicker(1e6 * (context.seconds().survey - start)):
                self.way = Way.SWEEP
            return made._replace(silent=[epc for epc in presence.heard if epc not in made.heard])

        def enough() -> bool:
            return self._sure() or (strategy is not None and self.way is Way.SWEEP)

        thorough = context.options.thorough
        with context.planning():
            ask_openly(presence, attempt, self._collector.hop, enough, thorough=thorough)
            self.way = strategy.way if strategy and self._sure() else self.way
            return self._sure()

    def _sweep_is_quicker(self, attempt_us: float) -> bool:
        """Than the attempts that are usually needed. More tags may answer than was foreseen."""
        options, costs = self._context.options, self._collector.costs()
        listed = 0 if options.thorough else len(self._context.tag_list.epcs)
        dearer = (attempts(costs) - 1) * attempt_us > costs.all_us(listed)
        return dearer and listed > 0 and options.collect != Collect.MASKS

    def _with_controls(self, first: Attempt) -> tuple[Attempt, list[Pass]]:
        """Silence alone shows nothing. So if few tags answer, a slice of the shelf is asked too."""
        wanted = controls(self._collector.costs())
        shelf = len(self._context.tag_list.epcs) or UNKNOWN_SHELF
        length = max(1, shelf // max(1, wanted - len(first.heard))).bit_length() - 1
        bits = f"{self._collector.random.integers(1 << 16):016b}"
        both, control = first, []
        while 3 * len(both.heard) < 2 * wanted and length >= 0:
            control = [Pass(None, (crc_slice(bits[:length]),), (), expected=wanted)]
            both, length = _joined(first, self._attempt(control)), length - 1
        return both, control

    def _attempt(
        self, passes: list[Pass], strategy: Strategy | None = None, *, again: bool = True
    ) -> Attempt:
        """The passes then expect as many tags as they have heard."""
        made, tally = Attempt(set(), open=True), self._tally
        with self._context.planning(on=False):
            for place, (each, report) in enumerate(self._hearer.run(passes[:], again=again)):
                passes[place] = replace(each, expected=len(report.seen) + 1)
                faults = report.faults + (report.cut_short or report.unseen is not Status.SILENT)
                heard = report.read.keys()
                made = _joined(made, Attempt(report.touched, (), heard, len(heard), faults))
        if strategy is None:
            return made
        new = set(made.heard).difference(self._fitting)
        tally.seen |= new
        self._read(new, self._context.options.info_words)
        unfit = {
            e for e in new if all(strategy.deselect(e, each) for each in tally.read.get(e, ()))
        }
        self._fitting |= new - unfit
        if unfit:  # they missed a Select, or have twins that hold other words
            self._hearer = self._collector
        return made._replace(heard=set(made.heard) - unfit, faults=made.faults + bool(unfit))

    def _read(self, epcs: set[str], words: int) -> None:
        if unread := sorted(epcs.difference(self._tally.read)):
            options = replace(self._context.options, info_words=words)
            reader = Collector(replace(self._context, options=options), tally=self._tally)
            reader.shelf, heard = self._collector.shelf, set(self._tally.seen)
            reader.read(unread)
            # Its Selects may select neighbours too, which nobody asked for or meant to read.
            self._tally.seen = heard.union(epc for epc, _ in self._tally.values())

    def _read_the_rest(self) -> bool:
        """Tags that were heard but not read; then those with fewer words than were asked for.

        Whether every tag that was heard has replied to a Read.
        """
        tally, words, heard = self._tally, self._context.options.info_words, set(self._tally.seen)
        self._read(heard, words)
        if words:
            tally.read = {epc: infos for epc, infos in tally.read.items() if infos}
            self._read(heard, 0)
        return heard <= tally.read.keys()


def _joined(one: Attempt, other: Attempt) -> Attempt:
    tunings, heard = {*one.tunings, *other.tunings}, {*one.heard, *other.heard}
    return Attempt(tunings, (), heard, one.reads + other.reads, one.faults + other.faults, True)
