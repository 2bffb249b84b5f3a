"""What a question found, and what it cost."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from reader.lists.fields.kinds import Value
from reader.lists.fields.spec import Fields, json_value
from reader.presence.ledger import Hearing
from reader.result import FORMAT, BitCounts, Seconds
from reader.wording import counted
from wire.version import VERSION

SILENCE = "Silence cannot tell a good tag from a missing one. A survey estimates how many are gone."
_HEADLINES = {
    "find": ("tag meets the conditions", "tags meet the conditions"),
    "audit": ("tag differs from its category", "tags differ from their category"),
}


def headline(question: str, matches: int) -> str:
    """Return the phrase that sums up an answer, such as "3 tags meet the conditions"."""
    return counted(matches, *_HEADLINES.get(question, ("tag was named", "tags were named")))


@dataclass(frozen=True)
class Match:
    """One tag that `find` or `audit` reported, with what it holds.

    Attributes:
        epc: The tag's EPC, in hex.
        category: The name of the tag's category. None if the tag is not in the list.
        info: The information words that were read from the tag, in hex. It is empty if the tag's
            EPC alone settles the question.
        values: The decoded value of each field, by name. An invalid value is None.
        expected: In an audit, the words that the tag should have held.
        antenna: The antenna that heard the tag, if there are several antennas.
        reader: The URL of the reader that heard the tag, if there are several readers.
    """

    epc: str
    category: str | None
    info: str
    values: Mapping[str, Value | None]
    expected: str | None = None
    antenna: int | None = None
    reader: str | None = None


@dataclass(frozen=True)
class Answer:
    """The tags that `find` or `audit` turned up, and what the search cost.

    A tag that is missing keeps silent, just as a tag that does not match does. So an answer says
    nothing about missing tags.

    Attributes:
        question: Which job was run: "find" or "audit".
        seed: The seed of the run. Giving it again repeats the run.
        measured: Whether `bits` counts frames that optc itself sent and received. It is False on a
            commercial reader, which hides the air, so that the counts come from a model.
        matches: The tags that meet the conditions, or in an audit, that differ from their category.
        unexpected: The EPCs that answered but are not in the tag list. They may also be among the
            `matches`.
        invalid: The tags whose words are not a valid value, so that they could not be judged.
        unread: The EPCs of the tags that were heard, but whose words could not be read.
        sure: Whether the question was asked on every antenna and channel, as often as lost frames
            called for, and every tag that answered was read.
        bits: The bits that crossed the air.
        seconds: How long the question took.
        selects: How many Selects were sent.
        collected_by: How the tags were found, such as "masks" or "sweep".
        fields: The fields that decode each match's `info`, if there are any.
        warnings: Anything that the user should know about this answer, in words.
        error: Why the link failed part-way, or None.
        where: The conditions that `find` was given.
        hearing: How well the tags were heard. None if no tag answered at all.
        date_name: The name of the date within the EPC that was asked about, if any.
        emulated: Whether optc itself made the tags up for this question.
        version: The version of optc that asked the question.

    Examples:
        >>> with open("tags.csv", "w") as file:
        ...     print("epc,category,info", file=file)
        ...     print("3034257BF7194E4000001A85,milk,0004", file=file)
        ...     print("3034257BF7194E4000001A86,milk,0009", file=file)
        >>> answer = optc.find("tags.csv", optc.SurveyOptions(fields="temp:u16"), where=["temp>8"])
        >>> [(match.epc, match.values) for match in answer.matches]
        [('3034257BF7194E4000001A86', {'temp': 9})]
    """

    question: str
    seed: int
    measured: bool
    matches: tuple[Match, ...]
    unexpected: tuple[str, ...]
    invalid: tuple[Match, ...]
    unread: tuple[str, ...]
    sure: bool
    bits: BitCounts
    seconds: Seconds
    selects: int
    collected_by: str | None
    fields: Fields | None
    warnings: tuple[str, ...]
    error: str | None
    where: tuple[str, ...] = ()
    hearing: Hearing | None = None
    date_name: str | None = None
    emulated: bool = False
    version: str = VERSION

    def to_json(self) -> dict[str, Any]:
        """Return the answer as the JSON-ready dict that `--json` prints."""
        return {
            "format": FORMAT,
            "question": self.question,
            "where": list(self.where),
            "seed": self.seed,
            "measured": self.measured,
            "matches": [self._match_json(each) for each in self.matches],
            "unexpected": list(self.unexpected),
            "invalid": [self._match_json(each) for each in self.invalid],
            "unread": list(self.unread),
            "sure": self.sure,
            "bits": asdict(self.bits),
            "seconds": asdict(self.seconds),
            "selects": self.selects,
            "collected_by": self.collected_by,
            "fields": self.fields and self.fields.spec,
            "note": SILENCE,
            "warnings": list(self.warnings),
            "error": self.error,
            "hearing": asdict(self.hearing) if self.hearing else None,
            "emulated": self.emulated,
            "version": self.version,
        }

    def with_unjudged_counted(self) -> "Answer":
        """Return this answer, with a warning added if any tag is `invalid` or `unread`."""
        if not (count := len(self.invalid) + len(self.unread)):
            return self
        warning = f"{counted(count, 'tag')} gave no valid value, and could not be judged"
        if self.collected_by != "sweep":
            warning += ". Masks cannot select every such tag; --collect sweep reads and names all"
        return replace(self, warnings=(warning, *self.warnings))

    def _match_json(self, match: Match) -> dict[str, Any]:
        return vars(match) | {"values": {name: json_value(v) for name, v in match.values.items()}}
