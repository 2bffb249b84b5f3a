"""What comes of a pass."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from reader.meter import Meter
from reader.presence.ledger import Attempt, Port, Subject, Tuning
from reader.result import Status
from reader.selects.plan import Pass
from wire.errors import LinkError


class Flags(Enum):
    """What a pass does about the inventoried flags that earlier passes have left on the tags."""

    AFRESH = auto()  # every tag that the pass selects should answer
    # In the next two, a tag that has answered such a pass since `end_quiet` may keep quiet.
    BRIEF = auto()  # for a few seconds, as in session 1
    LASTING = auto()  # as in session 2, where a tag may also be quiet from an earlier job
    RESET = auto()  # no tag is asked; those in reach are made to answer the next LASTING pass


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
    reader: str = ""

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.reader, self.antenna, self.channel)


@dataclass
class PassReport:
    """`seen` is every EPC heard. `read` is what tags store; None for nothing.

    A tag that is seen but not in `read` was lost before it could be read. `unseen` is the status
    of the pass's tags that were not heard at all. `faults` counts Reads that got no good reply,
    and a pass that is `cut_short` ran out of time with tags still answering.

    `sightings` has every report, so also a second value from one EPC. `tunings` are those on
    which the pass certainly asked every one of its tags, whether or not anybody answered. If it
    `left_quiet` the tags that answered, a `Flags.LASTING` pass right after it hears only others.
    """

    seen: set[str] = field(default_factory=set)
    read: dict[str, str | None] = field(default_factory=dict)
    unseen: Status = Status.SILENT
    faults: int = 0
    cut_short: bool = False
    sightings: list[Sighting] = field(default_factory=list)
    tunings: set[Tuning] = field(default_factory=set)
    left_quiet: bool = False

    def attempt(self, asked: Sequence[Subject], ports: Collection[Port]) -> Attempt:
        """Return this report as the ledger takes it, given what the pass asked and where."""
        heard = {each.epc: each.tuning for each in reversed(self.sightings)}
        whole = self.unseen is Status.SILENT and not self.cut_short
        broken = self.unseen in (Status.COLLISION, Status.DAMAGED)
        return Attempt(asked, ports, self.tunings if whole else (), heard, self.faults + broken)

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
