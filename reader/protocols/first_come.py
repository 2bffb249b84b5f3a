"""first-come: select a category, and read the first c tags that answer.

It finds every category that has a tag in range. But it draws no sample: in real air the tags that
answer first are the strong ones, and a tag that is missing is never asked.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from reader.collection.context import Context
from reader.protocols.outcomes import Evidence, Outcome, Task
from reader.protocols.select_only import Samples
from reader.selects.compiler import Compiler
from reader.selects.plan import CategoryPlan, Pass

CAUTION = (
    "first-come reads the tags that answer first, which favours strong tags near the antenna; "
    "it is no random sample, and gives no missing rate"
)
_NO_IDS = (
    "no tag answered to a category ID, so the categories were found by their EPCs; --epc-only "
    "does that at once, and `optc provision` writes the IDs"
)


def _passes(context: Context, tasks: Sequence[Task], *, epc_only: bool) -> list[Pass]:
    """Return a pass for each category that one mask can select, and one more for all the others."""
    compiler = Compiler(context.tag_list, epc_only=epc_only)
    counts_cheaply = context.raw_frames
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


def _first_attempt(context: Context, samples: Samples, tasks: Sequence[Task]) -> Iterator[Evidence]:
    collector, listed = samples.collector, context.tag_list
    seen, read = collector.tally.seen, collector.tally.read
    with context.planning():
        passes = _passes(context, tasks, epc_only=context.options.epc_only)
    list(collector.run(passes))
    collector.trusts_ids = not (context.options.epc_only or seen.isdisjoint(listed.epcs))
    whole_list = len(tasks) == len(listed.categories)  # A retry has fewer categories.
    if whole_list and not (context.options.epc_only or collector.trusts_ids):
        with context.planning():
            passes = _passes(context, tasks, epc_only=True)
        list(collector.run(passes, again=True))
        if not seen.isdisjoint(listed.epcs):
            yield Evidence([_NO_IDS])
    if not context.raw_frames and seen.difference(listed.epcs):
        # Strays can fill a reader's count, so categories that fell short are read to the end.
        short = (p for p in passes if sum(epc in read for epc in p.tags) < (p.enough or 0))
        list(collector.run((replace(each, enough=None) for each in short), again=True))


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome | Evidence]:
    """Yield, for each category, the first c of its tags that answer."""
    yield Evidence([CAUTION])
    if context.options.first_answer:
        tasks = [task._replace(c=1) for task in tasks]
    plans = [CategoryPlan(task.category, task.category.epcs) for task in tasks]
    samples, sizes = Samples(context, plans, one_answer=True), {t.category.id: t.c for t in tasks}
    tally, places = samples.collector.tally, dict[str, int]()
    for each in samples.run(_first_attempt(context, samples, tasks)):
        if isinstance(each, Outcome):
            places = places or {epc: place for place, epc in enumerate(tally.read)}
            first = sorted(
                each.sampled, key=lambda t: (places.get(t.epc, inf), t.epc not in tally.seen)
            )
            kept = enumerate(first[: sizes[each.category.id]], start=1)
            each = each._replace(sampled=[replace(tag, order=order) for order, tag in kept])
        yield each
