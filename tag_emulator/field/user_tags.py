"""Running the tag side of a user's protocol, with one object for each tag.

A tag says which frames it waits for. The waits are kept in arrays, so that a frame costs no Python
step for the tags that it does not wake.
"""

import gc
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import lru_cache, partial
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np
from bitarray import bitarray
from numpy.typing import NDArray

from tag_emulator.field.channel import Indices, Listeners, among
from tag_emulator.field.gen2_tags import Gen2Tags
from tag_emulator.firmware.states import KILLED
from wire.bits import Bits
from wire.decode import FRAME_TYPES, decode
from wire.errors import FrameError
from wire.framing.codes import plain_width
from wire.framing.frame import Frame
from wire.limits import MAX_FRAME_BITS
from wire.sampling.tag_side import TagMemory, TagProgram, Wait
from wire.tags.epc_rows import ByteRows
from wire.tags.hashing import tag_keys
from wire.tags.images import REPORTED_BYTES, USER_START_BYTES

_EVERY_FRAME = Wait(Frame)
_COUNTS = range(2, 1 << 63)
_Values = tuple[object, ...]


class _Index:
    """The tags that wait for one class of frame, by the values of the same few fields."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names
        # Most values are one tag's alone, and a set for each would double a shelf's memory.
        self.first: dict[_Values, int] = {}
        self.others: dict[_Values, set[int]] = {}
        self.counters: dict[_Values, int] = {}  # numbers from 1, for the waits that count

    def remove(self, values: _Values, tag: int) -> None:
        if self.first.get(values) == tag:
            del self.first[values]
        elif others := self.others.get(values):
            others.discard(tag)
            if not others:
                del self.others[values]


class Waits:
    """Keeps what each tag waits for, and finds the tags that a frame wakes.

    Like a Gen2 tag, each tag has one counter, which counts only the frames that the tag hears.
    """

    def __init__(self, tag_count: int, frames: Sequence[type[Frame]]) -> None:
        every = _Index(())
        self._indexes = {_EVERY_FRAME.shape: every}
        self._by_frame = {frame: [every] for frame in (*FRAME_TYPES, *frames)}
        self._entries: list[tuple[tuple[_Index, _Values], ...]] = [()] * tag_count
        self._counters = 0
        self._counting = np.zeros(tag_count, np.int32)
        self._left = np.zeros(tag_count, np.int64)

    def put(self, tags: list[int], answers: Iterable[object]) -> None:
        """Replace the tags' waits with what each one's `waiting_for()` returned."""
        indexes, entries = self._indexes, self._entries
        self._counting[tags] = 0
        for tag, given in zip(tags, answers, strict=True):
            for index, values in entries[tag]:
                index.remove(values, tag)
            entries[tag] = ()
            for wait in (given,) if type(given) is Wait else _listed(given):
                index, values = indexes.get(wait.shape) or self._new_index(wait), wait.values
                if wait.count != 1:
                    self._count(tag, wait, index)
                    continue
                if index.first.setdefault(values, tag) != tag:
                    index.others.setdefault(values, set()).add(tag)
                entries[tag] += ((index, values),)

    def woken_by(self, frame: Frame, listeners: Listeners) -> list[int]:
        """Return the tags whose wait this frame ends, and count it for those that are counting."""
        woken: set[int] = set()
        for index in self._by_frame[type(frame)]:
            values = tuple(getattr(frame, name) for name in index.names)
            if values in index.first:
                woken.add(index.first[values])
            woken.update(index.others.get(values, ()))
            if counter := index.counters.get(values):
                counting = self._counting == counter
                tags = np.flatnonzero(counting if listeners is None else counting & listeners)
                self._left[tags] -= 1
                woken.update(tags[self._left[tags] == 0].tolist())
        return sorted(woken)

    def _count(self, tag: int, wait: Wait, index: _Index) -> None:
        if not isinstance(wait.count, Integral) or int(wait.count) not in _COUNTS:
            raise FrameError(f"a Wait's count is a whole number from 1, not {wait.count!r:.40}")
        if self._counting[tag]:
            raise FrameError("a tag has one counter, so only one of its Waits may have a count")
        if wait.values not in index.counters:
            index.counters[wait.values] = self._counters = self._counters + 1
        self._counting[tag], self._left[tag] = index.counters[wait.values], wait.count

    def _new_index(self, wait: Wait) -> _Index:
        """Check and index a new kind of wait, since a slip in one would leave a tag asleep."""
        frame, *names = wait.shape
        if frame not in self._by_frame:
            raise FrameError(
                f"a Wait takes a class from `frames`, or one of Gen2's, not {frame!r:.60}"
            )
        for name, value in zip(names, wait.values, strict=True):
            if (layout := frame._layouts().get(name)) is None:
                raise FrameError(f"a Wait names {name}, which is no field of {frame.NAME}")
            if not isinstance(value, Integral if plain_width(layout) else Integral | str):
                raise FrameError(f"{frame.NAME}.{name} can never be {value!r:.40}")
        self._indexes[wait.shape] = index = _Index(tuple(names))
        self._by_frame[frame].append(index)
        return index


def _listed(given: object) -> Sequence[Wait]:
    if given is None:
        return (_EVERY_FRAME,)
    if isinstance(given, list | tuple) and all(type(each) is Wait for each in given):
        return given
    raise FrameError(f"waiting_for() must return a Wait, a list of them or None, not {given!r:.40}")


class UserTags:
    """The objects that run a user's tag side. Each hears every frame that its Gen2 side hears."""

    def __init__(self, gen2: Gen2Tags, program: TagProgram, seed: int) -> None:
        self._gen2, self._program, count = gen2, program, len(gen2.state)
        self._tags: list[Any] = [None] * count
        waits = callable(getattr(program.power_up, "waiting_for", None))
        self._waits = Waits(count, program.frames) if waits else None
        self._decode = lru_cache(maxsize=256)(partial(decode, also=program.frames))
        self._random = np.random.default_rng([seed, 0x7A6])
        self.power_up(None)

    def power_up(self, which: Listeners) -> None:
        """Make new objects for the tags in `which`, or for all tags if it is None."""
        indices = among(np.arange(len(self._gen2.state)), which)
        with _no_garbage_collection():
            memories, tags = self._memories(indices), indices.tolist()
            with self._program.guard("__init__"):
                for tag, made in zip(tags, map(self._program.power_up, memories), strict=True):
                    self._tags[tag] = made
            self._ask_what_they_wait_for(tags)

    def _memories(self, indices: Indices) -> list[TagMemory]:
        images, epcs = self._gen2.images, self._gen2.epcs[indices]
        user = images.rows[indices, USER_START_BYTES : REPORTED_BYTES.stop]
        sizes = images.lengths[indices] - USER_START_BYTES
        ids = np.zeros(len(indices), object)
        if user.shape[1]:
            ids[:] = user[:, 0].astype(int) << 8 | user[:, 1]
        ids[sizes == 0] = None
        return _from_columns(
            _hex(epcs.rows, epcs.all_sizes),
            ids.tolist(),
            _hex(user[:, 2:], np.clip(sizes - 2, 0, max(0, user.shape[1] - 2))),
            tag_keys(epcs, int(self._random.integers(1 << 32))).tolist(),
            [MappingProxyType(self._program.parameters)] * len(indices),
        )

    def _ask_what_they_wait_for(self, tags: list[int]) -> None:
        if self._waits and tags:
            with self._program.guard("waiting_for"):
                self._waits.put(tags, (self._tags[tag].waiting_for() for tag in tags))

    def receive(self, bits: Bits, listeners: Listeners) -> list[Bits]:
        """Give a frame to each tag that hears it and is awake, and return their replies."""
        frame, state = None, self._gen2.state
        with self._program.guard("receive"):
            with suppress(FrameError):
                frame = self._decode(bits)
            if frame is None:
                return []
            if self._waits:
                woken = np.array(self._waits.woken_by(frame, listeners), np.intp)
                alive = woken[state[woken] != KILLED]
            else:
                alive = np.flatnonzero(state != KILLED)
            hearers = among(alive, listeners).tolist()
            replies = [self._tags[index].receive(frame) for index in hearers]
            checked = [_checked(reply) for reply in replies if reply is not None]
        self._ask_what_they_wait_for(hearers)
        return checked


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector, which would scan the new tags over and over for nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _from_columns(*columns: list[Any]) -> list[TagMemory]:
    """Make many `TagMemory` objects by filling their slots, three times as fast as usual."""
    memories = [object.__new__(TagMemory) for _ in columns[0]]
    for declared, column in zip(fields(TagMemory), columns, strict=True):
        deque(map(getattr(TagMemory, declared.name).__set__, memories, column), maxlen=0)
    return memories


def _hex(rows: ByteRows, sizes: NDArray[Any]) -> list[str]:
    """Return the first `sizes` bytes of each row, in hex."""
    if not rows.size:
        return [""] * len(rows)
    texts = rows.tobytes().hex(" ", rows.shape[1]).upper().split()
    for index in np.flatnonzero(sizes < rows.shape[1]).tolist():
        texts[index] = texts[index][: 2 * sizes.item(index)]
    return texts


def _checked(reply: object) -> Bits:
    if not isinstance(reply, bitarray):
        raise FrameError(f"receive() must return Bits or None, not {type(reply).__name__}")
    if not 1 <= len(reply) <= MAX_FRAME_BITS:
        raise FrameError(f"a reply is 1 to {MAX_FRAME_BITS:,} bits, not {len(reply):,}")
    return Bits(reply.to01())
