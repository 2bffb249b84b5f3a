"""Measured values with their 95% confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev

from reader.estimates.missing_rate import MissingRate
from reader.estimates.student import student_t


@dataclass(frozen=True)
class Estimate:
    """A value, with the `low` and `high` ends of its 95% confidence interval.

    Both ends equal the value if it is exact, as a formula's is.
    """

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        return cls(value, value, value)

    @classmethod
    def of_mean(cls, values: Sequence[float]) -> "Estimate":
        """Estimate a mean from two or more independent trials, with Student's t interval."""
        t = student_t(len(values) - 1)
        mean, reach = fmean(values), t * stdev(values) / sqrt(len(values))
        return cls(mean, mean - reach, mean + reach)

    @classmethod
    def of_share(cls, hits: int, tries: int) -> "Estimate":
        """Estimate a share from counts, with Wilson's interval."""
        wilson = MissingRate.of(hits, tries)
        return cls(wilson.estimate, wilson.low, wilson.high)
