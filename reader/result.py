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
    """What happened when a survey came to one drawn tag.

    Attributes:
        ANSWERED: The tag answered.
        SILENT: The tag was asked, and nothing was heard from it.
        COLLISION: Several tags replied at once in this tag's turn.
        DAMAGED: A reply failed its check. The air was bad, or another tag replied in this tag's
            turn.
        UNREAD: The tag's EPC was heard, so it is there, but the Read of its memory got no good
            reply.
        NOT_ASKED: The survey never asked the tag, because `first_answer` had moved on to the next
            category or the link had failed.
    """

    ANSWERED = "answered"
    SILENT = "silent"
    COLLISION = "collision"
    DAMAGED = "damaged"
    UNREAD = "unread"
    NOT_ASKED = "not-asked"


@dataclass(frozen=True)
class SampledTag:
    """One tag that a survey drew, and what the tag answered.

    Attributes:
        epc: The tag's EPC, in hex.
        order: The tag's place in its category's reporting order, counted from 1.
        status: Whether the tag answered, and if not, why not.
        info: The information words that were read from the tag, in hex. None if nothing was read.
        attempt: Which draw from its category the tag came from. It is above 1 for a later draw,
            such as a retry.
        other_infos: Any further values that were read from the same EPC, which several tags may
            share.
    """

    epc: str
    order: int
    status: Status
    info: str | None = None
    attempt: int = 1
    other_infos: tuple[str, ...] = ()

    @property
    def answered(self) -> bool:
        """Whether the tag's status is `Status.ANSWERED`."""
        return self.status is Status.ANSWERED


@dataclass(frozen=True)
class CategoryResult:
    """What a survey found out about one category.

    Attributes:
        name: The category's name.
        id: The category's ID.
        size: How many tags the list has in this category.
        sampled: The tags that were drawn, each with its answer.
        problem: Why the category could not be sampled at all, or None.
        readings: A summary of each sensor reading that was asked for, by the name of its field.
        ignored: A mask, in hex, of the bits that may differ between tags that agree, such as the
            bits of the `readings`.
        present: An estimate of how many of the category's tags are in reach, if the survey could
            make one.
        not_drawn: If no drawn tag answered, the EPC and the words of every other tag of the
            category that the survey happened to read. These tags are not a sample, so no other
            attribute counts them.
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
        """Whether at least one of the drawn tags answered."""
        return any(tag.answered for tag in self.sampled)

    @property
    def held(self) -> list[tuple[str, str]]:
        """Every value that was read from a drawn tag, as pairs of an EPC and hex words."""
        return [(t.epc, info) for t in self.sampled for info in (t.info, *t.other_infos) if info]

    @property
    def votes(self) -> list[tuple[str, int]]:
        """Each distinct value and how many tags gave it, with the commonest first.

        Of two values with equal counts, the one that came earlier in the reporting order is first.
        """
        return votes((info for _, info in self.held), self.ignored)

    @property
    def info(self) -> str | None:
        """The value, in hex, that most of the drawn tags gave. None if none gave a value."""
        return next((info for info, _ in self.votes), None)

    @property
    def consistent(self) -> bool:
        """Whether all the values that were read agree, apart from the `ignored` bits."""
        return len(self.votes) <= 1


@dataclass(frozen=True)
class BitCounts:
    """How many bits crossed the air, split by purpose and by direction.

    `sampling`, `setup`, `framing` and `collection` add up to `downlink + uplink`. The last three
    attributes are not counts but the paper's formulas, summed over the categories, for comparison
    with `sampling`.

    Attributes:
        sampling: The bits that pick the tags, and so depend on the EPCs or on chance: seeds, bit
            vectors and Selects.
        setup: The bits that the lower bound takes as given, such as the nonce, n, c and category
            IDs.
        framing: The command codes and CRCs around the sampling and setup bits.
        collection: The bits that are spent on reading the tags, including every reply.
        downlink: All the bits from the reader to the tags.
        uplink: All the bits from the tags to the reader.
        lower_bound: The paper's Theorem 1, by which drawing c tags takes at least log2(e) c bits.
        exact_lower_bound: The same bound before Stirling's approximation, which is too high as c
            nears n.
        paper_formula: What the paper predicts that OPT-C's sampling costs.
    """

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
    """How long a survey or a question took, by several measures, all in seconds.

    Attributes:
        paper_model: The time of the sampling bits alone, at the rate that the paper assumes.
        air: The time of every frame and reply on the air, calculated from the timing profile.
        planning: The time that this computer spent on working out what to send.
        reader: The whole survey on a commercial reader's own clock. None on other links.
        floor: The air time that the answers alone would take, with nothing wasted. None if it was
            not calculated.
        total: `survey`, plus the work of this computer that did not overlap it. If it is left at 0,
            it becomes `survey + planning`.
    """

    paper_model: float
    air: float
    planning: float
    reader: float | None = None
    floor: float | None = None
    total: float = 0

    def __post_init__(self) -> None:
        if not self.total:
            object.__setattr__(self, "total", self.survey + self.planning)

    @property
    def survey(self) -> float:
        """How long the survey took: `reader` on a commercial reader, and otherwise `air`."""
        return self.air if self.reader is None else self.reader


@dataclass(frozen=True)
class Overhead:
    """The traffic on a serial cable, which is counted apart from the bits on the air.

    Attributes:
        bytes_sent: The bytes from this computer to the device.
        bytes_received: The bytes from the device to this computer.
        serial_frames: The serial frames in both directions together.
        resends: How many serial frames had to be sent again.
    """

    bytes_sent: int = 0
    bytes_received: int = 0
    serial_frames: int = 0
    resends: int = 0

    def __add__(self, other: "Overhead") -> "Overhead":
        return Overhead(*map(sum, zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class Score:
    """How a survey's answers compare with the truth, which is known for emulated tags.

    An answer that leaves a tag's value unread counts as neither correct nor wrong.

    Attributes:
        drawn: How many tags the survey drew.
        present: How many of the drawn tags are really there.
        answered: How many of the drawn tags the survey reported as answering.
        correct: How many answers are what the tag stores.
        wrong: How many answers are another value, or are credited to a tag that is not there.
    """

    drawn: int
    present: int
    answered: int
    correct: int
    wrong: int


@dataclass(frozen=True)
class SurveyResult:
    """What one survey found in each category, and what it cost in bits and time.

    `optc.sample` returns one, and `optc.surveys` yields one for each survey.

    Attributes:
        protocol: The name of the protocol, with any parameters that were set.
        seed: The seed of the run. Giving it again repeats the same draws.
        survey: Which survey of the run this is, counted from 0.
        measured: Whether `bits` counts frames that optc itself sent and received. It is False on a
            commercial reader, which hides the air, so that the counts come from a model.
        categories: The result for each category.
        unexpected: The EPCs that were heard but are not in the tag list.
        missing_rate: An estimate of the share of the listed tags that is missing. None if this
            survey cannot give one.
        bits: The bits that crossed the air.
        seconds: How long the survey took.
        selects: How many Selects were sent to draw tags or to name categories.
        select_bits: The total length of those Selects, in bits.
        warnings: Anything that the user should know about this result, in words.
        error: Why the link failed part-way, or None. What was read before the failure is kept.
        serial: The traffic on the serial cable, if the link has one.
        collected_by: How a Select-only protocol had its sample read, such as "masks" or "sweep".
        fields: The fields that decode each tag's `info`, if any were given.
        score: How the answers compare with the truth. Only loopback knows the truth.
        hearing: How well the tags were heard. None if that was not tracked, or no tag answered.
        reading: The sensor readings that were asked for, as `SurveyOptions.reading` gives them.
        emulated: Whether optc itself made the tags up for this survey.
        version: The version of optc that ran the survey.

    Examples:
        >>> tags = optc.TagList.of(optc.Category("milk", 1, [f"{n:024X}" for n in range(20)]))
        >>> result = optc.sample(tags, optc.SurveyOptions(c=3), seed=1)
        >>> result.complete
        True
        >>> [(each.name, len(each.sampled)) for each in result.categories]
        [('milk', 3)]
    """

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
    collected_by: str | None = None
    fields: Fields | None = None
    score: Score | None = None
    hearing: Hearing | None = None
    reading: tuple[str, ...] = ()
    emulated: bool = False
    version: str = VERSION

    @property
    def reading_specs(self) -> tuple[ReadingSpec, ...]:
        """The entries of `reading`, each parsed into its field and its limits."""
        return parse_readings(self.fields, self.reading)

    @property
    def outside_limits(self) -> tuple[str, ...]:
        """The EPCs of the tags that gave a sensor reading outside its limits."""
        held = (each for category in self.categories for each in category.held)
        return tuple(dict.fromkeys(epc for epc, *_ in outside_limits(self.reading_specs, held)))

    @property
    def complete(self) -> bool:
        """Whether the link held to the end, and at least one tag of every category answered."""
        return self.error is None and all(category.answered for category in self.categories)

    def to_json(self) -> dict[str, Any]:
        """Return the result as the JSON-ready dict that `optc sample --json` prints."""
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
