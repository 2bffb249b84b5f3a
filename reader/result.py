"""What a survey found, and what it cost."""

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field
from enum import StrEnum
from typing import Any

from reader.estimates.missing_rate import MissingRate
from reader.estimates.present import Present
from reader.estimates.readings.spec import ReadingSpec, outside_limits, parse_readings
from reader.estimates.readings.summary import IN_REACH, ReadingSummary
from reader.lists.fields.spec import Fields, votes
from reader.presence.ledger import Hearing
from wire.version import VERSION

EMULATED = "This result has emulated tags in it, which optc made up."
FORMAT = 1


class Status(StrEnum):
    """What came of one drawn tag."""

    ANSWERED = "answered"
    SILENT = "silent"
    COLLISION = "collision"
    DAMAGED = "damaged"  # a reply failed its check: bad air, or another tag in this one's place
    UNREAD = "unread"  # its EPC was heard, so it is there, but its Read got no good reply
    NOT_ASKED = "not-asked"  # `first_answer` had moved on, or the link had failed


@dataclass(frozen=True)
class SampledTag:
    """`info` is None where nothing was read. `attempt` is above 1 for a tag from a later draw.

    `other_infos` came from the same EPC, which several tags may share.
    """

    epc: str
    order: int
    status: Status
    info: str | None = None
    attempt: int = 1
    other_infos: tuple[str, ...] = ()

    @property
    def answered(self) -> bool:
        return self.status is Status.ANSWERED


@dataclass(frozen=True)
class CategoryResult:
    """`problem` says why a category was not sampled at all.

    Tags that differ only in the `ignored` bits, such as those of the `readings`, agree.
    If no drawn tag answered, `not_drawn` has the EPC and words of each other tag of the category
    that the survey happened to read. They are no sample, so no other field counts them.
    """

    name: str
    id: int
    size: int
    sampled: tuple[SampledTag, ...]
    problem: str | None = None
    readings: Mapping[str, ReadingSummary] = field(default_factory=dict, hash=False)
    ignored: str = ""
    present: Present | None = None
    not_drawn: tuple[tuple[str, str], ...] = ()

    @property
    def answered(self) -> bool:
        return any(tag.answered for tag in self.sampled)

    @property
    def held(self) -> list[tuple[str, str]]:
        """Each value that was read, after its tag's EPC."""
        return [(t.epc, info) for t in self.sampled for info in (t.info, *t.other_infos) if info]

    @property
    def votes(self) -> list[tuple[str, int]]:
        """Each value read and how often, the commonest first; ties go to the earlier order."""
        return votes((info for _, info in self.held), self.ignored)

    @property
    def info(self) -> str | None:
        return next((info for info, _ in self.votes), None)

    @property
    def consistent(self) -> bool:
        return len(self.votes) <= 1


@dataclass(frozen=True)
class BitCounts:
    """The four kinds add up to `downlink + uplink`. The last three are formulas."""

    sampling: int
    setup: int
    framing: int
    collection: int
    downlink: int
    uplink: int
    lower_bound: float
    exact_lower_bound: float
    paper_formula: float


@dataclass(frozen=True)
class Seconds:
    paper_model: float
    air: float
    planning: float
    reader: float | None = None  # the whole survey on a commercial reader's own clock
    floor: float | None = None  # the replies of the tags that answered, with nothing wasted
    total: float = 0  # `survey`, and the host's work that did not overlap it

    def __post_init__(self) -> None:
        if not self.total:
            object.__setattr__(self, "total", self.survey + self.planning)

    @property
    def survey(self) -> float:
        """How long the survey took, on the clock of whatever ran it."""
        return self.air if self.reader is None else self.reader


@dataclass(frozen=True)
class Overhead:
    """What crossed the cable; none of it is air bits. `serial_frames` counts both directions."""

    bytes_sent: int = 0
    bytes_received: int = 0
    serial_frames: int = 0
    resends: int = 0

    def __add__(self, other: "Overhead") -> "Overhead":
        return Overhead(*map(sum, zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class Score:
    """The `drawn` tags against the emulated shelf, on which `present` of them are.

    An answer is `correct` if it is what the tag stores, and `wrong` if it is another value or
    the tag is not there. One that leaves a tag's value unread is neither.
    """

    drawn: int
    present: int
    answered: int
    correct: int
    wrong: int


@dataclass(frozen=True)
class SurveyResult:
    """`survey` counts a run's repeats from 0. `error` is set when the link failed part-way."""

    protocol: str
    seed: int
    survey: int
    measured: bool
    categories: tuple[CategoryResult, ...]
    unexpected: tuple[str, ...]
    missing_rate: MissingRate | None
    bits: BitCounts
    seconds: Seconds
    selects: int
    select_bits: int
    warnings: tuple[str, ...] = ()
    error: str | None = None
    serial: Overhead | None = None
    collected_by: str | None = None  # how a Select-only protocol had its sample read
    fields: Fields | None = None  # what decodes each `info`
    score: Score | None = None  # on loopback, where the truth is known
    hearing: Hearing | None = None
    reading: tuple[str, ...] = ()  # as `--reading` takes them
    emulated: bool = False  # whether optc itself made the tags up for this survey
    version: str = VERSION  # of optc

    @property
    def reading_specs(self) -> tuple[ReadingSpec, ...]:
        return parse_readings(self.fields, self.reading)

    @property
    def outside_limits(self) -> tuple[str, ...]:
        """The tags with a reading that is outside its limits."""
        held = (each for category in self.categories for each in category.held)
        return tuple(dict.fromkeys(epc for epc, *_ in outside_limits(self.reading_specs, held)))

    @property
    def complete(self) -> bool:
        """Whether every category answered."""
        return self.error is None and all(category.answered for category in self.categories)

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "protocol": self.protocol,
            "seed": self.seed,
            "survey": self.survey,
            "measured": self.measured,
            "categories": [_category_json(category, self.fields) for category in self.categories],
            "unexpected": list(self.unexpected),
            "missing_rate": asdict(self.missing_rate) if self.missing_rate else None,
            "bits": asdict(self.bits),
            "seconds": asdict(self.seconds),
            "selects": self.selects,
            "select_bits": self.select_bits,
            "serial": asdict(self.serial) if self.serial else None,
            "warnings": list(self.warnings),
            "error": self.error,
            "collected_by": self.collected_by,
            "fields": self.fields and self.fields.spec,
            "hearing": asdict(self.hearing) if self.hearing else None,
            "score": asdict(self.score) if self.score else None,
            "reading": list(self.reading),
            "outside_limits": list(self.outside_limits),
            "note": IN_REACH if self.reading else None,
            "emulated": self.emulated,
            "version": self.version,
        }


def _category_json(category: CategoryResult, fields: Fields | None) -> dict[str, Any]:
    sampled = [
        {
            "epc": tag.epc,
            "order": tag.order,
            "answered": tag.answered,
            "info": tag.info,
            "status": tag.status.value,
            "attempt": tag.attempt,
            "values": fields and fields.to_json(tag.info),
            "other_infos": list(tag.other_infos),
        }
        for tag in category.sampled
    ]
    return {
        "name": category.name,
        "id": category.id,
        "size": category.size,
        "info": category.info,
        "consistent": category.consistent,
        "sampled": sampled,
        "problem": category.problem,
        "values": fields and fields.to_json(category.info),
        "readings": {name: asdict(each) for name, each in category.readings.items()},
        "present": asdict(category.present) if category.present else None,
        "not_drawn": [
            {"epc": epc, "info": info, "values": fields and fields.to_json(info)}
            for epc, info in category.not_drawn
        ],
    }
