"""Emulating `--loss` and `--ber`: each tag misses frames and hears wrong bits on its own."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from bitarray import bitarray
from bitarray.util import ba2int
from numpy.typing import NDArray

from wire.bits import Bits
from wire.errors import InputError
from wire.framing.crc import crc16
from wire.tags.masks import Flags

Indices = NDArray[np.intp]
# Which tags hear a frame; None for all of them.
Listeners = Flags | None
NOBODY: Indices = np.empty(0, np.intp)

_LONGEST_WITHOUT_CRC16 = 22  # Query
_FLIPS_AT_A_TIME = 1 << 20


def among(tags: Indices, listeners: Listeners) -> Indices:
    """Return those of the tags that are listening."""
    return tags if listeners is None else tags[listeners[tags]]


def check_chance(name: str, value: float) -> None:
    """Raise InputError unless an option's value is from 0 to 1."""
    if not 0 <= value <= 1:
        raise InputError(f"{name} must be between 0 and 1, not {value}")


@lru_cache(maxsize=64)
def _crc16_syndromes(bit_count: int) -> NDArray[np.int64]:
    """Return, for each bit, how flipping it changes the computed CRC XOR the received one."""
    syndromes = [1]
    while len(syndromes) < bit_count:
        doubled = syndromes[-1] << 1
        syndromes.append(doubled ^ 0x11021 if doubled >> 16 else doubled)
    return np.array(syndromes[::-1])


def _flipped(bits: Bits, positions: Indices) -> Bits:
    damaged = bitarray(bits)
    for position in positions.tolist():
        damaged.invert(position)
    return Bits(damaged)


class Channel:
    """The air between the reader and the tags, which loses frames and flips bits at random."""

    def __init__(self, tag_count: int, ber: float, loss: float) -> None:
        check_chance("--ber", ber)
        check_chance("--loss", loss)
        self._tag_count, self._ber, self._loss = tag_count, ber, loss
        self.clean = not (ber or loss)
        self.without_crc: list[int] = []  # the first four bits of users' short frames
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._random = np.random.default_rng([seed, 0xA12])

    def downlink(self, frame: Bits) -> Iterator[tuple[Bits, Listeners]]:
        """Yield each version of a frame that some tags hear and might accept, with those tags."""
        if self.clean:
            yield frame, None
            return
        listening = np.ones(self._tag_count, np.bool_)
        listening[self._successes(self._tag_count, self._loss)] = False
        intact = listening.copy()
        versions: dict[Bits, list[int]] = {}
        chunk = max(1, int(_FLIPS_AT_A_TIME / max(1.0, len(frame) * self._ber)))
        for first in range(0, self._tag_count, chunk):
            trials = min(chunk, self._tag_count - first) * len(frame)
            tags, positions = np.divmod(self._successes(trials, self._ber), max(1, len(frame)))
            intact[first + tags] = False
            for tag, flips in self._may_pass_crc(frame, first + tags, positions):
                versions.setdefault(_flipped(frame, flips), []).append(tag)
        yield frame, intact
        for version, hearers in versions.items():
            listeners = np.zeros(self._tag_count, np.bool_)
            listeners[hearers] = listening[hearers]
            yield version, listeners

    def uplink(self, reply: Bits) -> Bits:
        """Return a reply as the reader hears it, with any bits flipped."""
        return _flipped(reply, self._successes(len(reply), self._ber)) if self._ber else reply

    def _may_pass_crc(
        self, frame: Bits, tags: Indices, flips: Indices
    ) -> Iterator[tuple[int, Indices]]:
        """Yield each tag that heard flipped bits, with the flips, unless its CRC-16 must fail."""
        starts = np.flatnonzero(np.diff(tags, prepend=-1))
        ends = np.append(starts[1:], len(tags))[: len(starts)]
        if len(frame) > _LONGEST_WITHOUT_CRC16 and len(starts):
            syndromes = np.bitwise_xor.reduceat(_crc16_syndromes(len(frame))[flips], starts)
            passing = syndromes == crc16(frame[:-16]) ^ ba2int(frame[-16:])
            if self.without_crc:
                damage = np.bitwise_xor.reduceat(8 >> np.minimum(flips, 4), starts)
                passing |= np.isin(damage ^ ba2int(frame[:4]), self.without_crc)
            starts, ends = starts[passing], ends[passing]
        for start, end in zip(starts, ends, strict=True):
            yield int(tags[start]), flips[start:end]

    def _successes(self, trials: int, chance: float) -> Indices:
        """Draw which of many independent trials succeed, without a step for each trial."""
        count = self._random.binomial(trials, chance)
        if not count:
            return np.empty(0, np.intp)
        return np.sort(self._random.choice(trials, count, replace=False, shuffle=False))
