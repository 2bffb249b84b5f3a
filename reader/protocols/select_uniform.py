"""select-uniform: draw a true random sample on the host, then compile it to Selects."""

import numpy as np

from reader.protocols.outcomes import Task
from reader.protocols.select_only import SelectOnly, draw
from reader.selects.compiler import Compiler
from reader.selects.plan import CategoryPlan


def _plan(task: Task, compiler: Compiler, random: np.random.Generator) -> CategoryPlan:
    return compiler.compile(task.category, draw(task.category.epcs, task.c, random))


run = SelectOnly(_plan)
