"""Which tags a frame wakes, found without a Python step for each tag that sleeps on."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np

from tag_emulator.field.channel import Listeners
from wire.decode import FRAME_TYPES
from wire.errors import FrameError
from wire.framing.codes import plain_width
from wire.framing.frame import Frame
from wire.sampling.tag_side import Wait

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
    """Like a Gen2 tag, each has one counter. It counts only the frames that its tag hears."""

    def __init__(self, tag_count: int, frames: Sequence[type[Frame]]) -> None:
        every = _Index(())
        self._indexes = {_EVERY_FRAME.shape: every}
        self._by_frame = {frame: [every] for frame in (*FRAME_TYPES, *frames)}
        self._entries: list[tuple[tuple[_Index, _Values], ...]] = [()] * tag_count
        self._counters = 0
        self._counting = np.zeros(tag_count, np.int32)
        self._left = np.zeros(tag_count, np.int64)

    def put(self, tags: list[int], answers: Iterable[object]) -> None:
        """What each tag's `waiting_for()` gave takes the place of its earlier waits."""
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
        """A slip here would leave a tag asleep for good, so the first of each shape is checked."""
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
