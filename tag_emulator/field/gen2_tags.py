"""The Gen2 side of many tags.

Tags that are ready, arbitrating or killed live in arrays, and broadcasts work on those. A tag whose
slot comes up is handed to a firmware `Gen2Tag` until it drops back, so access is written only once.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tag_emulator.field.categories import Categories
from tag_emulator.field.channel import NOBODY, Indices, Listeners, among
from tag_emulator.field.flags import TagFlags
from tag_emulator.field.slots import SlotCounters
from tag_emulator.firmware import frames, hashing, select
from tag_emulator.firmware.memory import FACTORY_LOCKS
from tag_emulator.firmware.states import ARBITRATE, KILLED, READY, REPLY
from tag_emulator.firmware.tag import Gen2Tag
from wire.bits import Bits, from_bytes
from wire.tags.epc_rows import EpcRows
from wire.tags.hashing import Hashes, avalanche, tag_keys
from wire.tags.images import TagImages

_RANDOM_MASK = np.uint32(0x1FFFFFFF)
_BROADCASTS = {frames.QUERY_ADJUST, frames.QUERY, frames.SELECT}
_IN_ARRAYS = {READY, ARBITRATE, KILLED}


def _rn16_bits(rn16: int) -> Bits:
    return Bits(rn16.to_bytes(2))


class Gen2Tags:
    """The Gen2 states, flags and memory of all the tags in a field.

    Wherever a method takes `listeners`, that says which tags hear the frame. None means all.
    """

    def __init__(self, images: TagImages) -> None:
        count = len(images)
        self.images = images.writable()
        self._epcs: EpcRows | None = None
        self._categories: Categories | None = None
        # REPLY stands for every state of a tag in `_held`, whose other entries here are stale.
        self.state = np.full(count, READY, np.uint8)
        self._held: dict[int, Gen2Tag] = {}
        self._colliding: dict[int, int] = {}  # the RN16s of tags in reply that are not yet held
        self._round = NOBODY  # in order, and among them all the tags that are held or arbitrating
        self.flags = TagFlags(self.images, self.state, self.categories)
        self._query = np.zeros(count, np.uint8)
        self._random: Hashes = np.zeros(count, np.uint32)
        self._random_step: Hashes = np.ones(count, np.uint32)
        self._slots = SlotCounters(count, self._arbitrating)
        self._locks = np.full(count, FACTORY_LOCKS | images.locks, np.uint16)

    @cached_property
    def _cells(self) -> list[memoryview]:
        """The tags' arrays as memoryviews, which read and write one element much faster."""
        flags = self.flags.bits, self.flags.s1_age_ms, self.flags.truncate_at
        arrays = self.state, self._query, self._locks, *flags, self._random, self._random_step
        return [each.data for each in arrays]

    def __getstate__(self) -> dict[str, object]:
        """Leave out the memoryviews, since a copy of the field needs views of its own arrays."""
        return {name: value for name, value in vars(self).items() if name != "_cells"}

    @property
    def epcs(self) -> EpcRows:
        if self._epcs is None:
            self._epcs = self.images.epcs
        return self._epcs

    @property
    def singulated(self) -> int | None:
        """The index of the tag that has been acknowledged, or None."""
        return next((i for i, tag in self._held.items() if tag.state > REPLY), None)

    def categories(self) -> Categories:
        """Return the tags grouped by the category ID that they hold."""
        if self._categories is None:
            self._categories = Categories(self.images.rows)
        return self._categories

    def seed(self, seed: int) -> None:
        """Seed each tag's random numbers from `seed` and the tag's EPC."""
        self._hold_colliding()
        self._random[:] = tag_keys(self.epcs, seed) & _RANDOM_MASK
        self._random_step[:] = tag_keys(self.epcs, seed ^ 0x5BD1E995) & _RANDOM_MASK | np.uint32(1)
        for tag in self._held.values():
            tag.seed(seed)

    def wait(self, milliseconds: int) -> None:
        """Let time pass for the tags, so that their flags may fade."""
        self._hold_colliding()
        self.flags.wait(milliseconds)
        for tag in self._held.values():
            tag.wait(milliseconds)
        self._release_idle()

    def power_up(self, unpowered_ms: int, which: Listeners) -> None:
        """Restart the tags `which` after they have had no power for `unpowered_ms`."""
        self.leave_round(which)
        self.flags.power_up(unpowered_ms, which)

    def leave_round(self, listeners: Listeners) -> None:
        """Make these tags leave any inventory round."""
        self._hold_colliding()
        for index, tag in self._held.items():
            if listeners is None or listeners[index]:
                tag.leave_round()
        self._release_idle()
        self._end_round(listeners)

    def receive(self, frame: frames.Frame, listeners: Listeners) -> list[Bits]:
        """Give a frame to the tags that hear it, and return their replies."""
        kind, held = frame.kind, self._held
        if self._colliding and (kind != frames.QUERY_REP or listeners is not None):
            self._hold_colliding()
        if kind == frames.QUERY_REP:
            due: Sequence[int] = self._slots.count_down(frame.fields[0], listeners)
        else:
            due = self._broadcast(frame, listeners) if kind in _BROADCASTS else ()
        if self._colliding:
            self._drop_back(frame.fields[0])
        replies, leaving = [], []
        for index, tag in held.items():
            if listeners is None or listeners[index]:
                if reply := tag.receive(frame):
                    replies.append(from_bytes(reply.data, reply.count))
                    if kind == frames.WRITE:
                        self.images.store(index, bytes(tag.memory))
                        self._categories = None
                        self._epcs = None if frame.fields[0] == 1 else self._epcs
                if tag.state in _IN_ARRAYS:
                    leaving.append(index)
        for index in leaving:
            self._release(index)
        if len(due) == 1:
            replies.append(_rn16_bits(self._hold(due[0]).draw_rn16()))
        elif due:
            replies += self._collide(due)
        return replies

    def _collide(self, due: Sequence[int]) -> list[Bits]:
        """Return the RN16s of tags that answer together, without making firmware tags of them.

        Such tags mostly drop back at once, so holding them would be wasted work.
        """
        state, _, _, _, _, _, random, random_step = self._cells
        for index in due:
            state[index] = REPLY
            random[index] = random[index] + random_step[index] & 0x1FFFFFFF
            self._colliding[index] = hashing.avalanche(random[index]) >> 16
        return list(map(_rn16_bits, self._colliding.values()))

    def _drop_back(self, session: int) -> None:
        """At a QueryRep of their session, colliding tags arbitrate with a slot counter of 0."""
        state, query = self._cells[:2]
        for index in list(self._colliding):
            if query[index] & 3 == session:
                state[index] = ARBITRATE
                self._slots.load_one(index, session, 0)
                del self._colliding[index]
        if self._colliding:
            self._hold_colliding()

    def _hold_colliding(self) -> None:
        for index, rn16 in self._colliding.items():
            tag = self._hold(index)
            tag.state, tag.rn16 = REPLY, rn16
        self._colliding.clear()

    def _broadcast(self, frame: frames.Frame, listeners: Listeners) -> list[int]:
        """Apply a frame to the tags in the arrays. Returns those whose slot has come."""
        if frame.kind == frames.QUERY_ADJUST:
            return self._query_adjust(frame.fields[0], frame.fields[1], listeners)
        if frame.kind == frames.QUERY:
            return self._start_round(frame, listeners)
        if not select.is_ignored(frame):
            self._end_round(listeners)
            # Between the halves of a password, a tag does not obey a Select.
            unanimous = listeners is None and not any(t.half_done for t in self._held.values())
            self.flags.select(frame, listeners, list(self._held) if unanimous else None)
        return []

    def _end_round(self, listeners: Listeners) -> None:
        tags = self._round
        if len(tags):
            self._slots.forget()
            heard = among(tags, listeners)
            self.state[heard[self.state[heard] == ARBITRATE]] = READY
            self._round = tags[self.state[tags] != READY]

    def _start_round(self, frame: frames.Frame, listeners: Listeners) -> list[int]:
        _, _, _, sel, session, target, q = frame.fields
        self._end_round(listeners)
        tags = self.flags.queried(sel, session, target, listeners)
        self._query[tags] = session | q << 2 | (0x40 if sel >= 2 else 0)
        self.state[tags] = ARBITRATE
        self._round = np.sort(np.concatenate([self._round, tags])) if len(self._round) else tags
        return self._draw(tags, session)

    def _arbitrating(self, session: int) -> Indices:
        if not len(self._round):
            return NOBODY
        tags, states = self._round, self.state.take(self._round)
        self._round = tags.compress(states != READY)
        return tags.compress((states == ARBITRATE) & (self._query.take(tags) & 3 == session))

    def _query_adjust(self, session: int, up_dn: int, listeners: Listeners) -> list[int]:
        tags = among(self._arbitrating(session), listeners)
        if up_dn:
            query = self._query[tags]
            q = query >> 2 & 15
            q = np.minimum(q + 1, 15) if up_dn == 0b110 else np.maximum(q, 1) - 1
            self._query[tags] = query & 0x43 | q << 2
        return self._draw(tags, session)

    def _draw(self, tags: Indices, session: int) -> list[int]:
        random = self._random.take(tags) + self._random_step.take(tags) & _RANDOM_MASK
        self._random[tags] = random
        slots = avalanche(random) >> 16 & (np.uint32(1) << (self._query.take(tags) >> 2 & 15)) - 1
        self._slots.load(tags, session, slots)
        due: list[int] = tags[slots == 0].tolist()
        return due

    def copy_into(self, tag: Gen2Tag, index: int) -> None:
        """Give `tag` the Gen2 state and the flags that the tag at `index` has now."""
        self.flags.settle()
        if held := self._held.get(index):
            tag.state, tag.flags, tag.s1_age_ms = held.state, held.flags, held.s1_age_ms
        else:
            tag.state, tag.flags = self.state.item(index), self.flags.bits.item(index)
            tag.s1_age_ms = self.flags.s1_age_ms.item(index)
        if (overflow := self.images.overflow) is not None:
            tag.extra_bits = 8 * len(overflow.one(index))

    def take_over(self, index: int, tag: Gen2Tag) -> None:
        """Give the tag at `index` the memory and flags of `tag`, in a field not yet used."""
        self.images.store(index, bytes(tag.memory))
        self.flags.restore(index, tag.flags)
        self._epcs = None

    def _hold(self, index: int) -> Gen2Tag:
        state, query, locks, flags, s1_age_ms, truncate_at, random, random_step = self._cells
        tag = self._held[index] = Gen2Tag(self.images.image(index))
        if (overflow := self.images.overflow) is not None:
            tag.extra_bits = 8 * len(overflow.one(index))  # whatever its PC now says
        tag.query, tag.locks, tag.flags = query[index], locks[index], flags[index]
        tag.s1_age_ms, tag.truncate_at = s1_age_ms[index], truncate_at[index]
        tag.random, tag.random_step = random[index], random_step[index]
        state[index] = REPLY
        return tag

    def _release(self, index: int) -> None:
        state, query, locks, flags, s1_age_ms, truncate_at, random, random_step = self._cells
        tag = self._held.pop(index)
        state[index] = tag.state
        query[index], locks[index], flags[index] = tag.query, tag.locks, tag.flags
        s1_age_ms[index], truncate_at[index] = tag.s1_age_ms, tag.truncate_at
        random[index], random_step[index] = tag.random, tag.random_step
        if tag.state == ARBITRATE:
            self._slots.load_one(index, tag.query & 3, tag.slot)

    def _release_idle(self) -> None:
        for index in [index for index, tag in self._held.items() if tag.state in _IN_ARRAYS]:
            self._release(index)
