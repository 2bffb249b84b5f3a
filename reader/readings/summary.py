"""A category's mean from a uniform sample, and how large a sample a margin calls for."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, fsum, sqrt
from statistics import fmean

from reader.estimates.student import student_t

IN_REACH = (
    "Readings speak for the tags in reach; a missing tag may hold anything.\n"
    "An interval assumes that readings lie in a bell curve round their mean. It can miss a few\n"
    "tags that are far from the rest, as in one warm corner; `optc find` checks every tag."
)


@dataclass(frozen=True)
class ReadingSummary:
    """Of the `count` values that were read. `low` to `high` is the mean's 95% interval.

    It is None where the sample cannot support one; with no value at all, so is the rest.
    """

    count: int = 0
    mean: float | None = None
    low: float | None = None
    high: float | None = None
    min: float | None = None
    max: float | None = None


def variance(values: Sequence[float], step: float) -> float:
    """At least that of rounding to the `step`: a few equal values do not show that all are."""
    mean = fmean(values)
    return max(step**2 / 12, fsum((value - mean) ** 2 for value in values) / (len(values) - 1))


def spread(values: Sequence[float], step: float) -> float:
    """t times the standard deviation, of two or more values."""
    return student_t(len(values) - 1) * sqrt(variance(values, step))


def summarise(
    values: Sequence[float], step: float, population: int | None, first_spread: float = 0
) -> ReadingSummary:
    """`population` is at least the number of tags in reach, or None if the sample is not uniform.

    Where the sample's size came from the `first_spread`, the interval must use it too (Stein's two
    stages), unless the whole sample shows a wider one.
    """
    if not values:
        return ReadingSummary()
    count, mean, low, high = len(values), _tidy(fmean(values)), None, None
    if population and count > 1:
        half = max(first_spread, spread(values, step)) * sqrt(max(0, 1 / count - 1 / population))
        low, high = _tidy(mean - half), _tidy(mean + half)
    return ReadingSummary(count, mean, low, high, min(values), max(values))


def answers_for(margin: float, widest_spread: float, population: int) -> int:
    return ceil(1 / ((margin / widest_spread) ** 2 + 1 / population) - 1e-9)


def _tidy(value: float) -> float:
    return float(f"{value:.14g}")
