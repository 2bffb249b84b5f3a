"""RandomSelect, the paper's baseline (section 6): one whole-EPC Select for each tag drawn."""

import numpy as np

from reader.protocols.outcomes import Task
from reader.protocols.select_only import SelectOnly, draw
from reader.selects.compiler import Compiler
from reader.selects.plan import CategoryPlan, Pass, chain, whole_epc


def _pass(category_id: int, tags: tuple[str, ...], compiler: Compiler) -> Pass:
    extra = {other for epc in tags for other in compiler.lookalikes(epc)}.difference(tags)
    selects = chain([whole_epc(epc, assert_sl=True) for epc in tags], None)
    return Pass(category_id, selects, tags, tuple(sorted(extra)))


def _plan(task: Task, compiler: Compiler, random: np.random.Generator) -> CategoryPlan:
    sample = tuple(draw(task.category.epcs, task.c, random))
    width = compiler.max_filters or task.c
    groups = (sample[start : start + width] for start in range(0, task.c, width))
    passes = tuple(_pass(task.category.id, tags, compiler) for tags in groups)
    return CategoryPlan(task.category, sample, passes)


run = SelectOnly(_plan)
