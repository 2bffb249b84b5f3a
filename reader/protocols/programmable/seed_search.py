"""The seeds of OPT-S: finding them, and packing categories into frames."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from reader.lists.tag_list import Category
from reader.protocols.outcomes import Task
from reader.protocols.programmable.keys import Keys, TwinKeysError
from wire.sampling.opt_s import Entry, SeedStep, schedule
from wire.tags.hashing import MAX_SEED, Hashes, slots

# Longer frames would save framing, but a flipped bit costs a tag its whole frame.
FRAME_BUDGET_BITS = 600
_HASHES_AT_A_TIME = 1 << 15  # stays in the processor's cache


class Planned(NamedTuple):
    """One category's entry in an OPT-S frame, and the tags that it makes ready, in order."""

    category: Category
    entry: Entry
    ready: list[int]
    keys: Hashes
    nonce: int


def _find_seed(keys: Hashes, number: int, step: SeedStep, spent: Sequence[int] = ()) -> int:
    """Return the first seed that picks exactly `step.take` of the tags with these keys.

    The seed picks none of the `spent` tags. If the step orders its tags, each of them also gets a
    slot of its own. Taking any seed but the first would favour some tags. TwinKeysError is raised
    if no seed is found.
    """
    code = step.seed_code
    if code is None:
        return 0
    if step.orders and step.take == step.group and len(np.unique(keys)) < len(keys):
        raise TwinKeysError
    batch = max(1, min(2 << code.parameter, _HASHES_AT_A_TIME // len(keys)))
    # 64 times the typical search: it falls short with a chance below 1e-12.
    for first in range(0, min(MAX_SEED, 64 << code.parameter), batch):
        seeds = np.arange(first, min(first + batch, MAX_SEED), dtype=np.uint32)
        h = slots(keys[:, np.newaxis], number, seeds, step.group)
        good = np.flatnonzero((h < step.take).sum(axis=0, dtype=np.uint32) == step.take)
        if spent:
            good = good[(h[spent][:, good] >= step.take).all(axis=0)]
        if step.orders:
            # `take` tags fill `take` slots only if none share. Shifts of 32 and more give 0.
            filled = np.bitwise_or.reduce(np.uint32(1) << h[:, good], axis=0)
            good = good[~filled & (1 << step.take) - 1 == 0]
        if len(good):
            return first + int(good[0])
    raise TwinKeysError


def _plan(keys: Hashes, c: int, spent: Sequence[int] = ()) -> tuple[tuple[int, ...], list[int]]:
    """Find the seeds that draw `c` of the tags with these keys, but none of the `spent` ones.

    Return the seed of each step, and the drawn tags in reporting order, as indices into `keys`.
    """
    by_counter = {0: np.arange(len(keys))}
    seeds: list[int] = []
    ready: list[int] = []
    for number, step in enumerate(schedule(len(keys), c)):
        tags = by_counter.pop(step.cnt)
        seeds.append(_find_seed(keys[tags], number, step, () if number else spent))
        h = slots(keys[tags], number, seeds[-1], step.group)
        taken = h < step.take
        if step.take < step.group:
            by_counter[step.cnt + step.take] = tags[~taken]
        if step.orders:
            ready += tags[taken][np.argsort(h[taken])].tolist()
        else:
            by_counter[step.cnt] = tags[taken]
    return tuple(seeds), ready


def batches(
    survey: Keys, tasks: Sequence[Task], spent: Mapping[int, Sequence[int]] | None = None
) -> Iterator[list[Planned]]:
    """Plan the categories in order of ID, and yield them in batches that each fit one frame.

    `spent` gives, by category ID, a few tags that must not be drawn.
    """
    batch: list[Planned] = []
    used_bits = 0
    usual_c = max((task.c for task in tasks), default=0)
    for category, c in sorted(tasks, key=lambda task: task.category.id):
        keys, (seeds, ready) = survey.plan(
            category, partial(_plan, c=c, spent=spent.get(category.id, ()) if spent else ())
        )
        # A category that is taken whole keeps the usual c, which then need not be sent again.
        entry = Entry(category.id, len(keys), usual_c if c == len(keys) else c, seeds)
        seed_bits = len(entry.seed_digits())
        entry_bits = seed_bits + len(entry.header_digits(batch[-1].entry if batch else None))
        if batch and (used_bits + entry_bits > FRAME_BUDGET_BITS or batch[0].nonce != survey.nonce):
            yield batch
            batch, used_bits = [], 0
            entry_bits = seed_bits + len(entry.header_digits(None))
        batch.append(Planned(category, entry, ready, keys, survey.nonce))
        used_bits += entry_bits
    if batch:
        yield batch
