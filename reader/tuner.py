"""Where our own interrogator transmits."""

from collections.abc import Collection
from math import inf

from wire.framing.frame import Frame
from wire.gen2.commands import Access, Ack, Kill, Lock, Nak, Read, ReqRn, Select, Write
from wire.link import Link

DWELL_US = 200_000  # on one channel, as in an R420's logs
_TO_ONE_TAG = (Ack, Nak, ReqRn, Read, Write, Access, Lock, Kill)


class Tuner:
    """It goes through the link's channels in order. A hop, or a change of antenna, takes no air."""

    def __init__(self, link: Link) -> None:
        self._link, self.channels = link, link.channels
        # Tags that a new tuning does not reach lose power, and session 0's flag with it.
        self.session = 2 if link.channels > 1 or link.antennas > 1 else 0
        self._antenna, self.hops = 1, 0
        self._since_us: float | None = None
        self._selecting = False

    @property
    def tuning(self) -> tuple[int, int]:
        return self._antenna, self.hops % self.channels + 1

    def turn_to(self, antenna: int) -> None:
        if antenna != self._antenna:
            self._antenna = antenna
            self._link.tune(*self.tuning)

    def hop(self, hops: int = 1, dwelt_ms: int = 0) -> None:
        if self.channels > 1:
            self._link.wait(dwelt_ms)  # flags fade in the tags that have had no power meanwhile
            self.hops, self._since_us = self.hops + hops, None
            self._link.tune(*self.tuning)

    def go_to(self, channels: Collection[int]) -> None:
        """Stay on this channel if it is one of these, or else hop on to the next that is."""
        here = self.tuning[1]
        if hops := min((channel - here) % self.channels for channel in channels):
            self.hop(hops)

    def left_us(self, air_us: float) -> float:
        """Return the air time until the next hop, given a meter's reading."""
        if self.channels == 1:
            return inf
        fresh = self._since_us is None or air_us < self._since_us
        return DWELL_US if fresh else max(0, DWELL_US - air_us + (self._since_us or 0))

    def before(self, frame: Frame, air_us: float) -> None:
        """Hop if that is due, but not within a slot, nor between Selects and their Query."""
        if self._since_us is None or air_us < self._since_us:
            self._since_us = air_us
        due = air_us - self._since_us >= DWELL_US
        if due and not (self._selecting or isinstance(frame, _TO_ONE_TAG)):
            self.hop(dwelt_ms=DWELL_US // 1000)
        self._selecting = isinstance(frame, Select)
