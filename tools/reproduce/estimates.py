"""Measured values with their 95% confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev

from reader.estimates.missing_rate import MissingRate

# Student's t by degrees of freedom. A count between two rows takes the larger value.
_T_95 = {1: 12.706, 2: 4.303, 3: 3.182, 9: 2.262, 49: 2.010, 99: 1.984, 599: 1.964, 999: 1.962}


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
        t = _T_95[max(freedom for freedom in _T_95 if freedom < len(values))]
        mean, reach = fmean(values), t * stdev(values) / sqrt(len(values))
        return cls(mean, mean - reach, mean + reach)

    @classmethod
    def of_share(cls, hits: int, tries: int) -> "Estimate":
        wilson = MissingRate.of(hits, tries)
        return cls(wilson.estimate, wilson.low, wilson.high)
