"""panel: use a sample that `provision` dealt beforehand, which a single Select selects."""

from collections.abc import Iterator, Sequence

from reader.collection.context import Context
from reader.lists.layout import Panels
from reader.options import CollectBy
from reader.protocols.outcomes import Evidence, Outcome, Task
from reader.protocols.select_only import Samples, draw
from reader.selects.plan import CategoryPlan, Criterion, Pass, chain
from reader.wording import counted
from wire.errors import InputError
from wire.gen2.memory import Bank

_AGAIN = "a fresh sample is drawn there, which is slower; `optc provision --panels` deals again"
_NO_BITS = (
    "no tag answered to its panel bit; was this list saved by the `optc provision` that last wrote "
    "these tags?"
)


def _wanted(context: Context, task: Task, panels: Panels) -> int:
    """Return how many tags to draw: the number asked for, or else the number that was dealt."""
    asked = context.options.c or context.options.success or task.category.sample_size
    return task.c if asked else min(panels.c, len(task.category.epcs))


def _draw(
    context: Context, tasks: Sequence[Task], panels: Panels, members: set[str]
) -> tuple[list[CategoryPlan], list[str], list[str]]:
    """Return the samples, the tags that had to be drawn afresh, and warnings that say why."""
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
    reasons = (
        (undealt, "tags that were added since the deal, or had no room for panel bits"),
        (too_few, f"fewer tags in a panel than are asked for (the deal was for -c {panels.c})"),
    )
    warnings = [
        f"{counted(count, 'category has', 'categories have')} {why}; {_AGAIN}"
        for count, why in reasons
        if count
    ]
    return plans, fresh, warnings


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome | Evidence]:
    """Survey the next panel. Panels take turns, so that repeated surveys overlap the least."""
    if (panels := context.tag_list.panels) is None:
        raise InputError(
            "this list holds no panels; deal some with `optc provision --panels N -c C`, and "
            "survey the list that it saves"
        )
    number = context.turn % panels.count
    with context.planning():
        members = [epc for epc in context.tag_list.epcs if number in panels.members.get(epc, ())]
        plans, by_epc, warnings = _draw(context, tasks, panels, set(members))
    yield Evidence(warnings)
    wanted = [epc for plan in plans for epc in plan.sample]
    if len(tasks) < len(context.tag_list.categories):  # a retry must not select the whole panel
        by_epc = wanted
    by_bit = set(wanted).difference(by_epc)
    selects = chain(
        [Criterion(16 * panels.address + number, "1", assert_sl=True, bank=Bank.USER)], None
    )
    tags = tuple(epc for epc in wanted if epc in by_bit)
    whole_panel = Pass(None, selects, tags, tuple(epc for epc in members if epc not in by_bit))
    samples = Samples(context, plans)
    yield from samples.run(_first_attempt(context, samples, whole_panel, by_epc))


def _first_attempt(
    context: Context, samples: Samples, panel: Pass, by_epc: Sequence[str]
) -> Iterator[Outcome | Evidence]:
    collector = samples.collector
    if panel.tags:
        yield from samples.ask([panel])
        if collector.tally.seen.isdisjoint(panel.tags):
            yield Evidence([_NO_BITS])
    if by_epc:
        collect = context.options.collect or CollectBy.AUTO
        yield from samples.follow(collector.plan(collector.planner(by_epc), collect))
