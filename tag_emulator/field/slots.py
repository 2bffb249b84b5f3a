"""The slot counters of many tags.

A QueryRep does not decrement every tag's counter. Instead each session has a clock that counts
QueryReps, and each tag stores the time on that clock at which it is due.
"""

from collections.abc import Callable

import numpy as np

from tag_emulator.field.channel import Indices, Listeners, among
from wire.tags.hashing import Hashes

_SLOTS = 1 << 15
_LOOK_AHEAD = 128


class SlotCounters:
    """Tracks when each arbitrating tag's slot comes up.

    `arbitrating` is a function that returns the indices of a session's arbitrating tags, in order.
    """

    def __init__(self, tag_count: int, arbitrating: Callable[[int], Indices]) -> None:
        self._arbitrating = arbitrating
        self._clocks = [0, 0, 0, 0]
        self._due = np.zeros(tag_count, np.uint16)
        # The tags of one session's next slots, so that most QueryReps search nothing.
        self._coming: dict[int, list[int]] = {}
        self._session = self._slots_known = 0

    def load(self, tags: Indices, session: int, slots: Hashes) -> None:
        """Set the slot counters of these tags, in a round of `session`."""
        self._due[tags] = (slots + self._clocks[session]) % _SLOTS
        self.forget()

    def load_one(self, index: int, session: int, slot: int) -> None:
        """Set the slot counter of one tag, in a round of `session`."""
        self._due[index] = (self._clocks[session] + slot) % _SLOTS
        if slot:  # a counter of 0 rolls over, far past the slots that are known
            self.forget()

    def forget(self) -> None:
        """Discard the list of coming slots, because tags have joined or left a round."""
        self._slots_known = 0

    def count_down(self, session: int, listeners: Listeners) -> list[int]:
        """Apply a QueryRep, and return the tags whose counter reaches 0."""
        clock = self._clocks[session] = (self._clocks[session] + 1) % _SLOTS
        if listeners is not None:
            deaf = among(self._arbitrating(session), ~listeners)
            self._due[deaf] = (self._due[deaf] + 1) % _SLOTS
            self._look_ahead(session, clock, 1)
            self.forget()
            return [index for index in self._coming.get(clock, ()) if listeners[index]]
        if not self._slots_known or session != self._session:
            self._look_ahead(session, clock, _LOOK_AHEAD)
        self._slots_known -= 1
        return self._coming.pop(clock, [])

    def _look_ahead(self, session: int, clock: int, slot_count: int) -> None:
        self._coming, self._session, self._slots_known = {}, session, slot_count
        if len(tags := self._arbitrating(session)):
            waits = (self._due.take(tags) - np.uint16(clock)) % _SLOTS
            soon = waits < slot_count
            for index, wait in zip(tags[soon].tolist(), waits[soon].tolist(), strict=True):
                self._coming.setdefault((clock + wait) % _SLOTS, []).append(index)
