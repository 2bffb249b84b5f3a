"""What the protocols for ordinary tags share: plan every category, then run the passes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reader.collection.context import Context
from reader.lists.tag_list import TagList
from reader.options import Collect, SurveyOptions
from reader.rounds.ordinary import Samples, how_to_collect
from reader.rounds.outcomes import Evidence, Outcome, Task
from reader.selects.compiler import Compiler, LateCompiler
from reader.selects.costs import Costs
from reader.selects.plan import CategoryPlan, Way
from reader.selects.planner import Planner
from reader.selects.strategies import quickest
from wire.errors import InputError

_WORTH_COMPILING = 0.8
_STAGES = 2  # asking one tag after another takes about this many times the first turn
_NO_IDS = (
    "no tag answered to a category ID; if the tags hold none, give --epc-only, or write the IDs "
    "with `optc provision`"
)


class Drawn(NamedTuple):
    """The samples. Where a planner is to choose how they get read, their passes come `late`."""

    plans: list[CategoryPlan]
    warnings: list[str]
    late: LateCompiler

    @property
    def wanted(self) -> list[str]:
        return [epc for plan in self.plans for epc in plan.sample]

    def offer(self, planner: Planner, costs: Costs, collect: str) -> Planner:
        """Let the protocol's own passes compete with the planner's."""
        # Compiling is slow, and a pass for each category often cannot win.
        least_us = costs.batches_us(len(self.plans)) + costs.tags_us(len(planner.wanted))
        best_us = quickest(planner.strategies(costs, collect)).microseconds
        if collect == Collect.MASKS or least_us < _WORTH_COMPILING * best_us:
            planner.own = [each for plan in self.plans for each in self.late.finish(plan).passes]
        return planner


@dataclass(frozen=True)
class SelectOnly:
    """A protocol that is all in its plan. `caution` gives a warning about a list, or None."""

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
        compiler = Compiler(tag_list, epc_only=options.epc_only, max_filters=options.max_filters)
        late = LateCompiler(compiler)
        chosen = compiler if collect == Collect.MASKS else late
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
        first_attempt = _by_own_masks if collect == Collect.MASKS else _as_planned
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
    whole_list = len(plans) == len(context.tag_list.categories)  # and so no retry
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
    # One tag of each category at a time; but a sweep, which meets them all anyway, reads them all.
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
    """A simple random sample, in random order."""
    return [epcs[index] for index in random.choice(len(epcs), count, replace=False).tolist()]
