"""The slot counters of many tags.

No counter ever changes: each session has a clock, which runs up to the tags that are due.
"""

from collections.abc import Callable

import numpy as np

from tag_emulator.field.channel import Indices
from wire.hashing import Hashes

_SLOTS = 1 << 15
_LOOK_AHEAD = 64


class SlotCounters:
    """`arbitrating` gives a session's tags, in order."""

    def __init__(self, tag_count: int, arbitrating: Callable[[int], Indices]) -> None:
        self._arbitrating = arbitrating
        self._clocks = [0, 0, 0, 0]
        self._due = np.zeros(tag_count, np.uint16)
        # The tags of one session's next slots, last first, so that most QueryReps search nothing.
        self._coming: list[list[int]] = []
        self._session = 0

    def load(self, tags: Indices, session: int, slots: Hashes) -> None:
        self._due[tags] = (slots + self._clocks[session]) % _SLOTS
        self.forget()

    def load_one(self, index: int, session: int, slot: int) -> None:
        self._due[index] = (self._clocks[session] + slot) % _SLOTS
        if slot:  # a counter of 0 rolls over, far past the slots that are known
            self.forget()

    def forget(self) -> None:
        """Some tags have joined or left a round."""
        self._coming = []

    def count_down(self, session: int, deaf: Indices | None) -> list[int]:
        """The tags whose counter reaches 0 at a QueryRep, which the `deaf` ones miss."""
        clock = self._clocks[session] = (self._clocks[session] + 1) % _SLOTS
        if deaf is not None:
            self._due[deaf] = (self._due[deaf] + 1) % _SLOTS
            self._look_ahead(session, clock, 1)
        elif not self._coming or session != self._session:
            self._look_ahead(session, clock, _LOOK_AHEAD)
        return self._coming.pop()

    def _look_ahead(self, session: int, clock: int, slot_count: int) -> None:
        self._coming, self._session = [[] for _ in range(slot_count)], session
        if len(tags := self._arbitrating(session)):
            waits = (self._due[tags] - np.uint16(clock)) % _SLOTS
            soon = waits < slot_count
            for index, wait in zip(tags[soon].tolist(), waits[soon].tolist(), strict=True):
                self._coming[~wait].append(index)
