"""What the protocols for ordinary tags share: plan every category, then run the passes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reader.collecting.collector import Collector
from reader.lists.tag_list import TagList
from reader.options import Collect, SurveyOptions
from reader.rounds.context import Context, Outcome, Task
from reader.rounds.gathering import Gathering, collector_for, how_to_collect
from reader.selects.compiler import Compiler, LateCompiler
from reader.selects.costs import Costs
from reader.selects.plan import CategoryPlan, Way
from reader.selects.planner import Planner
from reader.selects.shelf_index import ShelfIndex
from wire.errors import InputError

_WORTH_COMPILING = 0.8
_STAGES = 2  # asking one tag after another takes about this many times the first turn


class Drawn(NamedTuple):
    """The samples. Where a planner is to choose how they get read, their passes come `late`."""

    plans: list[CategoryPlan]
    warnings: list[str]
    late: LateCompiler

    def planner(
        self, shelf: ShelfIndex, options: SurveyOptions, costs: Costs, collect: str
    ) -> Planner:
        wanted = [epc for plan in self.plans for epc in plan.sample]
        planner = Planner(shelf, wanted, options.max_filters, by_id=not options.epc_only)
        # Compiling is slow, and a pass for each category often cannot win.
        tags_us = costs.present * len(wanted) * (costs.find_us + costs.read_us)
        least_us = costs.batches_us(len(self.plans)) + tags_us
        best_us = planner.strategies(costs, collect, last=True)[0].microseconds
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
                "--max-filters or --epc-only; the same tags are woken by select-uniform's masks"
            )
        return Drawn(plans, warnings, late)

    def __call__(self, context: Context, tasks: Sequence[Task]) -> Iterator[Outcome]:
        collect = how_to_collect(context)
        with context.planning():
            drawn = self.draw(context.tag_list, tasks, context.options, collect, context.random)
        context.warnings += drawn.warnings
        collector = collector_for(context)
        gathering = Gathering(context, drawn.plans, collector)
        first_looks = _by_own_masks if collect == Collect.MASKS else _as_planned
        return gathering.run(first_looks(context, collector, gathering, drawn))


def _by_own_masks(
    context: Context, collector: Collector, gathering: Gathering, drawn: Drawn
) -> Iterator[Outcome]:
    plans = drawn.plans
    options, passes = context.options, [each for plan in plans for each in plan.passes]
    context.way = Way.MASKS
    if options.first_answer and not context.interrogator.abilities.raw_frames:
        # A reader runs its passes unattended, so a category's next one must wait for a new batch.
        for turn in range(max(len(plan.passes) for plan in plans)):
            if due := [p for plan in gathering.open_plans() for p in plan.passes[turn : turn + 1]]:
                yield from gathering.look(due)
    else:
        yield from gathering.look(passes)
    by_id = [each for each in passes if each.names_category and not options.epc_only]
    whole_list = len(plans) == len(context.tag_list.categories)  # and so no retry
    named = (epc for each in by_id for epc in (*each.tags, *each.extra))
    if whole_list and by_id and collector.tally.seen.isdisjoint(named):
        context.warnings.append(
            "no tag answered to a category ID; if the tags hold none, give --epc-only, or write "
            "the IDs with `optc provision`"
        )


def _as_planned(
    context: Context, collector: Collector, gathering: Gathering, drawn: Drawn
) -> Iterator[Outcome]:
    collect, plans = how_to_collect(context), drawn.plans
    if not context.options.first_answer:
        shelf = collector.shelf
        with context.planning():
            planner = drawn.planner(shelf, context.options, collector.costs, collect)
        yield from gathering.follow(collector.choose(planner, collect))
        return
    # One tag of each category at a time; but a sweep, which meets them all anyway, reads them all.
    for turn in range(max(len(plan.sample) for plan in plans)):
        if due := [epc for plan in gathering.open_plans() for epc in plan.sample[turn : turn + 1]]:
            reading = collector.choose(collector.planner(due, quick=turn > 0), collect)
            if reading.way is not Way.MASKS or _STAGES * reading.seconds > reading.read_all_seconds:
                rest = collector.planner(gathering.unanswered(), quick=True)
                yield from gathering.follow(collector.choose(rest, collect))
                return
            yield from gathering.follow(reading)


def draw(epcs: Sequence[str], count: int, random: np.random.Generator) -> list[str]:
    """A simple random sample, in random order."""
    return [epcs[index] for index in random.choice(len(epcs), count, replace=False).tolist()]
