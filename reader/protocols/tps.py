"""TPS, extended to c tags a category. docs/explanation/reproduction.md gives our reading of it.

1. Tags hash their category ID into a frame. A vector marks the homogeneous slots, and by
   counting its ones a tag learns its category's place.
2. In that order each category's tags hash their own ID into a frame. A vector marks the first c
   slots that hold one tag, and by counting its ones such a tag learns its reporting order.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from reader.collection.context import Context
from reader.lists.tag_list import Category
from reader.protocols.outcomes import Evidence, Outcome, Task
from reader.protocols.programmable.countdown import collect
from reader.protocols.programmable.keys import Keys, TwinKeysError
from reader.protocols.programmable.recall import Recovery
from reader.protocols.programmable.seed_search import FRAME_BUDGET_BITS
from wire.bits import from_unpacked
from wire.sampling.rivals import (
    FIRST_DRAW_STEP,
    MAX_ROUNDS,
    ORDERING_STEP,
    PART_TAGS,
    Batch,
    DrawVectors,
    Tps,
    category_keys,
    part_of,
)
from wire.tags.hashing import Hashes, slots

_ORDERING_BITS = 3  # about e slots a category


class _Drawn(NamedTuple):
    category: Category
    keys: Hashes
    nonce: int
    parts: list[DrawVectors]
    ready: list[int]


def _place(keys: Hashes, step: int, take: int) -> tuple[tuple[str, ...], list[int]]:
    """Return vectors that give `take` of these keys a place, and those keys' indices by place."""
    waiting = np.arange(len(keys))
    vectors: list[str] = []
    placed: list[int] = []
    while len(placed) < take and len(waiting) > 1:
        if len(vectors) == MAX_ROUNDS:
            raise TwinKeysError
        h = slots(keys[waiting], step, len(vectors), len(waiting))
        vector = np.bincount(h, minlength=len(waiting)) == 1
        end = np.searchsorted(np.cumsum(vector), take - len(placed)) + 1
        vectors.append(from_unpacked(vector[:end].tobytes()).to01())
        marked = vector[h] & (h < end)
        placed += waiting[marked][np.argsort(h[marked])].tolist()
        waiting = waiting[~marked]
    return tuple(vectors), placed + waiting[: take - len(placed)].tolist()


def _draw(keys: Hashes, c: int) -> tuple[list[DrawVectors], list[int]]:
    """Return the vectors for each part of the sample, and the ready tags in reporting order."""
    waiting = np.arange(len(keys))
    parts: list[DrawVectors] = []
    ready: list[int] = []
    for part in range(ceil(min(c, len(keys)) / PART_TAGS)):
        _, take = part_of(len(keys), c, part)
        vectors, placed = _place(keys[waiting], FIRST_DRAW_STEP + part, take)
        parts.append(DrawVectors(len(keys), c, vectors))
        ready += waiting[placed].tolist()
        waiting = np.delete(waiting, placed)
    return parts, ready


def _groups(survey: Keys, tasks: Sequence[Task]) -> Iterator[list[_Drawn]]:
    """Plan the categories in order of ID, and yield them in groups that each fit one frame."""
    largest_c = max((task.c for task in tasks), default=0)
    group: list[_Drawn] = []
    room_bits = FRAME_BUDGET_BITS
    for category, c in sorted(tasks, key=lambda task: task.category.id):
        # Asking a small category for more than it has saves sending its own c.
        asked = largest_c if c == len(category.epcs) else c
        keys, (parts, ready) = survey.plan(category, partial(_draw, c=asked))
        sizes = parts[0].sizes_digits(group[-1].parts[0] if group else None)
        cost_bits = _ORDERING_BITS + len(sizes) + sum(map(len, parts[0].vectors))
        if group and (cost_bits > room_bits or survey.nonce != group[0].nonce):
            yield group
            group, room_bits = [], FRAME_BUDGET_BITS
        group.append(_Drawn(category, keys, survey.nonce, parts, ready))
        room_bits -= cost_bits
    if group:
        yield group


def _frames(group: Sequence[_Drawn], frame_type: type[Tps]) -> list[Tps]:
    ids = [drawn.category.id for drawn in group]
    keys = category_keys(np.array(ids, np.uint32), np.array([group[0].nonce], np.uint32))
    ordering, placed = _place(keys, ORDERING_STEP, len(group))
    # A category with several parts is far past the budget, and so alone in its group.
    by_part = zip(*(group[index].parts for index in placed), strict=True)
    skipped_ids = ids[-1] - ids[0] + 1 - len(ids)
    return [
        frame_type(ids[0], skipped_ids, Batch(part, ordering, draws))
        for part, draws in enumerate(by_part)
    ]


def run(
    context: Context, tasks: Sequence[Task], frame_type: type[Tps] = Tps
) -> Iterator[Outcome | Evidence]:
    """Draw each task's sample with frames of `frame_type`, collect it, and yield the outcomes."""
    recovery = Recovery(context)
    return recovery.run(_send(context, tasks, frame_type, recovery))


def _send(
    context: Context, tasks: Sequence[Task], frame_type: type[Tps], recovery: Recovery
) -> Iterator[Outcome]:
    survey = Keys(context)
    for group in _groups(survey, tasks):
        with context.planning():
            frames = _frames(group, frame_type)
        survey.announce(group[0].nonce)
        for frame in frames:
            context.meter.sample(frame)
        for drawn in group:
            recovery.note(drawn.category, drawn.nonce, frames, drawn.ready)
            yield collect(context, drawn.category, drawn.ready, drawn.keys)
