"""A protocol's own tag side, as one object for each tag."""

from contextlib import suppress

import numpy as np
from bitarray import bitarray

from tag_emulator.field.channel import Listeners, among
from tag_emulator.field.gen2_tags import Gen2Tags
from tag_emulator.firmware.states import KILLED
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError
from wire.limits import MAX_FRAME_BITS
from wire.sampling.tag_side import TagMemory, TagProgram, TagSide
from wire.tags.hashing import tag_keys
from wire.tags.images import REPORTED_BYTES, USER_START_BYTES


class UserTags:
    """They run beside the tags' Gen2 side, and hear every frame that it hears."""

    def __init__(self, gen2: Gen2Tags, program: TagProgram, seed: int) -> None:
        self._gen2, self._program = gen2, program
        self._tags: dict[int, TagSide] = {}
        self._random = np.random.default_rng([seed, 0x7A6])
        self.power_up(None)

    def power_up(self, which: Listeners) -> None:
        """These tags, or all for None, start afresh from their memory."""
        indices = among(np.arange(len(self._gen2.state)), which)
        seeds = tag_keys(self._gen2.epcs[indices], int(self._random.integers(1 << 32)))
        with self._program.guard():
            for index, seed in zip(indices.tolist(), seeds.tolist(), strict=True):
                self._tags[index] = self._program.power_up(self._memory(index, seed))

    def _memory(self, index: int, seed: int) -> TagMemory:
        epc = self._gen2.epcs.one(index).hex().upper()
        user = self._gen2.images.row(index)[USER_START_BYTES : REPORTED_BYTES.stop]
        category_id = int.from_bytes(user[:2], "big") if user else None
        return TagMemory(epc, category_id, user[2:].hex().upper(), seed)

    def receive(self, bits: Bits, listeners: Listeners) -> list[Bits]:
        frame = None
        hearers = among(np.flatnonzero(self._gen2.state != KILLED), listeners).tolist()
        with self._program.guard():
            with suppress(FrameError):
                frame = decode(bits, self._program.frames)
            if frame is None:
                return []
            replies = [self._tags[index].receive(frame) for index in hearers]
            return [_checked(reply) for reply in replies if reply is not None]


def _checked(reply: object) -> Bits:
    if not isinstance(reply, bitarray):
        raise FrameError(f"receive() must return Bits or None, not {type(reply).__name__}")
    if not 1 <= len(reply) <= MAX_FRAME_BITS:
        raise FrameError(f"a reply is 1 to {MAX_FRAME_BITS:,} bits, not {len(reply):,}")
    return Bits(reply.to01())
