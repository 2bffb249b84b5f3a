"""What the looks of one survey have heard so far."""

from dataclasses import dataclass, field

from reader.interrogator.passes import PassReport
from reader.result import SampledTag, Status
from reader.selects.plan import Pass


@dataclass
class Tally:
    """A tag counts as read in whichever pass it answered. `asked` is how its own pass ended."""

    seen: set[str] = field(default_factory=set)
    read: dict[str, str | None] = field(default_factory=dict)
    asked: dict[str, Status] = field(default_factory=dict)
    faults: int = 0

    def add(self, each: Pass | None, report: PassReport) -> None:
        self.seen |= report.seen
        self.faults += report.faults
        for epc, words in report.read.items():
            self.read[epc] = self.read.get(epc) or words
        if each:
            self.asked |= dict.fromkeys(each.tags, report.unseen)

    def judge(self, epc: str, order: int) -> SampledTag:
        if epc in self.read:
            return SampledTag(epc, order, Status.ANSWERED, self.read[epc])
        status = self.asked.get(epc, Status.NOT_ASKED)
        heard = epc in self.seen and status is not Status.NOT_ASKED
        return SampledTag(epc, order, Status.UNREAD if heard else status)
