"""The OPT-C and OPT-S side of many tags, as arrays."""

import numpy as np
from numpy.typing import NDArray

from tag_emulator.field.channel import Indices, Listeners, among
from tag_emulator.field.gen2_tags import Gen2Tags
from tag_emulator.firmware import frames, states
from tag_emulator.firmware.bits import BitReader
from tag_emulator.firmware.sampling_tag import READY, SELECTED, UNACKNOWLEDGED, UNSELECTED
from tag_emulator.firmware.schedule import entries, steps
from wire.bits import Bits, from_bytes
from wire.hashing import slots, tag_keys
from wire.opt_c import COARSE_STEP, REFINE_STEP, coarse_threshold
from wire.replies import build_report
from wire.tag_image import USER_START_BYTES

_NOBODY: Indices = np.empty(0, np.intp)


class SamplingTags:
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
        self._selected = self._counting = _NOBODY
        self._indexed_at_write = -1

    def power_up(self) -> None:
        self.state[:] = UNSELECTED
        self._selected = self._counting = _NOBODY

    @property
    def category_ids(self) -> NDArray[np.uint16]:
        """The first word of each tag's User memory; 0 where there is none."""
        self._index_categories()
        return self._category_ids

    def members(self, first_id: int, last_id: int | None = None) -> Indices:
        """The tags that hold this category ID, or any in this range."""
        self._index_categories()
        starts = self._category_starts
        return self._by_category[starts[first_id] : starts[(last_id or first_id) + 1]]

    def _index_categories(self) -> None:
        if self._indexed_at_write != self._gen2.write_count:
            word = self._gen2.memory[:, USER_START_BYTES : USER_START_BYTES + 2].astype(np.uint16)
            ids = word[:, 0] << 8 | word[:, 1] if word.size else np.zeros(len(word), np.uint16)
            self._category_ids = ids.astype(np.uint16)
            self._by_category = np.argsort(ids, kind="stable")
            self._category_starts = np.searchsorted(ids[self._by_category], np.arange(0x10001))
            self._indexed_at_write = self._gen2.write_count

    def stop_counting(self, listeners: Listeners) -> None:
        """Any frame but QueryRep means that the reader has moved on."""
        self._counting = _NOBODY if listeners is None else among(self._counting, ~listeners)

    def receive(self, frame: frames.Frame, listeners: Listeners) -> list[Bits]:
        kind = frame.kind
        if kind == frames.QUERY_REP:
            counts = len(self._counting) and frame.fields[0] == 0
            return self._count_down(among(self._counting, listeners)) if counts else []
        self.stop_counting(listeners)
        if kind == frames.SURVEY_START:
            self._start(frame.fields[0], listeners)
        elif kind == frames.COLLECT:
            return self._collect(frame.fields[0], listeners)
        elif kind == frames.SEEDS:
            self._seeds(frame, listeners)
        elif kind > frames.SURVEY_START:
            self._opt_c(frame, listeners)
        return []

    def _start(self, nonce: int, listeners: Listeners) -> None:
        self._gen2.leave_round(listeners)
        tags = slice(None) if listeners is None else listeners
        self.keys[tags] = tag_keys(self._gen2.epcs[tags], nonce)
        self.nonces[tags] = nonce
        self.state[tags] = UNACKNOWLEDGED
        self.cnt[tags] = self._next_seed[tags] = 0
        self._selected = self._in_state(self._selected, SELECTED)

    def _in_state(self, tags: Indices, state: int) -> Indices:
        return tags[np.equal(self.state[tags], state)]

    def _opt_c(self, frame: frames.Frame, listeners: Listeners) -> None:
        selected = among(self._selected, listeners)
        named = self._in_state(among(self._gen2.asserted, listeners), UNACKNOWLEDGED)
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
        start, end = frame.fields
        for category_id, size, c, seeds_at in entries(BitReader(frame.data, start, end)):
            tags = self._in_state(among(self.members(category_id), listeners), UNACKNOWLEDGED)
            self.state[tags] = UNSELECTED
            by_counter = {0: tags}
            seeds = BitReader(frame.data, seeds_at, end)
            for step, (cnt, group, take, orders, seed) in enumerate(steps(seeds, size, c)):
                tags = by_counter.pop(cnt)
                h = slots(self.keys[tags], step, seed, group)
                taken = h < take
                if take < group:
                    by_counter[cnt + take] = tags[~taken]
                if orders:
                    self.cnt[tags[taken]] = cnt + 1 + h[taken]
                    self.state[tags[taken]] = READY
                else:
                    by_counter[cnt] = tags[taken]

    def _collect(self, category_id: int, listeners: Listeners) -> list[Bits]:
        self.state[among(self._selected, listeners)] = UNSELECTED
        self._selected = self._in_state(self._selected, SELECTED)
        tags = self._in_state(among(self.members(category_id), listeners), READY)
        tags = tags[self._gen2.state[tags] == states.READY]
        self._countdown[tags] = self.cnt[tags]
        self._counting = np.concatenate([self._counting, tags])
        return self._count_down(tags)

    def _count_down(self, tags: Indices) -> list[Bits]:
        self._countdown[tags] -= 1
        self._counting = self._counting[self._countdown[self._counting] > 0]
        return [
            build_report(self._gen2.image(index)[USER_START_BYTES + 2 :], self.keys.item(index))
            for index in tags[self._countdown[tags] == 0].tolist()
        ]
