"""Joining several links into one, as if all their tags were under the same antenna."""

from collections.abc import Collection, Sequence

from wire.bits import Bits
from wire.link import Link, Reply, superpose


class JoinedLink(Link):
    """The tags of every link hear each frame, and their replies collide as they would on the air.

    Whoever opened the links closes them.

    Attributes:
        real_epcs: The tags that are not loopback's, or None if loopback is not one of the links.
        own_epcs: The tags that the links held already, and so were not made from a tag list.
    """

    def __init__(
        self,
        links: Sequence[Link],
        real_epcs: Collection[str] | None = None,
        own_epcs: Collection[str] = (),
    ) -> None:
        self.links, self.real_epcs, self.own_epcs = tuple(links), real_epcs, own_epcs
        self.runs_rivals = all(link.runs_rivals for link in links)
        self.emulated = any(link.emulated for link in links)
        self.marks_collisions = all(link.marks_collisions for link in links)
        self.antennas = max((link.antennas for link in links), default=1)
        self.channels = max((link.channels for link in links), default=1)

    @property
    def runs_rolls(self) -> bool:  # type: ignore[override]
        """Whether all the tags know Roll. It is worked out late, as some links must ask."""
        return all(link.runs_rolls for link in self.links)

    @property
    def rssi_dbm(self) -> float | None:
        return next((rssi for link in self.links if (rssi := link.rssi_dbm) is not None), None)

    def exchange(self, frame: Bits) -> Reply | None:
        return superpose([reply for link in self.links if (reply := link.exchange(frame))])

    def carrier(self, on: bool) -> None:
        for link in self.links:
            link.carrier(on)

    def wait(self, milliseconds: int) -> None:
        for link in self.links:
            link.wait(milliseconds)

    def seed(self, seed: int) -> None:
        for link in self.links:
            link.seed(seed)

    def tune(self, antenna: int, channel: int) -> None:
        for link in self.links:
            link.tune(antenna, channel)
