"""The TPS and ACS side of many tags, which the firmware leaves out."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from tag_emulator.field.channel import Indices, Listeners, among
from tag_emulator.field.sampling_tags import SamplingTags
from tag_emulator.firmware.sampling_tag import READY, UNACKNOWLEDGED, UNSELECTED
from wire.bits import Bits
from wire.errors import FrameError
from wire.sampling.rivals import (
    FIRST_DRAW_STEP,
    ORDERING_STEP,
    PART_TAGS,
    RIVAL_FRAMES,
    DrawVectors,
    Tps,
    category_keys,
    part_of,
    rounds,
)
from wire.tags.hashing import Hashes, slots


def receive(tags: SamplingTags, bits: Bits, listeners: Listeners) -> None:
    """Act on a frame of TPS or ACS, and ignore any other bits. No tag replies to one."""
    code = bits[:16].to01()
    for frame_type in RIVAL_FRAMES:
        if code == frame_type.CODE:
            with suppress(FrameError):
                _follow(tags, frame_type.parse(bits), listeners)


def _places(
    keys: Hashes, step: int, vectors: Sequence[str], size: int, take: int
) -> NDArray[np.int64]:
    """Return the place, from 1, that the vectors give each key, or 0 if they give it none.

    A tag's place is the number of marks up to and including the first one in a slot of its own.
    """
    places = np.zeros(len(keys), np.int64)
    waiting, counted = np.arange(len(keys)), 0
    for seed, (slot_count, vector) in enumerate(rounds(vectors, size, take)):
        # Every slot past the vector's end counts as one more zero.
        marks = np.frombuffer(f"{vector}0".encode(), np.uint8) == ord("1")
        h = np.minimum(slots(keys[waiting], step, seed, slot_count), len(vector))
        marked = marks[h]
        places[waiting[marked]] = counted + np.cumsum(marks)[h[marked]]
        waiting, counted = waiting[~marked], counted + vector.count("1")
    if counted < take:
        places[waiting] = take
    return places


def _follow(tags: SamplingTags, frame: Tps, listeners: Listeners) -> None:
    """Let the listening tags find their category's place in a frame, and then their orders."""
    tags.stop_counting(listeners)
    batch = frame.batch
    named = among(tags.categories.members(frame.first_id, frame.last_id), listeners)
    named = named[tags.state[named] == UNACKNOWLEDGED]
    tags.state[named] = UNSELECTED
    # A tag that missed a part may have been given an order in it, so it must not take another.
    named = named[tags.cnt[named] == batch.part * PART_TAGS]
    keys = category_keys(tags.categories.ids[named].astype(np.uint32), tags.nonces[named])
    places = _places(keys, ORDERING_STEP, batch.ordering, len(batch.draws), len(batch.draws))
    by_place = np.argsort(places, kind="stable")
    starts = np.searchsorted(places[by_place], np.arange(1, len(batch.draws) + 2))
    for draw, start, end in zip(batch.draws, starts, starts[1:], strict=False):
        if start < end:
            _take_orders(tags, named[by_place[start:end]], draw, batch.part)


def _take_orders(tags: SamplingTags, category: Indices, draw: DrawVectors, part: int) -> None:
    size, take = part_of(draw.size, draw.sample_size, part)
    places = _places(tags.keys[category], FIRST_DRAW_STEP + part, draw.vectors, size, take)
    more_parts = part_of(draw.size, draw.sample_size, part + 1)[1] > 0
    tags.cnt[category] += np.where(places, places, take)
    tags.state[category] = np.where(places, READY, UNACKNOWLEDGED if more_parts else UNSELECTED)
