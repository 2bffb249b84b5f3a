"""Emulating `--burst`, `--dropout` and `--capture`, which are how real air fails.

All tags miss a frame together, tags lose power when the reader hops, and one reply drowns out the
others.
"""

from collections.abc import Sequence

import numpy as np

from tag_emulator.field.channel import check_chance
from tag_emulator.firmware import frames
from wire.bits import Bits, from_bytes
from wire.gen2.timing import PROFILES
from wire.link import Reply
from wire.tags.masks import Flags

HOP_US = 400_000  # the longest that FCC rules let a reader stay on one frequency

_UPLINKS = {(int(p.divide_ratio != 8), p.miller.bit_length() - 1): p for p in PROFILES.values()}


class AirFailures:
    """Decides at random when the air fails.

    It has random numbers of its own, so that turning it on does not change what `--ber` and
    `--loss` do.
    """

    def __init__(self, tag_count: int, burst: float, dropout: float, capture: float) -> None:
        for name, chance in (("--burst", burst), ("--dropout", dropout), ("--capture", capture)):
            check_chance(name, chance)
        self._tag_count = tag_count
        self._burst, self._dropout, self._capture = burst, dropout, capture
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._random = np.random.default_rng([seed, 0x4AD10])
        self._until_hop_us = HOP_US * (1 - self._random.random())
        self._profile = PROFILES["dense-m4"]

    def jams(self) -> bool:
        """Draw whether every tag misses the next frame."""
        return self._random.random() < self._burst

    def hear(self, replies: Sequence[Bits]) -> Reply | None:
        """Return what the reader hears. A collision is not marked: it is one reply, or noise."""
        if len(replies) < 2:
            return Reply(replies[0]) if replies else None
        if self._random.random() < self._capture:
            return Reply(replies[int(self._random.integers(len(replies)))])
        length = max(map(len, replies))
        return Reply(from_bytes(self._random.bytes((length + 7) // 8), length))

    def exchange_us(self, bits: Bits, frame: frames.Frame | None, reply: Reply | None) -> float:
        """Return how long a command and its reply take.

        A link carries no timing, so this assumes `dense-m4` until a Query asks for another profile.
        """
        is_query = frame is not None and frame.kind == frames.QUERY
        if frame and is_query:
            self._profile = _UPLINKS.get((frame.fields[0], frame.fields[1]), self._profile)
        profile = self._profile
        command_us = profile.command_us(bits, preamble=is_query)
        if reply is None:
            return command_us + max(profile.t1_us, profile.t4_us)
        return command_us + profile.t1_us + profile.reply_us(len(reply.bits)) + profile.t2_us

    def dropouts(self, elapsed_us: float) -> Flags | None:
        """Let time pass, and return the tags that lose power at a hop in it, or None for no hop."""
        hops, past_us = divmod(elapsed_us - self._until_hop_us, HOP_US)
        self._until_hop_us = HOP_US - past_us
        if hops < 0 or not self._dropout:
            return None
        dropped: Flags = self._random.random(self._tag_count) >= (1 - self._dropout) ** (hops + 1)
        return dropped
