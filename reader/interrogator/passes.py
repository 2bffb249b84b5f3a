"""What comes of a pass."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reader.meter import Meter
from reader.result import Status
from reader.selects.plan import Pass
from wire.errors import LinkError


class Sighting(NamedTuple):
    """One report of a tag. `microseconds` is on the interrogator's clock, and `rssi` in dBm.

    `words` is in hex: empty if the tag is known to have nothing to give, None if it was not read.
    """

    epc: str
    words: str | None = None
    antenna: int = 1
    channel: int = 1
    microseconds: float = 0
    rssi: float | None = None


@dataclass
class PassReport:
    """`seen` is every EPC heard. `read` is what tags store; None for nothing.

    A tag that is seen but not in `read` was lost before it could be read. `unseen` is the status
    of the pass's tags that were not heard at all. `faults` counts Reads that got no good reply,
    and a pass that is `cut_short` ran out of time with tags still answering.

    `sightings` has every report, so also a second value from one EPC. `tunings` are the pairs of
    antenna and channel on which the pass certainly asked, whether or not anybody answered.
    If it was `sliced`, each tag was asked once on each of those antennas, but the channel is only
    that of the last slice.
    """

    seen: set[str] = field(default_factory=set)
    read: dict[str, str | None] = field(default_factory=dict)
    unseen: Status = Status.SILENT
    faults: int = 0
    cut_short: bool = False
    sightings: list[Sighting] = field(default_factory=list)
    tunings: set[tuple[int, int]] = field(default_factory=set)
    sliced: bool = False

    @property
    def touched(self) -> set[tuple[int, int]]:
        """The tunings on one of which, for each antenna, a tag was asked."""
        others = ((each.antenna, each.channel) for each in self.sightings if self.sliced)
        return self.tunings.union(others)

    def add(self, sighting: Sighting) -> None:
        self.sightings.append(sighting)
        self.seen.add(sighting.epc)
        if sighting.words is not None:
            self.read[sighting.epc] = self.read.get(sighting.epc) or sighting.words or None


class InterruptedPassError(LinkError):
    """The link failed during a pass, which had got as far as `report`."""

    def __init__(self, cause: LinkError, report: PassReport) -> None:
        super().__init__(*cause.args)
        self.report = replace(report, unseen=Status.NOT_ASKED)


def send_selects(meter: Meter, each: Pass, *, again: bool = False) -> None:
    """Selects that only ask `again` for tags already drawn are part of collecting them."""
    for select in each.selects:
        if again:
            meter.collect(select)
        elif select is each.selects[-1] and each.names_category:
            meter.name_category(select)
        else:
            meter.sample(select)
