"""Measured values with their 95% confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import cos, pi, sin, sqrt, tan
from statistics import fmean, stdev

from reader.estimates.missing_rate import MissingRate


def _within(angle: float, freedom: int) -> float:
    """The chance that |t| is under `sqrt(freedom) tan(angle)`, by its finite series in cosines."""
    total, term = 0.0, cos(angle) if freedom % 2 else 1.0
    for power in range(freedom % 2, freedom - 1, 2):
        total += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / pi * (angle + sin(angle) * total) if freedom % 2 else sin(angle) * total


@cache
def _t_95(freedom: int) -> float:
    """Student's t, to the three places of the printed tables."""
    low, high = 0.0, pi / 2
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _within(middle, freedom) < 0.95 else (low, middle)
    return round(sqrt(freedom) * tan(low), 3)


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` equal `value` for a formula, or a count with no interval."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        return cls(value, value, value)

    @classmethod
    def of_mean(cls, values: Sequence[float]) -> "Estimate":
        """From two or more independent trials."""
        t = _t_95(len(values) - 1)
        mean, reach = fmean(values), t * stdev(values) / sqrt(len(values))
        return cls(mean, mean - reach, mean + reach)

    @classmethod
    def of_share(cls, hits: int, tries: int) -> "Estimate":
        wilson = MissingRate.of(hits, tries)
        return cls(wilson.estimate, wilson.low, wilson.high)
