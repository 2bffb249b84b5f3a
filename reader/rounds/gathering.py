"""From the samples of ordinary tags to their outcomes, by way of a collector."""

from collections.abc import Iterator, Sequence

from reader.collecting.collector import Collector
from reader.lists.layout import MemoryLayout
from reader.options import Collect
from reader.result import Status
from reader.rounds.context import Context, Outcome
from reader.rounds.recovery.ordinary import Singling
from reader.rounds.recovery.second_looks import recovering
from reader.rounds.recovery.unread import UnreadWitnesses
from reader.selects.plan import CategoryPlan, Pass, Reading
from reader.selects.strategies import priced
from reader.wording import counted
from wire.errors import LinkError

LINK_FAILED = "the link failed before it was collected"


def collector_for(context: Context) -> Collector:
    return Collector(
        context.interrogator,
        context.tag_list,
        context.options,
        context.meter,
        context.random,
        context.planning,
    )


def how_to_collect(context: Context) -> str:
    """Where every bit is measured, a protocol's own masks are what there is to study."""
    usual = Collect.MASKS if context.interrogator.abilities.raw_frames else Collect.AUTO
    return context.options.collect or usual


class Gathering:
    """Gives each category's outcome as soon as nothing more can be learnt of it."""

    def __init__(
        self, context: Context, plans: Sequence[CategoryPlan], collector: Collector
    ) -> None:
        self._context, self._collector, self._tally = context, collector, collector.tally
        self._open = {plan.category.id: plan for plan in plans}
        self._owners = {epc: plan.category.id for plan in plans for epc in plan.sample}
        self._waiting = {plan.category.id: set(plan.sample) for plan in plans}
        # Our own inventories give each outcome at once, and `recovering` looks again.
        self._sure = context.interrogator.abilities.raw_frames
        self._first_us = 0.0
        if not self._sure:
            _ = collector.shelf  # for second looks, while the reader's clock is not yet running

    def unanswered(self) -> list[str]:
        """The tags that are still worth asking."""
        read = self._tally.read
        return [epc for plan in self.open_plans() for epc in plan.sample if epc not in read]

    def open_plans(self) -> list[CategoryPlan]:
        return [plan for plan in self._open.values() if not self._has_enough(plan)]

    def _has_enough(self, plan: CategoryPlan) -> bool:
        first_answer = self._context.options.first_answer
        return first_answer and any(epc in self._tally.read for epc in plan.sample)

    def look(self, passes: Sequence[Pass]) -> Iterator[Outcome]:
        if not self._sure:
            self._first_us += priced(passes, self._collector.costs).microseconds
        return self._settled(self._collector.look(passes))

    def follow(self, reading: Reading) -> Iterator[Outcome]:
        self._first_us += 1e6 * reading.seconds
        self._context.way = self._context.way or reading.way
        return self._settled(self._collector.look(reading.passes, reading.patterns))

    def run(self, first_looks: Iterator[Outcome], *, spot_check: bool = True) -> Iterator[Outcome]:
        """A LinkError is raised only after all that was collected has been given."""
        context = self._context
        try:
            if self._sure:
                singling = Singling(context, list(self._open.values()), self._collector)
                outcomes = self._outcomes(first_looks)
                yield from recovering(context, outcomes, singling, spot_check=spot_check)
                singling.finish()
            else:
                yield from self._outcomes(first_looks)
        finally:
            context.seen |= self._tally.seen
        context.warnings += self._signs_of_trouble()

    def _outcomes(self, first_looks: Iterator[Outcome]) -> Iterator[Outcome]:
        tally = self._tally
        try:
            yield from first_looks
            if not self._sure:
                yield from self._second_looks()
        except LinkError:
            if not self._sure:
                tally.asked.clear()
            yield from [self._close(key, LINK_FAILED) for key in list(self._open)]
            raise
        self._context.frames_lost |= tally.faults > 0
        yield from [self._close(key) for key in list(self._open)]

    def _second_looks(self) -> Iterator[Outcome]:
        witnesses = UnreadWitnesses(self._tally, self._owners)

        def between_looks() -> list[str]:
            witnesses.look_ended()
            return self.unanswered()

        yield from self._settled(self._collector.look_again(between_looks, self._first_us))
        witnesses.look_ended()
        self._context.too_bad_to_tell |= witnesses.too_bad_to_tell

    def _settled(self, passes: Iterator[Pass]) -> Iterator[Outcome]:
        for each in passes:
            for epc in each.tags:
                if (key := self._owners.get(epc)) in self._open and (
                    self._sure or epc in self._tally.read
                ):
                    self._waiting[key].discard(epc)
                    if not self._waiting[key]:
                        yield self._close(key)

    def _close(self, key: int, failure: str | None = None) -> Outcome:
        plan = self._open.pop(key)
        if not self._sure and self._has_enough(plan):
            # Its silent tags had no second look, so they are not known to be missing.
            for epc in plan.sample:
                self._tally.asked.pop(epc, None)
        sampled = [self._tally.judge(epc, order) for order, epc in enumerate(plan.sample, start=1)]
        untouched = all(tag.status is Status.NOT_ASKED for tag in sampled)
        return Outcome(plan.category, sampled, plan.problem or (failure if untouched else None))

    def _signs_of_trouble(self) -> Iterator[str]:
        tally, options = self._tally, self._context.options
        unanswered = self._owners.keys() - tally.read.keys()
        if unread := sum(tally.judge(epc, 0).status is Status.UNREAD for epc in unanswered):
            yield (
                f"{counted(unread, 'tag is', 'tags are')} there but unread: the EPC was heard, and "
                "the Read got no reply. Reading takes more power than being found; try a higher "
                "--power, a nearer antenna, or fewer --info-words"
            )
        chosen_words = options.layout != MemoryLayout()
        if tally.read and not any(tally.read.values()) and chosen_words:
            yield "no tag has the words that --info-address and --info-words ask for"
