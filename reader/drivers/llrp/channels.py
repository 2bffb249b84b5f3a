"""Which channel a reader was on, by the evidence of its own events and reports."""

from bisect import bisect_left, bisect_right, insort

from reader.drivers.llrp.habits import DWELL_US, EUROPEAN_DWELL_US, LONGEST_DWELL_US

_NEAR_A_HOP_US = 5_000  # a report and an event this close together may disagree on the channel
_REMEMBERED = 256  # pieces of evidence, from before the running ROSpec


class Channels:
    """Tracks which channel a reader is on. Times are microseconds on the reader's clock.

    Attributes:
        count: How many channels the reader lists.
        obeys: Whether it goes to the channel that an AISpec names. False for a reader with a hop
            table, and None for one with fixed frequencies until it has been tried.
        announces: Whether it has sent hop events, and no report has contradicted them.
        contradicted: Whether a report has contradicted a hop event.
        chosen: The channel that our AISpecs name, or 0 to leave the reader's own setting alone.
        dwell_us: About how long it stays on a channel, if it moves by itself.
    """

    def __init__(self, count: int, *, hopping: bool) -> None:
        self.count, self.chosen = count, 0
        self.obeys: bool | None = False if hopping else None
        self.announces = self.contradicted = False
        self.dwell_us: float = DWELL_US if hopping else EUROPEAN_DWELL_US
        self.longest_dwell_us = LONGEST_DWELL_US if hopping else 2 * EUROPEAN_DWELL_US
        self._known: list[tuple[float, int]] = []
        self._paused_us = self._since_us = 0.0  # and when the latest channel first showed
        self._last_start_us = 0.0

    @property
    def moves(self) -> bool:
        """Whether the reader may change channel unasked."""
        return self.count > 1 and not self.obeys

    @property
    def latest(self) -> int | None:
        """The channel that was last seen or announced."""
        return self._known[-1][1] if self._known else None

    @property
    def up_to_date(self) -> bool:
        """Whether the evidence reaches into the latest ROSpec."""
        return bool(self._known) and (self.announces or self._known[-1][0] >= self._last_start_us)

    def announce(self, now_us: float, channel: int) -> None:
        """Take in a hop event."""
        if self.announces:
            if (dwelt_us := now_us - self._since_us) <= self.longest_dwell_us:
                self.dwell_us = (self.dwell_us + dwelt_us) / 2
            insort(self._known, (now_us - 1, self._known[-1][1]))
        self.announces = not self.contradicted
        insort(self._known, (now_us, channel))
        self._since_us = now_us

    def report(self, seen_us: float, channel: int) -> None:
        """Take in the time and channel of one read."""
        known = self._known
        if self.announces:
            start = max(0, bisect_left(known, (seen_us - _NEAR_A_HOP_US, 0)) - 1)
            near = known[start : bisect_left(known, (seen_us + _NEAR_A_HOP_US, 0))]
            if seen_us < known[0][0] or channel in (each for _, each in near):
                return
            self.announces, self.contradicted = False, True
        if not known or (seen_us > known[-1][0] and channel != known[-1][1]):
            self._since_us = seen_us
        alike = len(known) > 1 and known[-2][1] == channel == known[-1][1]
        if alike and known[-1][0] <= seen_us < known[-2][0] + DWELL_US / 2:
            del known[-1]  # it says nothing that its neighbours do not
        insort(known, (seen_us, channel))

    def pause(self, now_us: float) -> None:
        """Note that an ROSpec has ended."""
        self._paused_us = now_us

    def resume(self, now_us: float) -> None:
        """Note that an ROSpec has started. A reader need not hop while its carrier is off."""
        self._since_us += now_us - self._paused_us
        self._last_start_us = now_us
        del self._known[:-_REMEMBERED]

    @property
    def left_us(self) -> float:
        """Between ROSpecs: about how much longer the reader will transmit on this channel."""
        return max(0, self.dwell_us - max(0, self._paused_us - self._since_us))

    def throughout(self, start_us: float, end_us: float) -> int | None:
        """Return the one channel on which the reader was for all this time, if that is certain."""
        if not self.moves:
            return self.chosen or 1
        known = self._known
        first = bisect_right(known, (start_us, self.count)) - 1
        last = bisect_left(known, (end_us, 0))
        if first < 0 or (last == len(known) and not self.announces):
            return None
        around = known[first : last + 1]
        # With no events, a long silence might hide a whole trip through the table.
        if not self.announces and around[-1][0] - around[0][0] > self.count * self.dwell_us / 2:
            return None
        return around[0][1] if len({channel for _, channel in around}) == 1 else None
