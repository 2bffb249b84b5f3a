"""What a reproduction measured, and how that compares with the paper."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from tools.sweeps.estimates import Estimate


class Measure(StrEnum):
    """The quantities that the experiments measure, under the names that tables give them."""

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


class Agreement(StrEnum):
    """Whether a measurement agrees with the paper's claim."""

    YES = "yes"
    NO = "no"
    UNCLEAR = "unclear"  # the interval is partly inside what the claim allows


@dataclass(frozen=True)
class Point:
    """One point of a plot.

    Attributes:
        experiment: The scenario's name.
        parameter: What the scenario varies: K, n or c.
        x: The value of that parameter.
        series: The curve that the point is on, such as a protocol's name.
        measure: What was measured.
        estimate: The measured value, with its 95% interval.
        trials: The value in each trial.
    """

    experiment: str
    parameter: str
    x: int
    series: str
    measure: Measure
    estimate: Estimate
    trials: tuple[float, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Finding:
    """One row of a reproduction's summary: a measurement, beside the paper's claim about it.

    Attributes:
        subject: What was measured, and in which scenarios.
        basis: What was counted, such as "sampling bits".
        measured: Our `value`, with the `low` and `high` ends of its 95% interval.
        claim: The paper's figure, or None if the paper has none that was counted in the same way.
        agrees: "yes", "no", or "unclear" if only part of the interval agrees. It is None if there
            is no claim.
    """

    subject: str
    basis: str
    measured: Estimate
    claim: str | None = None
    agrees: Agreement | None = None


@dataclass(frozen=True)
class Reproduction:
    """What `reproduce` measured.

    `write_reproduction` turns it into tables and plots.

    Attributes:
        seed: The seed that repeats the run.
        quick: Whether only the small experiments were run, whose figures are not fit to quote.
        findings: The rows of the summary.
        points: Every point of every plot.
        figure: The name of the only figure that was run, or None if all were.
    """

    seed: int
    quick: bool
    findings: tuple[Finding, ...]
    points: tuple[Point, ...] = field(repr=False)
    figure: str | None = None

    def to_json(self) -> dict[str, Any]:
        """Return the seed and the findings, as `optc reproduce --json` prints them."""
        findings = [asdict(finding) for finding in self.findings]
        return {"format": 1, "seed": self.seed, "quick": self.quick, "findings": findings}


def line(points: tuple[Point, ...], experiment: str, series: str, measure: Measure) -> list[Point]:
    """Return the points of one curve, in order of `x`."""
    wanted = experiment, series, measure
    return [point for point in points if (point.experiment, point.series, point.measure) == wanted]
