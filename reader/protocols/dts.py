"""DTS with the trimming step that the paper adds (section 6).

A one-bit Select on a random array, written to the tags beforehand, selects each tag with a chance
near c/n. Whole-EPC Selects then drop or add tags until there are exactly c.
"""

from math import log

import numpy as np

from reader.protocols.outcomes import Task
from reader.protocols.select_only import SelectOnly, draw
from reader.selects.compiler import Compiler
from reader.selects.plan import CategoryPlan, Criterion, whole_epc
from wire.gen2.memory import Bank
from wire.tags.epc_rows import epc_rows
from wire.tags.images import DTS_DENSITIES, DTS_ROWS, DTS_START_BITS, dts_arrays
from wire.tags.masks import matches


def _plan(task: Task, compiler: Compiler, random: np.random.Generator) -> CategoryPlan:
    epcs, c = task.category.epcs, task.c
    if c == len(epcs):
        return compiler.from_rules(task.category, draw(epcs, c, random), [])
    mask, chance = ("1", c / len(epcs)) if 2 * c <= len(epcs) else ("0", 1 - c / len(epcs))
    level = int(np.argmin([abs(log(density / chance)) for density in DTS_DENSITIES]))
    position = len(DTS_DENSITIES) * int(random.integers(DTS_ROWS)) + level
    hits = matches(dts_arrays(epc_rows(epcs)), position, mask)
    selected = [epc for epc, hit in zip(epcs, hits, strict=True) if hit]
    sl_off = [epc for epc, hit in zip(epcs, hits, strict=True) if not hit]

    dropped = draw(selected, max(0, len(selected) - c), random)
    added = draw(sl_off, max(0, c - len(selected)), random)
    criteria = [Criterion(DTS_START_BITS + position, mask, assert_sl=True, bank=Bank.TID)]
    criteria += [whole_epc(epc, assert_sl=False) for epc in dropped]
    criteria += [whole_epc(epc, assert_sl=True) for epc in added]
    sample = sorted(set(selected).difference(dropped).union(added))
    if any(compiler.lookalikes(epc) for epc in (*dropped, *added)):
        return compiler.compile(task.category, draw(sample, c, random))
    return compiler.from_rules(task.category, draw(sample, c, random), criteria)


run = SelectOnly(_plan)
