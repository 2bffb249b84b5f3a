"""A protocol's own tag side, as one object for each tag."""

import gc
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import lru_cache, partial
from types import MappingProxyType
from typing import Any

import numpy as np
from bitarray import bitarray
from numpy.typing import NDArray

from tag_emulator.field.channel import Indices, Listeners, among
from tag_emulator.field.gen2_tags import Gen2Tags
from tag_emulator.field.waits import Waits
from tag_emulator.firmware.states import KILLED
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError
from wire.limits import MAX_FRAME_BITS
from wire.sampling.tag_side import TagMemory, TagProgram
from wire.tags.epc_rows import ByteRows
from wire.tags.hashing import tag_keys
from wire.tags.images import REPORTED_BYTES, USER_START_BYTES


class UserTags:
    """They run beside the tags' Gen2 side, and hear every frame that it hears."""

    def __init__(self, gen2: Gen2Tags, program: TagProgram, seed: int) -> None:
        self._gen2, self._program, count = gen2, program, len(gen2.state)
        self._tags: list[Any] = [None] * count
        waits = callable(getattr(program.power_up, "waiting_for", None))
        self._waits = Waits(count, program.frames) if waits else None
        self._decode = lru_cache(maxsize=256)(partial(decode, also=program.frames))
        self._random = np.random.default_rng([seed, 0x7A6])
        self.power_up(None)

    def power_up(self, which: Listeners) -> None:
        """These tags, or all for None, start afresh from their memory."""
        indices = among(np.arange(len(self._gen2.state)), which)
        with _no_garbage_collection():
            memories, tags = self._memories(indices), indices.tolist()
            with self._program.guard("__init__"):
                for tag, made in zip(tags, map(self._program.power_up, memories), strict=True):
                    self._tags[tag] = made
            self._ask_what_they_wait_for(tags)

    def _memories(self, indices: Indices) -> list[TagMemory]:
        images, epcs = self._gen2.images, self._gen2.epcs[indices]
        user = images.rows[indices, USER_START_BYTES : REPORTED_BYTES.stop]
        sizes = images.lengths[indices] - USER_START_BYTES
        ids = np.zeros(len(indices), object)
        if user.shape[1]:
            ids[:] = user[:, 0].astype(int) << 8 | user[:, 1]
        ids[sizes == 0] = None
        return _from_columns(
            _hex(epcs.rows, epcs.all_sizes),
            ids.tolist(),
            _hex(user[:, 2:], np.clip(sizes - 2, 0, max(0, user.shape[1] - 2))),
            tag_keys(epcs, int(self._random.integers(1 << 32))).tolist(),
            [MappingProxyType(self._program.parameters)] * len(indices),
        )

    def _ask_what_they_wait_for(self, tags: list[int]) -> None:
        if self._waits and tags:
            with self._program.guard("waiting_for"):
                self._waits.put(tags, (self._tags[tag].waiting_for() for tag in tags))

    def receive(self, bits: Bits, listeners: Listeners) -> list[Bits]:
        frame, state = None, self._gen2.state
        with self._program.guard("receive"):
            with suppress(FrameError):
                frame = self._decode(bits)
            if frame is None:
                return []
            if self._waits:
                woken = np.array(self._waits.woken_by(frame, listeners), np.intp)
                alive = woken[state[woken] != KILLED]
            else:
                alive = np.flatnonzero(state != KILLED)
            hearers = among(alive, listeners).tolist()
            replies = [self._tags[index].receive(frame) for index in hearers]
            checked = [_checked(reply) for reply in replies if reply is not None]
        self._ask_what_they_wait_for(hearers)
        return checked


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """While a shelf's tags are made, it would walk them again and again and free nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _from_columns(*columns: list[Any]) -> list[TagMemory]:
    """Filled slot by slot, in a third of the time of a frozen dataclass's own constructor."""
    memories = [object.__new__(TagMemory) for _ in columns[0]]
    for declared, column in zip(fields(TagMemory), columns, strict=True):
        deque(map(getattr(TagMemory, declared.name).__set__, memories, column), maxlen=0)
    return memories


def _hex(rows: ByteRows, sizes: NDArray[Any]) -> list[str]:
    """The first `sizes` bytes of each row."""
    if not rows.size:
        return [""] * len(rows)
    texts = rows.tobytes().hex(" ", rows.shape[1]).upper().split()
    for index in np.flatnonzero(sizes < rows.shape[1]).tolist():
        texts[index] = texts[index][: 2 * sizes.item(index)]
    return texts


def _checked(reply: object) -> Bits:
    if not isinstance(reply, bitarray):
        raise FrameError(f"receive() must return Bits or None, not {type(reply).__name__}")
    if not 1 <= len(reply) <= MAX_FRAME_BITS:
        raise FrameError(f"a reply is 1 to {MAX_FRAME_BITS:,} bits, not {len(reply):,}")
    return Bits(reply.to01())
