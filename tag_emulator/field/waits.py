"""Which tags a frame wakes, found without a Python step for each tag that sleeps on."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral

import numpy as np

from tag_emulator.field.channel import Listeners
from wire.decode import FRAME_TYPES
from wire.errors import FrameError
from wire.framing.codes import plain_width
from wire.framing.frame import Frame
from wire.sampling.tag_side import Wait

# A class of frame, and names and values of its fields, as in `Wait.key`.
_Key = tuple[Hashable, ...]
_EVERY_FRAME = Wait(Frame)
_COUNTS = range(2, 1 << 63)


class Waits:
    """Like a Gen2 tag, each has one counter. It counts only the frames that its tag hears."""

    def __init__(self, tag_count: int, frames: Sequence[type[Frame]]) -> None:
        self._known = {*FRAME_TYPES, *frames}
        self._names: dict[type[Frame], set[tuple[str, ...]]] = {each: set() for each in self._known}
        self._names[Frame] = {()}
        self._keys: list[tuple[_Key, ...]] = [()] * tag_count
        self._waiting: defaultdict[_Key, set[int]] = defaultdict(set)
        self._counters: dict[_Key, int] = {}  # each key that is counted has a number, from 1
        self._counting = np.zeros(tag_count, np.int32)
        self._left = np.zeros(tag_count, np.int64)

    def put(self, answers: Iterable[tuple[int, object]]) -> None:
        """Each tag, and what its `waiting_for()` gave."""
        waiting, all_keys, names = self._waiting, self._keys, self._names
        counting = self._counting.data
        for tag, given in answers:
            keys: tuple[_Key, ...] = ()
            counting[tag] = 0
            for wait in (given,) if type(given) is Wait else _listed(given):
                if wait.key[1] not in names.get(wait.key[0], ()):
                    self._learn(wait)
                if wait.count == 1:
                    keys += (wait.key,)
                else:
                    self._count(tag, wait)
            if keys != (before := all_keys[tag]):
                for key in before:
                    waiting[key].discard(tag)
                    if not waiting[key]:
                        del waiting[key]
                for key in keys:
                    waiting[key].add(tag)
                all_keys[tag] = keys

    def woken_by(self, frame: Frame, listeners: Listeners) -> list[int]:
        woken = set(self._waiting.get(_EVERY_FRAME.key, ()))
        for names in self._names[type(frame)]:
            key = type(frame), names, *(getattr(frame, name) for name in names)
            woken.update(self._waiting.get(key, ()))
            if counter := self._counters.get(key):
                counting = self._counting == counter
                tags = np.flatnonzero(counting if listeners is None else counting & listeners)
                self._left[tags] -= 1
                woken.update(tags[self._left[tags] == 0].tolist())
        return sorted(woken)

    def _count(self, tag: int, wait: Wait) -> None:
        if not isinstance(wait.count, Integral) or int(wait.count) not in _COUNTS:
            raise FrameError(f"a Wait's count is a whole number from 1, not {wait.count!r:.40}")
        if self._counting[tag] or wait.key[0] is Frame:
            raise FrameError("a tag has one counter, which counts one class of frame")
        self._counting[tag] = self._counters.setdefault(wait.key, len(self._counters) + 1)
        self._left[tag] = wait.count

    def _learn(self, wait: Wait) -> None:
        """A slip here would leave a tag asleep for good, so the first of each shape is checked."""
        frame, names, *values = wait.key
        if frame not in self._known:
            raise FrameError(
                f"a Wait takes a class from `frames`, or one of Gen2's, not {frame!r:.60}"
            )
        for name, value in zip(names, values, strict=True):
            if (layout := frame._layouts().get(name)) is None:
                raise FrameError(f"a Wait names {name}, which is no field of {frame.NAME}")
            if not isinstance(value, Integral if plain_width(layout) else Integral | str):
                raise FrameError(f"{frame.NAME}.{name} can never be {value!r:.40}")
        self._names[frame].add(names)


def _listed(given: object) -> Sequence[Wait]:
    if given is None:
        return (_EVERY_FRAME,)
    if isinstance(given, list | tuple) and all(type(each) is Wait for each in given):
        return given
    raise FrameError(f"waiting_for() must return a Wait, a list of them or None, not {given!r:.40}")
