"""From the samples of ordinary tags to their outcomes, by way of a collector."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from reader.collection.collector import Collector
from reader.collection.context import Context
from reader.collection.drawn import confirm_drawn
from reader.lists.layout import MemoryLayout
from reader.options import Collect
from reader.presence.ledger import Subject
from reader.result import Status
from reader.rounds.outcomes import LINK_FAILED, Evidence, Outcome
from reader.selects.plan import CategoryPlan, Pass, TagSpec, Way
from reader.selects.strategies import Strategy
from reader.wording import counted
from wire.errors import LinkError


def how_to_collect(context: Context) -> str:
    """Where every bit is measured, a protocol's own masks are what there is to study."""
    return context.options.collect or (Collect.MASKS if context.raw_frames else Collect.AUTO)


class Samples:
    """Gives a category's outcome once all its tags are read, and the others' at the end.

    If `one_answer` will do, a category that has one is not asked again.
    """

    def __init__(
        self, context: Context, plans: Sequence[CategoryPlan], *, one_answer: bool | None = None
    ) -> None:
        if one_answer is None:  # our own interrogator moves on by itself
            one_answer = context.options.first_answer and not context.raw_frames
        self._context, self._one_answer = context, one_answer
        self.collector = Collector(context, self._needless)
        self._tally = self.collector.tally
        self._open = {plan.category.id: plan for plan in plans}
        self._owners = {epc: plan.category.id for plan in plans for epc in plan.sample}
        self._unread = {plan.category.id: set(plan.sample) for plan in plans}
        context.follow(self._owners, len(plans))

    def _answered(self, epc: str) -> bool:
        plan = self._open.get(self._owners.get(epc, 0))
        return plan is None or not self._tally.read.keys().isdisjoint(plan.sample)

    def _needless(self, silent: Collection[Subject]) -> Iterable[Subject]:
        if not self._one_answer:
            return ()
        answered = {self._owners.get(epc) for epc in self._tally.read}
        return (epc for epc in silent if self._owners.get(str(epc)) in answered)

    def unanswered(self) -> list[CategoryPlan]:
        return [p for p in self._open.values() if p.sample and not self._answered(p.sample[0])]

    def ask(
        self, passes: Iterable[Pass], tag_specs: Sequence[TagSpec] | None = None
    ) -> Iterator[Outcome]:
        for _, report in self.collector.run(passes, tag_specs):
            for epc in report.read:
                if (key := self._owners.get(epc)) in self._open:
                    self._unread[key].discard(epc)
                    if not self._unread[key]:
                        yield self._close(key)

    def follow(self, strategy: Strategy) -> Iterator[Outcome | Evidence]:
        yield Evidence(way=strategy.way)
        passes = list(strategy.passes())
        if strategy.way is Way.MIX and not self._context.raw_frames:
            passes.append(passes.pop(0))  # the sweep goes last, so that it leaves its tags quiet
        yield from self.ask(passes, strategy.tag_specs)

    def run(self, first_attempt: Iterator[Outcome | Evidence]) -> Iterator[Outcome | Evidence]:
        """A LinkError is raised only after all that was collected has been given."""
        tally, failure = self._tally, None
        try:
            yield from first_attempt
            if self._context.recovers:
                confirm_drawn(self.collector, self._answered)
        except LinkError as error:
            failure = error
            if not self._context.raw_frames:  # a reader may have failed before it said so
                tally.asked.clear()
        yield from [self._close(key, LINK_FAILED if failure else None) for key in list(self._open)]
        ledger = self.collector.ledger if self._context.recovers else None
        warnings = list(self._signs_of_trouble())
        yield Evidence(warnings, None, tally.seen, tally.twins, ledger, tally.read)
        if failure:
            raise failure

    def _close(self, key: int, failure: str | None = None) -> Outcome:
        plan, tally = self._open.pop(key), self._tally
        if self._one_answer and not tally.read.keys().isdisjoint(plan.sample):
            # Its silent tags were not asked again, so they are not known to be missing.
            for epc in plan.sample:
                tally.asked.pop(epc, None)
        sampled = [tally.judge(epc, order) for order, epc in enumerate(plan.sample, start=1)]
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
        if tally.read and not any(tally.read.values()) and options.layout != MemoryLayout():
            yield "no tag has the words that --info-address and --info-words ask for"
