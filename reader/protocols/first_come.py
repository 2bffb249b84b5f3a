"""first-come: select a category, and read the first c tags that answer.

It finds every category that has a tag in range. But it draws no sample: in real air the tags that
answer first are the strong ones, and a tag that is missing is never asked.
"""

from collections.abc import Iterator, Sequence

from reader.collecting.collector import Collector
from reader.collecting.tally import Tally
from reader.result import Status
from reader.rounds.context import Context, Outcome, Task
from reader.rounds.gathering import LINK_FAILED, collector_for
from reader.selects.compiler import Compiler
from reader.selects.plan import Pass
from reader.selects.second_looks import Doubt
from wire.errors import LinkError

CAUTION = (
    "first-come reads the tags that answer first, which favours strong tags near the antenna; "
    "it is no random sample, and gives no missing rate"
)
_NO_IDS = (
    "no tag answered to a category ID, so the categories were found by their EPCs; --epc-only "
    "does that at once, and `optc provision` writes the IDs"
)


def _passes(context: Context, tasks: Sequence[Task], *, epc_only: bool) -> list[Pass]:
    """Categories that no one mask names share an inventory of the whole shelf."""
    compiler = Compiler(context.tag_list, epc_only=epc_only)
    counts_cheaply = context.interrogator.abilities.raw_frames
    passes: list[Pass] = []
    unnamed: list[str] = []
    for category, c in tasks:
        if scope := compiler.scope(category):
            # A count that missing tags put out of reach would cost a reader its timeout.
            enough = c if counts_cheaply or len(category.epcs) > 2 * c + 4 else None
            passes.append(Pass(category.id, (scope,), category.epcs, (), True, enough))
        else:
            unnamed += category.epcs
    return [*passes, Pass(None, (), tuple(unnamed))] if unnamed else passes


def _look(context: Context, collector: Collector, tasks: Sequence[Task]) -> Iterator[Pass]:
    tally, epc_only = collector.tally, context.options.epc_only
    with context.planning():
        passes = _passes(context, tasks, epc_only=epc_only)
    yield from collector.look(passes)
    whole_list = len(tasks) == len(context.tag_list.categories)  # and so no retry
    if whole_list and not epc_only and tally.seen.isdisjoint(context.tag_list.epcs):
        with context.planning():
            passes = _passes(context, tasks, epc_only=True)
        yield from collector.look(passes, again=True)
        if not tally.seen.isdisjoint(context.tag_list.epcs):
            context.warnings.append(_NO_IDS)
    if context.interrogator.abilities.raw_frames:
        return
    doubt, strays = Doubt(len(tally.read), tally.faults), tally.seen - set(context.tag_list.epcs)
    own = {each.category_id: each for each in passes}
    for look in range(4):
        if look and doubt.tolerable:
            return
        short: list[Pass] = []
        unnamed: list[str] = []
        for category, c in tasks:
            each = own.get(category.id)
            # Strays can fill a count, so categories that fell short are then read to the end.
            least = c if each and each.enough and strays and not look else 1
            if sum(epc in tally.read for epc in category.epcs) >= least:
                continue
            if each:
                short.append(Pass(category.id, each.selects, each.tags, (), each.names_category))
            else:
                unnamed += category.epcs
        if not short and not unnamed:
            return
        if short:
            yield from collector.look(short, again=True)
        if unnamed:
            yield from collector.look_for(unnamed)
        doubt.looked(0, 1)


def _outcome(task: Task, tally: Tally, places: dict[str, int], problem: str | None) -> Outcome:
    epcs = task.category.epcs
    first = sorted((epc for epc in epcs if epc in places), key=places.__getitem__)[: task.c]
    others = sorted((epc for epc in epcs if epc not in places), key=lambda e: e not in tally.seen)
    sampled = [tally.judge(epc, n) for n, epc in enumerate([*first, *others][: task.c], start=1)]
    untouched = all(tag.status is Status.NOT_ASKED for tag in sampled)
    return Outcome(task.category, sampled, problem if untouched else None)


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome]:
    context.warnings.append(CAUTION)
    if context.options.first_answer:
        tasks = [task._replace(c=1) for task in tasks]
    collector, failure = collector_for(context), None
    try:
        list(_look(context, collector, tasks))
    except LinkError as error:
        failure = error
        collector.tally.asked.clear()
    tally = collector.tally
    context.seen |= tally.seen
    places = {epc: place for place, epc in enumerate(tally.read)}
    yield from (_outcome(task, tally, places, LINK_FAILED if failure else None) for task in tasks)
    if failure:
        raise failure
