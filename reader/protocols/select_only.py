"""What the protocols for ordinary tags share: draw every category's sample, and get it read."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reader.collection.collector import Collector
from reader.collection.context import Context
from reader.collection.drawn import confirm_drawn
from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import TagList
from reader.options import CollectBy, SurveyOptions
from reader.presence.ledger import Subject
from reader.protocols.outcomes import LINK_FAILED, Evidence, Outcome, Task
from reader.result import Status
from reader.selects.compiler import Compiler, LateCompiler
from reader.selects.costs import Costs
from reader.selects.plan import CategoryPlan, Pass, TagSpec, Way
from reader.selects.planner import Planner
from reader.selects.strategies import Strategy, quickest
from reader.wording import counted
from wire.errors import InputError, LinkError


def how_to_collect(context: Context) -> str:
    """Return the `--collect` option, or else the default for this link.

    On a bit-level link the default is masks, because a protocol's own masks are what is studied.
    """
    return context.options.collect or (CollectBy.MASKS if context.raw_frames else CollectBy.AUTO)


class Samples:
    """Gets the drawn tags read, and turns what was read into each category's outcome.

    A category's outcome is yielded as soon as all its drawn tags are read. The other outcomes come
    at the end. With `one_answer`, a category in which a tag has answered is not asked again.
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
        """Return the plans of the categories in which no drawn tag has been read yet."""
        return [p for p in self._open.values() if p.sample and not self._answered(p.sample[0])]

    def ask(
        self, passes: Iterable[Pass], tag_specs: Sequence[TagSpec] | None = None
    ) -> Iterator[Outcome]:
        """Run the passes, and yield the outcome of each category that they complete."""
        for _, report in self.collector.run(passes, tag_specs):
            for epc in report.read:
                if (key := self._owners.get(epc)) in self._open:
                    self._unread[key].discard(epc)
                    if not self._unread[key]:
                        yield self._close(key)

    def follow(self, strategy: Strategy) -> Iterator[Outcome | Evidence]:
        """Run a strategy's passes, and yield its way and the outcomes that it completes."""
        yield Evidence(way=strategy.way)
        passes = list(strategy.passes())
        if strategy.way is Way.MIX and not self._context.raw_frames:
            passes.append(passes.pop(0))  # the sweep goes last, so that it leaves its tags quiet
        yield from self.ask(passes, strategy.tag_specs)

    def run(self, first_attempt: Iterator[Outcome | Evidence]) -> Iterator[Outcome | Evidence]:
        """Run the first attempt, ask silent tags again, and yield every outcome.

        If the link fails, the LinkError is raised only after all that was collected has been
        yielded.
        """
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


_WORTH_COMPILING = 0.8
_STAGES = 2  # asking one tag after another takes about this many times the first turn
_NO_IDS = (
    "no tag answered to a category ID; if the tags hold none, give --epc-only, or write the IDs "
    "with `optc provision`"
)


class Drawn(NamedTuple):
    """The samples that a protocol drew, with its warnings.

    If a planner is to choose how the samples get read, their passes are not compiled yet, and
    `late` can compile them on demand.
    """

    plans: list[CategoryPlan]
    warnings: list[str]
    late: LateCompiler

    @property
    def wanted(self) -> list[str]:
        """The EPCs of all the drawn tags."""
        return [epc for plan in self.plans for epc in plan.sample]

    def offer(self, planner: Planner, costs: Costs, collect: str) -> Planner:
        """Give `planner` the protocol's own passes as a candidate if they may win. Return it."""
        # Compiling is slow, and a pass for each category often cannot win.
        least_us = costs.batches_us(len(self.plans)) + costs.tags_us(len(planner.wanted))
        best_us = quickest(planner.strategies(costs, collect)).microseconds
        if collect == CollectBy.MASKS or least_us < _WORTH_COMPILING * best_us:
            planner.own = [each for plan in self.plans for each in self.late.finish(plan).passes]
        return planner


@dataclass(frozen=True)
class SelectOnly:
    """A protocol for ordinary tags, which is defined by how it plans one category.

    An instance is called as the protocol's `run`.

    Attributes:
        plan_category: Draws one category's sample, and returns it with the passes that select it.
        caution: Returns a warning if the protocol does not suit a tag list, or else None.
    """

    plan_category: Callable[[Task, Compiler, np.random.Generator], CategoryPlan]
    caution: Callable[[TagList], str | None] = lambda _: None

    def draw(
        self,
        tag_list: TagList,
        tasks: Sequence[Task],
        options: SurveyOptions,
        collect: str,
        random: np.random.Generator,
    ) -> Drawn:
        """Draw every task's sample. Raise InputError if no category can be sampled."""
        compiler = Compiler(tag_list, epc_only=options.epc_only, max_filters=options.max_filters)
        late = LateCompiler(compiler)
        chosen = compiler if collect == CollectBy.MASKS else late
        plans = [self.plan_category(task, chosen, random) for task in tasks]
        warnings = [caution] if (caution := self.caution(tag_list)) else []
        if problems := [plan.problem for plan in plans if plan.problem]:
            if len(problems) == len(tag_list.categories):
                raise InputError(f"no category can be sampled: {problems[0]}")
            warnings.append(
                f"{len(problems)} of {len(plans)} categories have no plan: {problems[0]}"
            )
        if compiler.recompiled:
            warnings.append(
                f"in {compiler.recompiled} categories this protocol's own Selects do not fit "
                "--max-filters or --epc-only; the same tags are selected by select-uniform's masks"
            )
        return Drawn(plans, warnings, late)

    def __call__(self, context: Context, tasks: Sequence[Task]) -> Iterator[Outcome | Evidence]:
        collect = how_to_collect(context)
        with context.planning():
            drawn = self.draw(context.tag_list, tasks, context.options, collect, context.random)
        yield Evidence(drawn.warnings)
        samples = Samples(context, drawn.plans)
        first_attempt = _by_own_masks if collect == CollectBy.MASKS else _as_planned
        yield from samples.run(first_attempt(context, samples, drawn))


def _by_own_masks(context: Context, samples: Samples, drawn: Drawn) -> Iterator[Outcome | Evidence]:
    plans = drawn.plans
    options, passes = context.options, [each for plan in plans for each in plan.passes]
    yield Evidence(way=Way.MASKS)
    if options.first_answer and not context.raw_frames:
        # A reader runs its passes unattended, so a category's next one must wait for a new batch.
        for turn in range(max(len(plan.passes) for plan in plans)):
            due = [each for plan in samples.unanswered() for each in plan.passes[turn : turn + 1]]
            yield from samples.ask(due)
    else:
        yield from samples.ask(passes)
    by_id = [each for each in passes if each.names_category and not options.epc_only]
    whole_list = len(plans) == len(context.tag_list.categories)  # A retry has fewer categories.
    named = (epc for each in by_id for epc in (*each.tags, *each.extra))
    if whole_list and by_id and samples.collector.tally.seen.isdisjoint(named):
        yield Evidence([_NO_IDS])


def _as_planned(context: Context, samples: Samples, drawn: Drawn) -> Iterator[Outcome | Evidence]:
    collect, collector = how_to_collect(context), samples.collector
    if not context.options.first_answer:
        with context.planning():
            planner = drawn.offer(collector.planner(drawn.wanted), collector.costs(), collect)
        yield from samples.follow(collector.plan(planner, collect))
        return
    # Ask for one tag of each category at a time. But a sweep meets every drawn tag anyway, so it
    # reads them all at once.
    for turn in range(max(len(plan.sample) for plan in drawn.plans)):
        if due := [epc for plan in samples.unanswered() for epc in plan.sample[turn : turn + 1]]:
            best = collector.plan(collector.planner(due, quick=turn > 0), collect)
            whole_us = collector.costs().all_us(len(collector.shelf))
            if best.way is not Way.MASKS or _STAGES * best.microseconds > whole_us:
                rest = [epc for plan in samples.unanswered() for epc in plan.sample[turn:]]
                yield from samples.follow(
                    collector.plan(collector.planner(rest, quick=True), collect)
                )
                return
            yield from samples.follow(best)


def draw(epcs: Sequence[str], count: int, random: np.random.Generator) -> list[str]:
    """Return a simple random sample of `count` EPCs, in random order."""
    return [epcs[index] for index in random.choice(len(epcs), count, replace=False).tolist()]
