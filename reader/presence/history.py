"""What one tag has been asked on, and how it answered."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import and_
from typing import NamedTuple


class Coverage(NamedTuple):
    """The channels on which one antenna has asked, as bit sets, and how many it has `tried`.

    An inventory that lasted past a hop `touched` several channels, and reached the tag on one of
    them. Where such attempts overlap, they count as channels drawn at random.
    """

    certain: int = 0
    touched: int = 0
    tried: float = 0

    def after(self, channels: int, table: int) -> "Coverage":
        several, overlap = channels.bit_count() > 1, (channels & self.touched).bit_count()
        if not (several or channels & ~self.certain):
            return self
        # One attempt may begin on the channel where the last ended.
        new = 1 if overlap <= several else 1 - self.tried / table
        certain = self.certain if several else self.certain | channels
        return Coverage(certain, self.touched | channels, min(self.tried + new, table - 0.2))


class History(NamedTuple):
    """An attempt counts once every antenna has asked on a channel that is new to it.

    After the whole hop `table`, a new cycle starts. So on a fixed channel every attempt counts,
    though it can only make up for lost frames.
    """

    table: int
    antennas: tuple[Coverage, ...]
    cycles: int = 0
    hits: int = 0
    misses: int = 0
    missed_first: bool = False

    @property
    def attempts(self) -> float:
        return self.cycles * self.table + min(each.tried for each in self.antennas)

    @property
    def hearing(self) -> float:
        """Of a tag that was heard."""
        return self.hits / (self.hits + self.misses)

    @property
    def progress(self) -> float:
        """It rises whenever an antenna asks on a channel that may be new to it."""
        whole = 2 * self.cycles * self.table * len(self.antennas)
        return whole + sum(each.tried + each.certain.bit_count() for each in self.antennas)

    def behind(self) -> tuple[int, ...]:
        """The places of the antennas that must ask for the next attempt to count."""
        counts = [each.tried for each in self.antennas]
        return tuple(place for place, count in enumerate(counts) if count < min(counts) + 0.25)

    def hops_until_new(self, channel: int) -> int:
        """From this channel, counted from 0, to the first that an antenna which is behind lacks."""
        done = reduce(and_, (self.antennas[place].certain for place in self.behind()))
        lacking = (n for n in range(self.table) if not done >> (channel + n) % self.table & 1)
        return next(lacking, 0)


@lru_cache(maxsize=4096)
def after(history: History, channels: Sequence[int], heard: bool) -> History:
    """`channels` has a bit set for each antenna; it is empty for one that did not ask."""
    if heard:  # the other antennas need not ask
        channels = [each or max(channels) for each in channels]
    antennas = tuple(
        old.after(new, history.table) for old, new in zip(history.antennas, channels, strict=True)
    )
    new = history._replace(antennas=antennas)
    if all(each.certain.bit_count() >= history.table for each in antennas):
        new = new._replace(antennas=(Coverage(),) * len(antennas), cycles=history.cycles + 1)
    counts = new.attempts > history.attempts + 0.25
    if heard:
        return new._replace(hits=history.hits + (counts or not history.hits))
    first = counts and not history.hits + history.misses
    return new._replace(misses=history.misses + counts, missed_first=history.missed_first or first)
