"""Running one survey of a sweep, in any process, and taking its figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from hashlib import sha256
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, Self

from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.protocols.definition import Protocol, Source
from reader.protocols.user.loading import load
from reader.result import BitCounts, Score, SurveyResult
from tools.jobs.generate import check_generated, generate
from tools.jobs.surveys import sample
from tools.shelf.options import Shelf
from wire.errors import InputError
from wire.sampling.tag_side import Parameter

_ROOT = Path(__file__).parents[2]
_CODE = ("wire", "reader", "tag_emulator", "tools/shelf", "tools/jobs", "tools/sweeps")


class Figure(NamedTuple):
    """A number that a sweep records: its label on an axis, and how to get it from a result."""

    axis: str
    of: Callable[[SurveyResult], float | None]


def _read_share(result: SurveyResult) -> float | None:
    score = result.score
    return score.correct / score.present if score and score.present else None


# The host's time is not among them, since no two runs would agree on it.
FIGURES = {
    **{
        f"{each.name}_bits": Figure(
            f"{each.name.replace('_', ' ')} bits", attrgetter(f"bits.{each.name}")
        )
        for each in fields(BitCounts)
    },
    "all_bits": Figure("all bits", lambda result: result.bits.downlink + result.bits.uplink),
    "paper_model_seconds": Figure("sampling time (s)", attrgetter("seconds.paper_model")),
    "air_seconds": Figure("air time (s)", attrgetter("seconds.air")),
    "floor_seconds": Figure("floor (s)", attrgetter("seconds.floor")),
    "selects": Figure("Selects", attrgetter("selects")),
    "categories_answered": Figure(
        "categories answered", lambda result: sum(each.answered for each in result.categories)
    ),
    **{
        f"tags_{each.name}": Figure(f"tags {each.name}", attrgetter(f"score.{each.name}"))
        for each in fields(Score)
    },
    "read_share": Figure("share of present tags read", _read_share),
    "missing_rate": Figure(
        "estimated missing rate",
        lambda result: result.missing_rate.estimate if result.missing_rate else None,
    ),
}


class Measured(NamedTuple):
    """One survey's figures by name, and its warnings."""

    figures: dict[str, float | None]
    warnings: list[str]


@dataclass(frozen=True)
class Generated:
    """The arguments for a list that `generate` makes anew from each survey's seed."""

    categories: int
    size: int
    kind: str

    def __post_init__(self) -> None:
        check_generated(self.categories, self.size, self.kind)


@dataclass(frozen=True)
class SurveySetting:
    """Everything but the seed that decides a survey, in a form that can be sent to a worker.

    It holds the text of a protocol's file and the bytes of the air's `log`, because a worker on
    another machine may have neither file.
    """

    tags: TagList | Generated
    options: SurveyOptions
    protocol: Protocol | Source
    parameters: Mapping[str, Parameter]
    shelf: Shelf
    log: bytes | None

    @classmethod
    def of(
        cls,
        tags: TagList | Generated,
        options: SurveyOptions,
        protocol: Protocol,
        shelf: Shelf,
        log: bytes | None,
    ) -> Self:
        """Make a setting, holding the protocol as the text of its file if it has one."""
        given = {name: protocol.parameters[name] for name in protocol.given}
        options = replace(options, protocol=None)
        return cls(tags, options, protocol.source or protocol, given, shelf, log)


@cache
def code_digest() -> str:
    """Digest all of optc's code that decides a survey. A version number would miss an edit."""
    digest = sha256()
    for name in _CODE:
        for path in sorted((_ROOT / name).rglob("*.py"), key=lambda path: path.parts):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def measure(setting: SurveySetting, seed: int, code: str) -> Measured:
    """Run one survey, after checking that this process has the `code` that the sweep has.

    A protocol's file is loaded anew, so no survey depends on which others this process has run.
    """
    if code != code_digest():
        raise InputError("a worker's optc differs from this one; install the same optc everywhere")
    tags, shelf, protocol = setting.tags, setting.shelf, setting.protocol
    if isinstance(tags, Generated):
        tags = generate(tags.categories, tags.size, kind=tags.kind, seed=seed)
    if isinstance(protocol, Source):
        protocol = load(protocol)
    options = replace(setting.options, protocol=protocol.with_parameters(**setting.parameters))
    if setting.log is None:
        result = sample(tags, options, seed=seed, shelf=shelf)
    else:
        with TemporaryDirectory() as folder:
            (log := Path(folder, "air")).write_bytes(setting.log)
            result = sample(tags, options, seed=seed, shelf=replace(shelf, scene=log))
    figures = {name: figure.of(result) for name, figure in FIGURES.items()}
    return Measured(figures, list(result.warnings))
