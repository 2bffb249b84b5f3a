"""What the protocols for ordinary tags share: plan every category, then run the passes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from reader.interrogator.passes import PassReport
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.protocols.context import Context, Outcome, Task
from reader.result import SampledTag, Status
from reader.selects.compiler import Compiler
from reader.selects.plan import CategoryPlan, Pass
from wire.errors import InputError
from wire.memory import INFO_WORD


@dataclass(frozen=True)
class SelectOnly:
    """A protocol that is all in its plan. `caution` gives a warning about a list, or None."""

    plan_category: Callable[[Task, Compiler, np.random.Generator], CategoryPlan]
    caution: Callable[[TagList], str | None] = lambda _: None

    def plan(
        self,
        tag_list: TagList,
        tasks: Sequence[Task],
        options: SurveyOptions,
        random: np.random.Generator,
    ) -> tuple[list[CategoryPlan], list[str]]:
        """The plans, and warnings."""
        compiler = Compiler(tag_list, epc_only=options.epc_only, max_filters=options.max_filters)
        plans = [self.plan_category(task, compiler, random) for task in tasks]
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
        return plans, warnings

    def __call__(self, context: Context, tasks: Sequence[Task]) -> Iterator[Outcome]:
        with context.planning():
            plans, warnings = self.plan(context.tag_list, tasks, context.options, context.random)
        context.warnings += warnings
        passes = [each for plan in plans for each in plan.passes]
        reports = context.interrogator.run_passes(passes, context.options, context.meter)
        done = []
        for plan in plans:
            report_on: dict[str, PassReport] = {}
            for each, report in zip(plan.passes, islice(reports, len(plan.passes)), strict=True):
                context.seen |= report.seen
                done.append((each, report))
                report_on |= dict.fromkeys(each.tags, report)
            sampled = [judge(epc, n, report_on[epc]) for n, epc in enumerate(plan.sample, start=1)]
            yield Outcome(plan.category, sampled, plan.problem)
        if len(tasks) == len(context.tag_list.categories):  # a retry goes only where none answered
            context.warnings += _signs_of_unprepared_tags(done, context.options)


def _signs_of_unprepared_tags(
    done: Sequence[tuple[Pass, PassReport]], options: SurveyOptions
) -> Iterator[str]:
    by_id = [report for each, report in done if each.names_category and not options.epc_only]
    if by_id and not any(report.seen for report in by_id):
        yield (
            "no tag answered to a category ID; if the tags hold none, give --epc-only, or write "
            "the IDs with `optc provision`"
        )
    infos = [info for _, report in done for info in report.read.values()]
    if infos and not any(infos) and (options.info_words or options.info_address != INFO_WORD):
        yield "no tag has the User words that --info-address and --info-words ask for"


def judge(epc: str, order: int, report: PassReport) -> SampledTag:
    if epc in report.read:
        return SampledTag(epc, order, Status.ANSWERED, report.read[epc])
    return SampledTag(epc, order, Status.DAMAGED if epc in report.seen else report.unseen)


def draw(epcs: Sequence[str], count: int, random: np.random.Generator) -> list[str]:
    """A simple random sample, in random order."""
    return [epcs[index] for index in random.choice(len(epcs), count, replace=False).tolist()]
