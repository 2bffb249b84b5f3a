"""select-stride: c neighbours in the order of EPCs read backwards, from a random start.

Neighbours share their last bits, so few masks select them. Every tag has exactly the chance c/n,
though not every subset can occur. On consecutive serials it takes about every (n/c)-th item.
"""

from collections.abc import Sequence

import numpy as np

from reader.protocols.outcomes import Task
from reader.protocols.select_only import SelectOnly
from reader.selects.compiler import Compiler
from reader.selects.plan import CategoryPlan
from reader.selects.trie import backwards


def neighbours(epcs: Sequence[str], c: int, start: int) -> list[str]:
    """Return `c` EPCs in a row from `start`, in the ring of EPCs sorted by their last bits."""
    ring = sorted(epcs, key=backwards)
    return [ring[(start + offset) % len(ring)] for offset in range(c)]


def _plan(task: Task, compiler: Compiler, random: np.random.Generator) -> CategoryPlan:
    epcs = task.category.epcs
    sample = neighbours(epcs, task.c, int(random.integers(len(epcs))))
    return compiler.compile(task.category, sample)


run = SelectOnly(_plan)
