"""The statistics of a reading, such as a temperature, in one category.

This module estimates the mean from a uniform sample, works out how large a sample a margin calls
for, and tells whether the mean has moved by more than chance explains.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, fsum, sqrt
from statistics import fmean
from typing import NamedTuple

from reader.estimates.student import student_t

IN_REACH = (
    "Readings speak for the tags in reach; a missing tag may hold anything.\n"
    "An interval assumes that readings lie in a bell curve round their mean. It can miss a few\n"
    "tags that are far from the rest, as in one warm corner; `optc find` checks every tag."
)


@dataclass(frozen=True)
class ReadingSummary:
    """What a survey learned about one reading, such as a temperature, in one category.

    If no tag gave a value, `count` is 0 and the rest are None.

    Attributes:
        count: How many tags gave a value.
        mean: The mean of those values.
        low: The lower end of the 95% interval for the mean of all the category's tags in reach. It
            is None if there was only one value, or if the sample was not uniform.
        high: The upper end of that interval.
        min: The lowest value that was read.
        max: The highest value that was read.
    """

    count: int = 0
    mean: float | None = None
    low: float | None = None
    high: float | None = None
    min: float | None = None
    max: float | None = None


def variance(values: Sequence[float], step: float) -> float:
    """Return the values' variance, but at least the variance of rounding to `step`.

    Without that floor, a few equal values would seem to prove that all the tags are equal.
    """
    mean = fmean(values)
    return max(step**2 / 12, fsum((value - mean) ** 2 for value in values) / (len(values) - 1))


def spread(values: Sequence[float], step: float) -> float:
    """Return Student's t times the standard deviation of two or more values."""
    return student_t(len(values) - 1) * sqrt(variance(values, step))


def summarise(
    values: Sequence[float], step: float, population: int | None, first_spread: float = 0
) -> ReadingSummary:
    """Summarise one category's values of a reading.

    Args:
        values: The values that were read.
        step: The least by which two values can differ.
        population: At least the number of tags in reach, or None if the sample is not uniform.
        first_spread: The `spread` of a first sample, if that decided the size of this one. The
            interval must then use it too (Stein's two stages), unless the whole sample's is wider.
    """
    if not values:
        return ReadingSummary()
    count, mean, low, high = len(values), _tidy(fmean(values)), None, None
    if population and count > 1:
        half = max(first_spread, spread(values, step)) * sqrt(max(0, 1 / count - 1 / population))
        low, high = _tidy(mean - half), _tidy(mean + half)
    return ReadingSummary(count, mean, low, high, min(values), max(values))


def answers_for(margin: float, widest_spread: float, population: int) -> int:
    """Return how many tags must answer for the mean to be known to within `margin`."""
    return ceil(1 / ((margin / widest_spread) ** 2 + 1 / population) - 1e-9)


def _tidy(value: float) -> float:
    return float(f"{value:.14g}")


# Each survey makes two tests at this confidence, which gives under one false alarm in 500.
_CONFIDENCE = 0.9995
# The spread is pooled over only this many surveys, because a shelf's spread may change too.
_SPREADS_KEPT = 20


class _Total(NamedTuple):
    """How many tags were read, and the sum of their values."""

    tags: int = 0
    total: float = 0

    @property
    def mean(self) -> float:
        return self.total / self.tags

    def joined(self, other: "_Total") -> "_Total":
        return _Total(self.tags + other.tags, self.total + other.total)


class Move(NamedTuple):
    """A mean that has moved from `old` to `new`. The new mean's 95% interval is `low` to `high`."""

    old: float
    new: float
    low: float
    high: float


class Level:
    """Follows one reading's mean from survey to survey, and notices when it moves.

    Each survey makes two t tests against all the surveys since the last move: one of the latest
    survey alone, and one of the latest two together. The spread is measured within surveys, so that
    a move cannot hide itself by widening it.
    """

    def __init__(self) -> None:
        self._earlier = self._last = _Total()
        self._spreads = deque[tuple[int, float]](maxlen=_SPREADS_KEPT)

    def add(self, values: Sequence[float], step: float) -> Move | None:
        """Add a uniform sample of two or more values, and return the move if they show one.

        The interval rests on the same samples and spread as the test that found the move, at a
        lower confidence. It can therefore never contain the old mean.
        """
        self._spreads.append((len(values) - 1, variance(values, step)))
        freedom = sum(each for each, _ in self._spreads)
        pooled = sum(each * spread for each, spread in self._spreads) / freedom
        chance = student_t(freedom, _CONFIDENCE) * sqrt(pooled)
        now = _Total(len(values), fmean(values) * len(values))
        before = self._earlier.joined(self._last)
        for old, new in ((before, now), (self._earlier, self._last.joined(now))):
            if old.tags and abs(new.mean - old.mean) > chance * sqrt(1 / old.tags + 1 / new.tags):
                # Start again from this survey alone, since the one before may have caught the mean
                # in mid-move.
                self._earlier, self._last = _Total(), now
                half = student_t(freedom) * sqrt(pooled / new.tags)
                return Move(old.mean, new.mean, new.mean - half, new.mean + half)
        self._earlier, self._last = before, now
        return None
