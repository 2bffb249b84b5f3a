"""read-all: inventory and read every tag, which is what users do today."""

from collections.abc import Iterator, Sequence

from reader.rounds.context import Context, Outcome, Task
from reader.rounds.gathering import Gathering, collector_for
from reader.selects.plan import CategoryPlan, Pass


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome]:
    plans = [CategoryPlan(task.category, task.category.epcs) for task in tasks]
    gathering = Gathering(context, plans, collector_for(context))
    everything = Pass(None, (), tuple(epc for task in tasks for epc in task.category.epcs))
    # It is the mark to beat, so in clean air it spends nothing on making sure.
    return gathering.run(gathering.look([everything]), spot_check=False)
