"""read-all: inventory and read every tag, which is what users do today."""

from collections.abc import Iterator, Sequence

from reader.collection.context import Context
from reader.protocols.outcomes import Evidence, Outcome, Task
from reader.protocols.select_only import Samples
from reader.selects.plan import CategoryPlan, Pass


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome | Evidence]:
    """Read every tag in one inventory, and yield each whole category as its sample."""
    samples = Samples(context, [CategoryPlan(task.category, task.category.epcs) for task in tasks])
    everything = Pass(None, (), tuple(epc for task in tasks for epc in task.category.epcs))
    return samples.run(samples.ask([everything]))
