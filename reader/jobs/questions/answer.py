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
    return counted(matches, *_HEADLINES.get(question, ("tag was named", "tags were named")))


@dataclass(frozen=True)
class Match:
    """`info` was read from the tag, unless its EPC settled it. Unlisted tags lack a `category`."""

    epc: str
    category: str | None
    info: str
    values: Mapping[str, Value | None]
    expected: str | None = None  # by an audit
    antenna: int | None = None  # that heard the tag, if there are several
    reader: str | None = None  # the URL of the reader that heard it, if there are several


@dataclass(frozen=True)
class Answer:
    """`unexpected` tags are not listed, and may be among those asked for.

    `invalid` tags gave words that are no valid value, and `unread` ones gave no words. If `sure`,
    the question was asked on every antenna and channel, as often as lost frames called for, and
    every tag that answered was read.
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
    date_name: str | None = None  # the date in the EPC that was asked about
    emulated: bool = False  # whether optc itself made the tags up for this question
    version: str = VERSION  # of optc

    def to_json(self) -> dict[str, Any]:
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
        """The same answer, with a warning if any tag that answered could not be judged."""
        if not (count := len(self.invalid) + len(self.unread)):
            return self
        warning = f"{counted(count, 'tag')} gave no valid value, and could not be judged"
        if self.collected_by != "sweep":
            warning += ". Masks cannot select every such tag; --collect sweep reads and names all"
        return replace(self, warnings=(warning, *self.warnings))

    def _match_json(self, match: Match) -> dict[str, Any]:
        return vars(match) | {"values": {name: json_value(v) for name, v in match.values.items()}}
