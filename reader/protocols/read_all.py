"""read-all: inventory and read every tag, which is what users do today."""

from collections.abc import Iterator, Sequence

from reader.interrogator.passes import InterruptedPassError, PassReport
from reader.protocols.context import Context, Outcome, Task
from reader.protocols.select_only import judge
from reader.selects.plan import Pass


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome]:
    everything = Pass(None, (), tuple(epc for task in tasks for epc in task.category.epcs))
    try:
        (report,) = context.interrogator.run_passes([everything], context.options, context.meter)
    except InterruptedPassError as error:
        yield from _outcomes(context, tasks, error.report)
        raise
    yield from _outcomes(context, tasks, report)


def _outcomes(context: Context, tasks: Sequence[Task], report: PassReport) -> Iterator[Outcome]:
    context.seen |= report.seen
    for category, _ in tasks:
        yield Outcome(category, [judge(epc, n, report) for n, epc in enumerate(category.epcs, 1)])
