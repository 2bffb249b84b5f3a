"""OPT-C for ordinary tags (the paper, section 4): a hash value is a window of the EPC's end."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reader.estimates.epc_entropy import tail_is_random
from reader.lists.tag_list import TagList
from reader.protocols.opt_c import is_suitable
from reader.protocols.outcomes import Task
from reader.protocols.select_only import SelectOnly
from reader.selects.compiler import Compiler
from reader.selects.plan import CategoryPlan, Criterion
from wire.bits import binary, inverted
from wire.gen2.memory import EPC_START_BITS
from wire.sampling.opt_c import coarse_threshold

_TAIL_BITS = 16
_ADVICE = "use --protocol select-uniform or select-stride, which are fair on any EPCs"


def sel_gen(threshold: int, width: int) -> list[str]:
    """Return prefixes that match exactly the `width`-bit values up to `threshold`.

    This is the paper's SelGen (section 4.2).
    """
    digits = binary(threshold, width)
    # The paper sends two masks for an all-ones threshold, which breaks its bound at width 1.
    stem = digits.rstrip("1")
    below = [stem[:index] + "0" for index, digit in enumerate(stem) if digit == "1"]
    return [*below, stem]


def above(threshold: int, width: int) -> list[str]:
    """Return prefixes that match exactly the values above `threshold`, by mirroring SelGen."""
    return [inverted(mask) for mask in sel_gen((1 << width) - 2 - threshold, width)]


class _HashWindow(NamedTuple):
    pointer_bits: int  # back from the EPC's end
    width: int
    values: NDArray[np.int64]


def _windows(
    tails: NDArray[np.int64], width: int, random: np.random.Generator
) -> Iterator[_HashWindow]:
    for shift in random.permutation(max(0, _TAIL_BITS - width + 1)).tolist():
        yield _HashWindow(-shift - width, width, tails >> shift & (1 << width) - 1)


def _stage_one(
    tails: NDArray[np.int64], c: int, random: np.random.Generator
) -> Iterator[tuple[NDArray[np.intp], list[Criterion]]]:
    """Yield, for each suitable window, the selected tags and the criteria that select them."""
    width, threshold = (len(tails) - 1).bit_length(), coarse_threshold(c)
    if c == len(tails) or threshold >= (1 << width) - 1:
        yield np.arange(len(tails)), []
        return
    for window in _windows(tails, width, random):
        selected = np.flatnonzero(window.values <= threshold)
        if is_suitable(len(selected), c):
            masks = sel_gen(threshold, width)
            yield selected, [Criterion(window.pointer_bits, mask, assert_sl=True) for mask in masks]


def _stage_two(
    tails: NDArray[np.int64], c: int, random: np.random.Generator
) -> tuple[NDArray[np.intp], list[Criterion]] | None:
    """Return the c tags with the smallest hash values, and criteria that deselect the rest.

    The result is None if no window separates exactly c tags.
    """
    if c == len(tails):
        return np.arange(c), []
    width = min(_TAIL_BITS, (len(tails) ** 2 - 1).bit_length())
    for window in _windows(tails, width, random):
        ranked = np.argsort(window.values, kind="stable")
        threshold, next_value = window.values[ranked[c - 1 : c + 1]].tolist()
        if threshold < next_value:
            masks = above(threshold, width)
            return ranked[:c], [
                Criterion(window.pointer_bits, mask, assert_sl=False) for mask in masks
            ]
    return None


def _plan(task: Task, compiler: Compiler, random: np.random.Generator) -> CategoryPlan:
    epcs = task.category.epcs
    tails = np.array([int(epc[-_TAIL_BITS // 4 :], 16) for epc in epcs])
    for selected, waking in _stage_one(tails, task.c, random):
        if refined := _stage_two(tails[selected], task.c, random):
            sample = [epcs[index] for index in selected[refined[0]].tolist()]
            if len(set(map(len, epcs))) > 1:  # Their last bits lie at different places.
                return compiler.compile(task.category, sample)
            end = EPC_START_BITS + 4 * len(epcs[0])
            criteria = [r._replace(pointer_bits=end + r.pointer_bits) for r in waking + refined[1]]
            return compiler.from_rules(task.category, sample, criteria)
    problem = f"no window of the EPCs' last 16 bits is valid for opt-c-impl; {_ADVICE}"
    return CategoryPlan(task.category, problem=problem)


def _caution(tag_list: TagList) -> str | None:
    if tail_is_random(tag_list.epcs):
        return None
    return (
        f"the last 16 bits of these EPCs are far from random, which opt-c-impl assumes; {_ADVICE}"
    )


run = SelectOnly(_plan, _caution)
