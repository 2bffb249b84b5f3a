"""What the passes of one job have heard so far."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from reader.interrogator import PassReport
from reader.lists.files.problems import some
from reader.result import SampledTag, Status
from reader.selects.plan import Pass
from reader.wording import counted


def twins_warning(twins: Collection[str]) -> list[str]:
    if not twins:
        return []
    return [
        f"{counted(len(twins), 'EPC', 'EPCs')} gave more than one value, so several tags share "
        f"{'it' if len(twins) == 1 else 'each'}, or the words changed meanwhile: "
        f"{some(sorted(twins), len(twins))}; `optc inventory --tid` tells such tags apart"
    ]


@dataclass
class Tally:
    """A tag counts as read in whichever pass it answered. `asked` is how its own pass ended.

    `read` has every value that an EPC gave, since tags may share one; none for a tag that lacks
    the words.
    """

    seen: set[str] = field(default_factory=set)
    read: dict[str, list[str]] = field(default_factory=dict)
    asked: dict[str, Status] = field(default_factory=dict)

    def add(self, each: Pass | None, report: PassReport) -> None:
        self.seen |= report.seen
        for epc, words, *_ in report.sightings:
            if words is not None and words not in (values := self.read.setdefault(epc, [])):
                values += filter(None, [words])
        if each:
            self.asked |= dict.fromkeys(each.tags, report.unseen)

    def values(self) -> Iterator[tuple[str, str]]:
        return ((epc, info) for epc, infos in self.read.items() for info in infos)

    @property
    def twins(self) -> dict[str, list[str]]:
        return {epc: infos for epc, infos in self.read.items() if len(infos) > 1}

    def judge(self, epc: str, order: int) -> SampledTag:
        if epc in self.read:
            return SampledTag(epc, order, Status.ANSWERED, next(iter(self.read[epc]), None))
        status = self.asked.get(epc, Status.NOT_ASKED)
        heard = epc in self.seen and status is not Status.NOT_ASKED
        return SampledTag(epc, order, Status.UNREAD if heard else status)
