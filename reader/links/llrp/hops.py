"""Which channel a reader was on at a moment of its own clock."""

from bisect import bisect_right, insort

from reader.links.llrp.habits import DWELL_US, LONGEST_DWELL_US


class Hops:
    """From hopping events where the reader sends them, and from the channels in its reports.

    With neither, each longest dwell of transmitting must have brought another channel.
    """

    def __init__(self, channels: int, first: int) -> None:
        self._channels, self._first = channels, first
        self._announced = False
        self._known: list[tuple[float, int]] = []
        self._origin_us: float | None = None
        self._paused_us = self._since_us = 0.0  # and when the latest channel first showed

    def announce(self, now_us: float, channel: int) -> None:
        if not self._known:
            self.report(now_us - 1, (channel - 2) % self._channels + 1)
        self._announced = True
        self.report(now_us, channel)

    def report(self, seen_us: float, channel: int) -> None:
        if not self._known or (seen_us > self._known[-1][0] and channel != self._known[-1][1]):
            self._since_us = seen_us
        insort(self._known, (seen_us, channel))

    def pause(self, now_us: float) -> None:
        self._paused_us = now_us

    def resume(self, now_us: float) -> None:
        """A reader need not hop while its carrier is off."""
        idle_us = now_us - self._paused_us
        self._known = [(at_us + idle_us, channel) for at_us, channel in self._known[-1:]]
        self._since_us += idle_us
        self._origin_us = now_us if self._origin_us is None else self._origin_us + idle_us

    def dwell_left_us(self) -> float:
        """Between ROSpecs: how much longer it may transmit on the channel that it is on."""
        spent_us = (self._paused_us - self._since_us) % LONGEST_DWELL_US
        return (DWELL_US if spent_us < DWELL_US else LONGEST_DWELL_US) - spent_us

    def channel_at(self, at_us: float) -> int:
        since_us, channel = self._origin_us or at_us, self._first
        if self._known:
            place = bisect_right(self._known, at_us, key=lambda known: known[0])
            since_us, channel = self._known[max(0, place - 1)]
        if self._announced or self._channels == 1:
            return channel
        dwells = int(max(0, at_us - since_us) // LONGEST_DWELL_US)
        return (channel - 1 + dwells) % self._channels + 1
