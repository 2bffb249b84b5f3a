"""What a reproduction measured, and how that compares with the paper."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from tools.sweeps.estimates import Estimate


class Measure(StrEnum):
    # Seconds in the paper's model: 3897.5 us for 96 bits.
    VECTOR_F = "vector F alone"
    SAMPLING = "sampling bits"
    BEFORE_COLLECTION = "every bit before collection"
    # Seconds of Gen2 air time.
    SELECTS = "air: Selects alone"
    INVENTORY = "air: Selects and inventory"
    WHOLE_SURVEY = "air: with collection"
    # Counts and shares.
    MEAN_SEEDS = "mean seeds tested"
    MOST_SEEDS = "most seeds tested"
    NO_SEED = "share with no suitable seed"
    SUCCESS = "share of categories answered"
    EXACT_SUCCESS = "exact formula"
    SIMPLE_SUCCESS = "1 - a^c"


class Verdict(StrEnum):
    YES = "yes"
    NO = "no"
    UNCLEAR = "unclear"  # the interval is partly inside what the claim allows


@dataclass(frozen=True)
class Point:
    """One point of a plot, where `parameter` is `x`. `trials` holds each trial's own value."""

    experiment: str
    parameter: str
    x: int
    series: str
    measure: Measure
    estimate: Estimate
    trials: tuple[float, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Finding:
    """A row of the summary. Only a like-for-like row has the paper's `claim` and a verdict."""

    subject: str
    basis: str
    measured: Estimate
    claim: str | None = None
    agrees: Verdict | None = None


@dataclass(frozen=True)
class Reproduction:
    seed: int
    quick: bool
    findings: tuple[Finding, ...]
    points: tuple[Point, ...] = field(repr=False)
    figure: str | None = None  # the only figure that was run, if not all were

    def to_json(self) -> dict[str, Any]:
        findings = [asdict(finding) for finding in self.findings]
        return {"format": 1, "seed": self.seed, "quick": self.quick, "findings": findings}


def line(points: tuple[Point, ...], experiment: str, series: str, measure: Measure) -> list[Point]:
    """One curve's points, in order of `x`."""
    wanted = experiment, series, measure
    return [point for point in points if (point.experiment, point.series, point.measure) == wanted]
