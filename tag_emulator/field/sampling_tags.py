"""The OPT-C and OPT-S side of many tags, as arrays."""

import numpy as np

from tag_emulator.field.categories import Categories
from tag_emulator.field.channel import NOBODY, Indices, Listeners, among
from tag_emulator.field.gen2_tags import Gen2Tags
from tag_emulator.firmware import frames, states
from tag_emulator.firmware.bits import BitReader, bits_at
from tag_emulator.firmware.sampling_tag import READY, SELECTED, UNACKNOWLEDGED, UNSELECTED
from tag_emulator.firmware.schedule import calls, entries, steps
from wire.bits import Bits, from_bytes
from wire.gen2.replies import build_report
from wire.sampling.opt_c import COARSE_STEP, REFINE_STEP, coarse_threshold
from wire.tags.hashing import slots, tag_keys
from wire.tags.images import REPORTED_BYTES
from wire.tags.masks import Flags


class SamplingTags:
    """The sampling state of every tag in a field.

    It does with arrays what the firmware's `SamplingTag` does for one tag.
    """

    def __init__(self, gen2: Gen2Tags) -> None:
        count = len(gen2.state)
        self._gen2 = gen2
        self.state = np.full(count, UNSELECTED, np.uint8)
        self.cnt = np.zeros(count, np.int64)
        self.keys = np.zeros(count, np.uint32)
        self.nonces = np.zeros(count, np.uint32)  # TPS and ACS hash the category ID with it
        self._next_seed = np.zeros(count, np.uint32)
        self._countdown = np.zeros(count, np.int64)
        # The few tags that most frames concern, so that a frame need not look at them all.
        self._selected = self._counting = NOBODY
        self._has_surveyed = False

    def power_up(self, which: Listeners) -> None:
        """Make the tags in `which`, or all tags for None, forget their part in a survey."""
        if self._has_surveyed:  # else there is nothing to forget, as in an inventory
            kept = np.False_ if which is None else ~which
            self.state *= kept  # UNSELECTED is 0, and this is much faster than a masked store
            self.cnt *= kept
        self._selected = self._in_state(self._selected, SELECTED)
        self.stop_counting(which)

    @property
    def categories(self) -> Categories:
        return self._gen2.categories()

    @property
    def counting(self) -> int:
        """How many tags are waiting to report. While none is, Gen2 commands can be skipped."""
        return len(self._counting)

    def stop_counting(self, listeners: Listeners) -> None:
        """End the listening tags' countdown, as any frame but a QueryRep does."""
        self._counting = NOBODY if listeners is None else among(self._counting, ~listeners)

    def receive(self, frame: frames.Frame, listeners: Listeners) -> list[Bits]:
        """Act on a frame, and return the report of each tag whose turn has come."""
        kind = frame.kind
        if kind == frames.QUERY_REP:
            return [] if frame.fields[0] else self._count_down(among(self._counting, listeners))
        self.stop_counting(listeners)
        if kind == frames.SURVEY_START:
            self._start(slice(None) if listeners is None else listeners, frame.fields[0], listeners)
        elif kind == frames.COLLECT:
            return self._collect(frame.fields[0], listeners)
        elif kind == frames.SEEDS:
            self._seeds(frame, listeners)
        elif kind >= frames.ROLL:
            return (self._roll if kind == frames.ROLL else self._recall)(frame, listeners)
        elif kind > frames.SURVEY_START:
            self._opt_c(frame, listeners)
        return []

    def _start(self, tags: Indices | Flags | slice, nonce: int, listeners: Listeners) -> None:
        self._gen2.leave_round(listeners)
        self._has_surveyed = True
        self.keys[tags] = tag_keys(self._gen2.epcs[tags], nonce)
        self.nonces[tags] = nonce
        self.state[tags] = UNACKNOWLEDGED
        self.cnt[tags] = self._next_seed[tags] = 0
        self._selected = self._in_state(self._selected, SELECTED)

    def _in_state(self, tags: Indices, state: int) -> Indices:
        return tags[np.equal(self.state[tags], state)]

    def _opt_c(self, frame: frames.Frame, listeners: Listeners) -> None:
        selected = among(self._selected, listeners)
        named = self._in_state(among(self._gen2.flags.asserted, listeners), UNACKNOWLEDGED)
        self.state[selected] = self.state[named] = UNSELECTED
        if frame.kind == frames.REFINE:
            self._refine(frame, selected[self._next_seed[selected] == frame.fields[0]])
        self._selected = self._in_state(self._selected, SELECTED)
        if frame.kind == frames.COARSE:
            seed, size, c = frame.fields
            chosen = named[slots(self.keys[named], COARSE_STEP, seed, size) <= coarse_threshold(c)]
            self.state[chosen] = SELECTED
            self._selected = np.concatenate([self._selected, chosen])

    def _refine(self, frame: frames.Frame, tags: Indices) -> None:
        seed, length, vector_at = frame.fields
        digits = from_bytes(frame.data)[vector_at : vector_at + length].unpack()
        vector = np.frombuffer(digits, np.bool_)
        ones = np.cumsum(vector)
        h = slots(self.keys[tags], REFINE_STEP, seed, length)
        self.cnt[tags] += np.where(vector[h], ones[h], ones[-1])
        self.state[tags] = np.where(vector[h], READY, SELECTED)
        self._next_seed[tags] += 1

    def _seeds(self, frame: frames.Frame, listeners: Listeners) -> None:
        start, end, _ = frame.fields
        for category_id, size, c, seeds_at in entries(BitReader(frame.data, start, end)):
            tags = self._in_state(self._members(category_id, listeners), UNACKNOWLEDGED)
            self._follow(tags, BitReader(frame.data, seeds_at, end), size, c)

    def _follow(self, tags: Indices, seeds: BitReader, size: int, c: int) -> None:
        """Take one category's tags through the steps of OPT-S."""
        self.state[tags] = UNSELECTED
        by_counter = {0: tags}
        for step, (cnt, group, take, orders, seed) in enumerate(steps(seeds, size, c)):
            tags = by_counter.pop(cnt)
            h = slots(self.keys[tags], step, seed, group)
            taken = h < take
            if take < group:
                by_counter[cnt + take] = others = tags[~taken]
                self.cnt[others] = cnt + take
            if orders:
                self.cnt[tags[taken]] = cnt + 1 + h[taken]
                self.state[tags[taken]] = READY
            else:
                by_counter[cnt] = tags[taken]

    def _members(self, category_id: int, listeners: Listeners) -> Indices:
        return among(self.categories.members(category_id), listeners)

    def _roll(self, frame: frames.Frame, listeners: Listeners) -> list[Bits]:
        start, end, nonce = frame.fields
        listed = list(entries(BitReader(frame.data, start, end)))
        members = self._enrol([entry[0] for entry in listed], nonce, listeners)
        drawn, ahead = [], 0
        for category_id, size, c, seeds_at in listed:
            tags = members.pop(category_id, NOBODY)  # a tag follows only its first entry
            self._follow(tags, BitReader(frame.data, seeds_at, end), size, c)
            drawn.append(self._in_state(tags, READY))
            self._countdown[drawn[-1]] = ahead + self.cnt[drawn[-1]]
            ahead += c
        return self._begin_counting(np.concatenate(drawn))

    def _recall(self, frame: frames.Frame, listeners: Listeners) -> list[Bits]:
        start, end, nonce = frame.fields
        listed = list(calls(BitReader(frame.data, start, end)))
        members = self._enrol([call[0] for call in listed], nonce, listeners)
        called = []
        for place, (category_id, at, width) in enumerate(listed, start=1):
            tags = members[category_id]
            self.state[tags] = UNSELECTED
            matching = self.keys[tags] >> (32 - width) == bits_at(frame.data, at, width)
            called.append(tags[matching])
            members[category_id] = tags[~matching]
            self._countdown[called[-1]] = place
        return self._begin_counting(np.concatenate(called))

    def _enrol(self, ids: list[int], nonce: int, listeners: Listeners) -> dict[int, Indices]:
        """Give the tags of these categories a new key, and return them by category ID."""
        members = {category_id: self._members(category_id, listeners) for category_id in ids}
        self._start(np.concatenate(list(members.values())), nonce, listeners)
        return members

    def _collect(self, category_id: int, listeners: Listeners) -> list[Bits]:
        self.state[among(self._selected, listeners)] = UNSELECTED
        self._selected = self._in_state(self._selected, SELECTED)
        tags = self._in_state(self._members(category_id, listeners), READY)
        self._countdown[tags] = self.cnt[tags]
        return self._begin_counting(tags)

    def _begin_counting(self, tags: Indices) -> list[Bits]:
        tags = tags[self._gen2.state[tags] == states.READY]
        self._counting = np.concatenate([self._counting, tags])
        return self._count_down(tags)

    def _count_down(self, tags: Indices) -> list[Bits]:
        self._countdown[tags] -= 1
        self._counting = self._counting[self._countdown[self._counting] > 0]
        return [
            build_report(self._gen2.images.row(index)[REPORTED_BYTES], self.keys.item(index))
            for index in tags[self._countdown[tags] == 0].tolist()
        ]
