"""The Gen2 side of many tags.

Tags that are ready, arbitrating or killed live in arrays, and broadcasts work on those. A tag whose
slot comes up is handed to a firmware `Tag` until it drops back, so access is written only once.
"""

import numpy as np

from tag_emulator.field import selects
from tag_emulator.field.categories import Categories
from tag_emulator.field.channel import Indices, Listeners, among
from tag_emulator.firmware import frames, select
from tag_emulator.firmware.bits import BitWriter
from tag_emulator.firmware.memory import BANK_STARTS, EPC_START, FACTORY_LOCKS
from tag_emulator.firmware.states import (
    ARBITRATE,
    KILLED,
    READY,
    REPLY,
    S1_PERSISTENCE_MS,
    SL,
    UNPOWERED_PERSISTENCE_MS,
)
from tag_emulator.firmware.tag import Tag
from wire.hashing import ByteRows, Hashes, avalanche, tag_keys
from wire.masks import Flags
from wire.tag_image import TagImages

_SLOTS = 1 << 15
_RANDOM_MASK = np.uint32(0x1FFFFFFF)
_S1 = 0b10


class Gen2Tags:
    def __init__(self, images: TagImages) -> None:
        count = len(images)
        self.memory = np.array(images.rows, order="F")
        self.lengths = images.lengths
        self._categories: Categories | None = None
        # REPLY stands for every state of a tag in `_held`, whose other entries here are stale.
        self.state = np.full(count, READY, np.uint8)
        self._held: dict[int, Tag] = {}
        self._locks = np.full(count, FACTORY_LOCKS, np.uint16)
        self._flags = np.zeros(count, np.uint8)
        self._s1_age_ms = np.zeros(count, np.uint16)
        self._truncate_at = np.zeros(count, np.uint8)
        self._query = np.zeros(count, np.uint8)
        self._random: Hashes = np.zeros(count, np.uint32)
        self._random_step: Hashes = np.ones(count, np.uint32)
        # Slot counters never change here: each session's clock runs up to the tags that are due.
        self._clocks = [0, 0, 0, 0]
        self._due = np.zeros(count, np.uint16)
        self._asserted: Indices | None = None

    @property
    def epcs(self) -> ByteRows:
        return self.memory[:, EPC_START // 8 : BANK_STARTS[2] // 8]

    @property
    def categories(self) -> Categories:
        if self._categories is None:
            self._categories = Categories(self.memory)
        return self._categories

    @property
    def asserted(self) -> Indices:
        """The tags with SL asserted."""
        if self._asserted is None:
            self._asserted = np.flatnonzero(self._flags >= SL)
        return self._asserted

    def image(self, index: int) -> bytes:
        return self.memory[index, : self.lengths.item(index)].tobytes()

    def seed(self, seed: int) -> None:
        self._random = tag_keys(self.epcs, seed) & _RANDOM_MASK
        self._random_step = tag_keys(self.epcs, seed ^ 0x5BD1E995) & _RANDOM_MASK | np.uint32(1)
        for tag in self._held.values():
            tag.seed(seed)

    def wait(self, milliseconds: int) -> None:
        aged = self._s1_age_ms + min(milliseconds, S1_PERSISTENCE_MS)
        self._s1_age_ms = np.minimum(aged, S1_PERSISTENCE_MS)
        for tag in self._held.values():
            tag.wait(milliseconds)
        self._release()

    def power_up(self, unpowered_ms: int, which: Listeners) -> None:
        self.leave_round(which)
        tags = slice(None) if which is None else which
        self._flags[tags] &= _S1 if unpowered_ms >= UNPOWERED_PERSISTENCE_MS else 0b11110
        self._truncate_at[tags] = 0
        self._asserted = None

    def leave_round(self, listeners: Listeners) -> None:
        for index, tag in self._held.items():
            if listeners is None or listeners[index]:
                tag.leave_round()
        self._release()
        self.state[self._in_arrays(listeners)] = READY

    def receive(self, frame: frames.Frame, listeners: Listeners) -> list[BitWriter]:
        due = self._broadcast(frame, listeners)
        replies = []
        for index, tag in self._held.items():
            if (listeners is None or listeners[index]) and (reply := tag.receive(frame)):
                replies.append(reply)
                if frame.kind == frames.WRITE:
                    self.memory[index, : len(tag.memory)] = np.frombuffer(tag.memory, np.uint8)
                    self._categories = None
        self._release()
        replies.extend([self._hold(index).backscatter_rn16() for index in due])
        return replies

    def _broadcast(self, frame: frames.Frame, listeners: Listeners) -> list[int]:
        """Apply a frame to the tags in the arrays. Returns those whose slot has come."""
        if frame.kind == frames.QUERY_REP:
            return self._query_rep(frame.fields[0], listeners)
        if frame.kind == frames.QUERY_ADJUST:
            return self._query_adjust(frame.fields[0], frame.fields[1], listeners)
        if frame.kind == frames.QUERY:
            return self._start_round(frame, self._in_arrays(listeners))
        if frame.kind == frames.SELECT and not select.is_ignored(frame):
            self._select(frame, self._in_arrays(listeners))
        return []

    def _in_arrays(self, listeners: Listeners) -> Flags:
        alive = self.state <= ARBITRATE
        return alive if listeners is None else alive & listeners

    def _interrupt(self, addressed: Flags) -> None:
        """What Select and Query both do first. Multiplying is much faster than masked stores."""
        self._flags &= ~((addressed & (self._s1_age_ms >= S1_PERSISTENCE_MS)) * np.uint8(_S1))
        self.state *= ~addressed  # READY is 0

    def _select(self, frame: frames.Frame, addressed: Flags) -> None:
        target, action, _, pointer, length, _, truncate = frame.fields
        self._interrupt(addressed)
        matching = selects.matching(frame, self.memory, self.lengths) & addressed
        flag = np.uint8(1 << target)
        sides = matching, addressed & ~matching
        for effect, tags in zip(select.ACTIONS[action], sides, strict=True):
            if effect == ".":
                continue
            if effect != "~":
                self._flags &= ~(tags * flag)
            if effect == "~" or (effect == "+") == (flag == SL):
                self._flags ^= tags * flag
                if flag == _S1:
                    self._s1_age_ms *= ~tags
        self._truncate_at *= ~addressed
        if truncate and matching.any():
            self._truncate_at[matching] = pointer + length
        self._asserted = None

    def _start_round(self, frame: frames.Frame, addressed: Flags) -> list[int]:
        _, _, _, sel, session, target, q = frame.fields
        self._interrupt(addressed)
        asked = 1 << session | (SL if sel >= 2 else 0)
        wanted = target << session | (SL if sel == 3 else 0)
        tags = np.flatnonzero(addressed & (self._flags & asked == wanted))
        self._query[tags] = session | q << 2 | (0x40 if sel >= 2 else 0)
        self.state[tags] = ARBITRATE
        return self._draw(tags, session)

    def _arbitrating(self, session: int) -> Flags:
        arbitrating: Flags = (self.state == ARBITRATE) & (self._query & 3 == session)
        return arbitrating

    def _query_adjust(self, session: int, up_dn: int, listeners: Listeners) -> list[int]:
        tags = among(np.flatnonzero(self._arbitrating(session)), listeners)
        if up_dn:
            query = self._query[tags]
            q = query >> 2 & 15
            q = np.minimum(q + 1, 15) if up_dn == 0b110 else np.maximum(q, 1) - 1
            self._query[tags] = query & 0x43 | q << 2
        return self._draw(tags, session)

    def _draw(self, tags: Indices, session: int) -> list[int]:
        random = self._random[tags] + self._random_step[tags] & _RANDOM_MASK
        self._random[tags] = random
        slots = avalanche(random) >> 16 & (np.uint32(1) << (self._query[tags] >> 2 & 15)) - 1
        self._due[tags] = (slots + self._clocks[session]) % _SLOTS
        due: list[int] = tags[slots == 0].tolist()
        return due

    def _query_rep(self, session: int, listeners: Listeners) -> list[int]:
        clock = self._clocks[session] = (self._clocks[session] + 1) % _SLOTS
        if listeners is not None:
            late = np.flatnonzero(self._arbitrating(session) & ~listeners)
            self._due[late] = (self._due[late] + 1) % _SLOTS
        due = (self._due == clock).nonzero()[0]
        if len(due) > 8:
            due = due[self.state[due] == ARBITRATE]
        return [
            index
            for index in due.tolist()
            if self.state.item(index) == ARBITRATE
            and self._query.item(index) & 3 == session
            and (listeners is None or listeners[index])
        ]

    def _hold(self, index: int) -> Tag:
        tag = self._held[index] = Tag(self.image(index))
        tag.locks = self._locks.item(index)
        tag.flags = self._flags.item(index)
        tag.s1_age_ms = self._s1_age_ms.item(index)
        tag.truncate_at = self._truncate_at.item(index)
        tag.query = self._query.item(index)
        tag.random = self._random.item(index)
        tag.random_step = self._random_step.item(index)
        self.state[index] = REPLY
        return tag

    def _release(self) -> None:
        for index in [
            i for i, tag in self._held.items() if tag.state in (READY, ARBITRATE, KILLED)
        ]:
            tag = self._held.pop(index)
            self.state[index] = tag.state
            self._locks[index] = tag.locks
            self._flags[index] = tag.flags
            self._s1_age_ms[index] = tag.s1_age_ms
            self._truncate_at[index] = tag.truncate_at
            self._query[index] = tag.query
            self._random[index] = tag.random
            self._random_step[index] = tag.random_step
            self._due[index] = (self._clocks[tag.query & 3] + tag.slot) % _SLOTS
