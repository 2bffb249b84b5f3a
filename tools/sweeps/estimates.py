"""Measured values with their 95% confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev

from reader.estimates.missing_rate import MissingRate
from reader.estimates.student import student_t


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
        t = student_t(len(values) - 1)
        mean, reach = fmean(values), t * stdev(values) / sqrt(len(values))
        return cls(mean, mean - reach, mean + reach)

    @classmethod
    def of_share(cls, hits: int, tries: int) -> "Estimate":
        wilson = MissingRate.of(hits, tries)
        return cls(wilson.estimate, wilson.low, wilson.high)
