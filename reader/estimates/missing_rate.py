"""How much of the shelf is missing, going by the tags that kept silent."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import fsum, hypot, sqrt
from statistics import NormalDist
from typing import NamedTuple

_HALVINGS = 50


class Stratum(NamedTuple):
    """One category's counts: its tags, those that were asked, and those that kept silent."""

    size: int
    asked: int
    silent: int


@dataclass(frozen=True)
class MissingRate:
    """An estimate of the share of the listed tags that is missing, with a confidence interval.

    The estimate rests on how many of the drawn tags kept silent. All shares are from 0 to 1.

    Attributes:
        silent: How many of the tags that were asked kept silent.
        asked: How many tags were asked.
        estimate: The estimated share of missing tags.
        low: The lower end of the interval.
        high: The upper end of the interval.
        confidence: The confidence level of the interval, such as 0.95.
        only_a_limit: Whether all the silent tags may be there but unheard. Then `low` is 0, and
            only `high` can be relied on.

    Examples:
        >>> optc.MissingRate.of(silent=10, asked=100).in_words
        '10.0% (95% interval 5.5% to 17.4%)'
    """

    silent: int
    asked: int
    estimate: float
    low: float
    high: float
    confidence: float
    only_a_limit: bool = False

    @classmethod
    def of(cls, silent: int, asked: int, confidence: float = 0.95) -> "MissingRate":
        """Estimate the rate from one uniform sample of a very large number of tags.

        Args:
            silent: How many of the tags that were asked kept silent.
            asked: How many tags were asked. It must be at least 1.
            confidence: The confidence level of the interval.

        Returns:
            The share that kept silent, with Wilson's score interval.
        """
        z = NormalDist().inv_cdf((1 + confidence) / 2)
        centre = (silent + z * z / 2) / (asked + z * z)
        reach = z * sqrt(silent * (asked - silent) / asked + z * z / 4) / (asked + z * z)
        low = centre - reach if silent else 0.0
        high = centre + reach if silent < asked else 1.0
        return cls(silent, asked, silent / asked, low, high, confidence)

    @classmethod
    def of_shelf(cls, strata: Sequence[Stratum], confidence: float = 0.95) -> "MissingRate":
        """Estimate the rate of a whole tag list from a separate sample of each category.

        Args:
            strata: Each category's `size`, with how many of its tags were `asked` and how many kept
                `silent`. At least one tag must have been asked.
            confidence: The confidence level of the interval.

        Returns:
            A rate in which each category is weighted by its size. A category in which no tag was
            asked only widens the interval.
        """
        size = sum(each.size for each in strata)
        asked = [each for each in strata if each.asked]
        counted = sum(each.silent for each in asked if each.asked == each.size)
        unknown = size - sum(each.size for each in asked)
        sampled = [each for each in asked if each.asked < each.size]
        guess = fsum(each.size * each.silent / each.asked for each in sampled)
        low, high = _score_interval(sampled, guess, confidence) if sampled else (0.0, 0.0)
        return cls(
            sum(each.silent for each in asked),
            sum(each.asked for each in asked),
            (counted + guess) / (size - unknown),
            (counted + low) / size,
            (counted + high + unknown) / size,
            confidence,
        )

    @property
    def in_words(self) -> str:
        """The estimate and its interval as a phrase, in percentages."""
        level, high = f"{self.confidence:.0%}", f"{self.high:.1%}"
        if self.only_a_limit:
            return f"about {self.estimate:.1%}, at most {high} (with {level} confidence)"
        return f"{self.estimate:.1%} ({level} interval {self.low:.1%} to {high})"

    def allowing(self, likely: float, most: float | None) -> "MissingRate":
        """Return the rate, lowered for silent tags that may be there.

        Args:
            likely: The share of the silent tags that is probably there.
            most: The largest share that may be there. None if all may be, which makes the rate
                `only_a_limit`.
        """
        estimate = self.estimate * (1 - min(1, likely))
        if most is None:
            return replace(self, estimate=estimate, low=0.0, only_a_limit=True)
        # The luck of the draw and that of the air are independent.
        reach = hypot(self.estimate - self.low, self.estimate * (most - likely))
        low = max(0.0, estimate - reach) if most < 1 else 0.0
        return replace(self, estimate=estimate, low=low) if most else self


def _score_interval(
    strata: Sequence[Stratum], guess: float, confidence: float
) -> tuple[float, float]:
    """Return the fewest and the most missing tags that could have led to the estimate `guess`.

    A variance taken from the sample is zero where a category shows no silent tag, and unknown at c
    = 1. So each number of missing tags is tested with the largest variance that any spread of them
    over the categories could give.
    """
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    alike = Counter((each.size, each.asked) for each in strata)
    # For each kind of category: its tags, and its variance over q (1 - q) with a share q missing.
    kinds = [(k * n, k * n * n * (n - c) / (c * (n - 1))) for (n, c), k in alike.items()]
    half_step = max(n / c for n, c in alike) / 2  # the correction for continuity
    steepest = max(variance / tags for tags, variance in kinds)

    def worst(tilt: float) -> tuple[float, float]:
        """Return a number of missing tags, and how far the estimate may stray from it.

        The tags are spread so that the variance is largest, by Lagrange's method. A `tilt` of -1
        makes no tag missing, and 1 makes every tag missing.
        """
        missing = variance = 0.0
        for tags, weight in kinds:
            share = min(1.0, max(0.0, (1 + tilt * steepest * tags / weight) / 2))
            missing += tags * share
            variance += weight * share * (1 - share)
        return missing, half_step + z * sqrt(variance)

    def limit(side: int) -> float:
        inside, outside = -2.0 * side, 2.0 * side
        for _ in range(_HALVINGS):
            missing, reach = worst(middle := (inside + outside) / 2)
            if side * (missing - guess) <= reach:
                inside = middle
            else:
                outside = middle
        return worst(outside)[0]

    least = sum(each.silent for each in strata)
    most = sum(each.size - each.asked + each.silent for each in strata)
    return max(least, limit(-1)), min(most, limit(1))
