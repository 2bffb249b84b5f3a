"""A programmable tag: Gen2, and on top of it the tag's side of OPT-C and OPT-S."""

from . import frames
from .bits import BitReader, BitWriter, bits_at
from .hashing import hash_bytes, hash_word
from .memory import bank_bits, bank_start, word_at
from .schedule import calls, entries, steps
from .states import KILLED, SL
from .states import READY as GEN2_READY
from .tag import Gen2Tag

# The paper's four states. A tag that has heard no SurveyStart has no key, and is unselected.
UNSELECTED = 0
UNACKNOWLEDGED = 1
SELECTED = 2
READY = 3


class SamplingTag(Gen2Tag):
    """A Gen2 tag that also follows the sampling frames, and reports when its turn comes."""

    def __init__(self, image: bytes) -> None:
        super().__init__(image)
        self.sampling_state = UNSELECTED
        # In halves: 32-bit integers live on a board's heap, and kept ones would fragment it.
        self.key_high = self.key_low = 0
        self.cnt = 0  # the reporting order, once the tag is ready
        self.next_seed = 0  # of the Refine that must come next
        self.countdown = 0  # QueryReps left until the tag reports; 0 when it is not counting

    def power_up(self, unpowered_ms: int) -> None:
        super().power_up(unpowered_ms)
        self.sampling_state = UNSELECTED
        self.cnt = self.countdown = 0

    def receive(self, frame: frames.Frame) -> "BitWriter | None":
        kind = frame.kind
        if kind == frames.QUERY_REP and self.countdown:
            return self._count_down() if frame.fields[0] == 0 else None
        # Any other frame means that the reader has moved on.
        self.countdown = 0
        if kind < frames.SURVEY_START or self.state == KILLED:
            return super().receive(frame)
        if kind == frames.SURVEY_START:
            self.leave_round()
            self._start(frame.fields[0])
        elif kind >= frames.ROLL:
            self.leave_round()
            self.countdown = self._roll(frame) if kind == frames.ROLL else self._recall(frame)
            return self._count_down() if self.countdown else None
        elif kind == frames.COLLECT:
            return self._collect(frame.fields[0])
        elif kind == frames.SEEDS:
            self._seeds(frame)
        else:
            self._opt_c(frame)
        return None

    def _start(self, nonce: int) -> None:
        key = hash_bytes(self.epc(), nonce)
        self.key_high, self.key_low = key >> 16, key & 0xFFFF
        self.sampling_state = UNACKNOWLEDGED
        self.cnt = self.next_seed = 0

    def _category_id(self) -> int:
        return word_at(self, 3, 0) if bank_bits(self, 3) else 0

    def _hash(self, step: int, seed: int, modulus: int) -> int:
        return hash_word(step << 18 | seed, self.key_high << 16 | self.key_low) % modulus

    def _opt_c(self, frame: frames.Frame) -> None:
        if self.sampling_state == UNACKNOWLEDGED and self.flags & SL:
            # If this is not the Coarse, the tag has missed it.
            self.sampling_state = UNSELECTED
            if frame.kind == frames.COARSE:
                seed, size, c = frame.fields
                h = self._hash(0, seed, size)
                if h <= c or (h - c) * (h - c) <= 9 * c:  # h <= c + 3 sqrt(c)
                    self.sampling_state = SELECTED
        elif self.sampling_state == SELECTED:
            if frame.kind == frames.REFINE and frame.fields[0] == self.next_seed:
                self._refine(frame)
            else:
                # A Finish; or the tag has missed a frame, and its counter would be wrong.
                self.sampling_state = UNSELECTED

    def _refine(self, frame: frames.Frame) -> None:
        seed, length, vector_at = frame.fields
        h = self._hash(1, seed, length)
        if bits_at(frame.data, vector_at + h, 1):
            self.sampling_state = READY
            length = h + 1
        for position in range(vector_at, vector_at + length):
            self.cnt += bits_at(frame.data, position, 1)
        self.next_seed += 1

    def _seeds(self, frame: frames.Frame) -> None:
        if self.sampling_state != UNACKNOWLEDGED:
            return
        start, end, _ = frame.fields
        own_id = self._category_id()
        for category_id, size, c, seeds_at in entries(BitReader(frame.data, start, end)):
            if category_id == own_id:
                self._follow(BitReader(frame.data, seeds_at, end), size, c)
                return

    def _roll(self, frame: frames.Frame) -> int:
        """Follow a Roll, and return the tag's place in the countdown, or 0 if it is not drawn."""
        start, end, nonce = frame.fields
        own_id, ahead = self._category_id(), 0
        for category_id, size, c, seeds_at in entries(BitReader(frame.data, start, end)):
            if category_id == own_id:
                self._start(nonce)
                self._follow(BitReader(frame.data, seeds_at, end), size, c)
                return ahead + self.cnt if self.sampling_state == READY else 0
            ahead += c
        return 0

    def _recall(self, frame: frames.Frame) -> int:
        """Return the tag's place in a Recall's countdown, or 0 if it is not called."""
        start, end, nonce = frame.fields
        own_id = self._category_id()
        for ahead, (category_id, at, width) in enumerate(calls(BitReader(frame.data, start, end))):
            if category_id == own_id:
                self._start(nonce)
                self.sampling_state = UNSELECTED
                key = self.key_high << 16 | self.key_low
                if bits_at(frame.data, at, width) == key >> (32 - width):
                    return ahead + 1
        return 0

    def _follow(self, seeds: BitReader, size: int, c: int) -> None:
        """Go through the steps of OPT-S, which leave the tag ready or unselected."""
        self.sampling_state = UNSELECTED
        for step, (cnt, group, take, orders, seed) in enumerate(steps(seeds, size, c)):
            if cnt != self.cnt:
                continue
            h = self._hash(step, seed, group)
            if h >= take:
                self.cnt += take
            elif orders:
                self.cnt += h + 1
                self.sampling_state = READY
                return

    def _collect(self, category_id: int) -> "BitWriter | None":
        if self.sampling_state == SELECTED:
            self.sampling_state = UNSELECTED
        idle = self.state == GEN2_READY
        if self.sampling_state != READY or category_id != self._category_id() or not idle:
            return None
        self.countdown = self.cnt
        return self._count_down()

    def _count_down(self) -> "BitWriter | None":
        """Count one turn, and return the tag's report if that turn is its own."""
        self.countdown -= 1
        if self.countdown:
            return None
        start = (bank_start(self, 3) >> 3) + 2
        info = self.memory[start : start + 128]  # at most 64 words, however long the bank
        pad = hash_word(0xFFFFFFFF, self.key_high << 16 | self.key_low) >> 16
        return BitWriter(info).with_crc(pad)
