"""panel: survey by one of the samples that `provision` dealt. One Select selects it, shelf-wide."""

from collections.abc import Iterator, Sequence

from reader.collecting.collector import Collector
from reader.lists.layout import Panels
from reader.options import Collect
from reader.rounds.context import Context, Outcome, Task
from reader.rounds.gathering import Gathering, collector_for
from reader.rounds.select_only import draw
from reader.selects.plan import CategoryPlan, Criterion, Pass, chain
from reader.wording import counted
from wire.errors import InputError
from wire.gen2.memory import Bank

_AGAIN = "a fresh sample is drawn there, which is slower; `optc provision --panels` deals again"


def _wanted(context: Context, task: Task, panels: Panels) -> int:
    """Unless a size is asked for, the one that was dealt."""
    asked = context.options.c or context.options.success or task.category.sample_size
    return task.c if asked else min(panels.c, len(task.category.epcs))


def _draw(
    context: Context, tasks: Sequence[Task], panels: Panels, members: set[str]
) -> tuple[list[CategoryPlan], list[str]]:
    """The samples, and those of their tags that had to be drawn afresh."""
    plans, fresh = [], list[str]()
    undealt = too_few = 0
    for task in tasks:
        epcs, c = task.category.epcs, _wanted(context, task, panels)
        dealt = [epc for epc in epcs if epc in members]
        whole = all(epc in panels.members for epc in epcs)
        undealt += not whole
        too_few += whole and len(dealt) < c
        usable = whole and len(dealt) >= c
        sample = draw(dealt if usable else epcs, c, context.random)
        fresh += () if usable else sample
        plans.append(CategoryPlan(task.category, tuple(sample)))
    for count, why in (
        (undealt, "tags that were added since the deal, or had no room for panel bits"),
        (too_few, f"fewer tags in a panel than are asked for (the deal was for -c {panels.c})"),
    ):
        if count:
            context.warnings.append(
                f"{counted(count, 'category has', 'categories have')} {why}; {_AGAIN}"
            )
    return plans, fresh


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome]:
    """Panels take turns, so repeated surveys overlap as little as they can."""
    if (panels := context.tag_list.panels) is None:
        raise InputError(
            "this list holds no panels; deal some with `optc provision --panels N -c C`, and "
            "survey the list that it saves"
        )
    number = context.turn % panels.count
    with context.planning():
        members = [epc for epc in context.tag_list.epcs if number in panels.members.get(epc, ())]
        plans, by_epc = _draw(context, tasks, panels, set(members))
    wanted = [epc for plan in plans for epc in plan.sample]
    if len(tasks) < len(context.tag_list.categories):  # a retry must not select the whole panel
        by_epc = wanted
    by_bit = set(wanted).difference(by_epc)
    selects = chain(
        [Criterion(16 * panels.address + number, "1", assert_sl=True, bank=Bank.USER)], None
    )
    tags = tuple(epc for epc in wanted if epc in by_bit)
    whole_panel = Pass(None, selects, tags, tuple(epc for epc in members if epc not in by_bit))
    collector = collector_for(context)
    gathering = Gathering(context, plans, collector)
    return gathering.run(_looks(context, collector, gathering, whole_panel, by_epc))


def _looks(
    context: Context, collector: Collector, gathering: Gathering, panel: Pass, by_epc: Sequence[str]
) -> Iterator[Outcome]:
    planner = collector.planner(by_epc) if by_epc else None
    if panel.tags:
        yield from gathering.look([panel])
        if collector.tally.seen.isdisjoint(panel.tags):
            context.warnings.append(
                "no tag answered to its panel bit; was this list saved by the `optc provision` "
                "that last wrote these tags?"
            )
    if planner:
        yield from gathering.follow(
            collector.choose(planner, context.options.collect or Collect.AUTO)
        )
