"""Whether a category's mean has moved beyond chance."""

from collections import deque
from collections.abc import Sequence
from math import sqrt
from statistics import fmean
from typing import NamedTuple

from reader.estimates.student import student_t
from reader.readings.summary import variance

_CONFIDENCE = 0.9995  # of each of a survey's two tests, for under one false alarm in 500
_SPREADS_KEPT = 20  # surveys; a shelf's spread may change too


class _Sum(NamedTuple):
    tags: int = 0
    total: float = 0

    @property
    def mean(self) -> float:
        return self.total / self.tags

    def joined(self, other: "_Sum") -> "_Sum":
        return _Sum(self.tags + other.tags, self.total + other.total)


class Move(NamedTuple):
    """A mean that has moved from `old` to `new`. The new mean's 95% interval is `low` to `high`."""

    old: float
    new: float
    low: float
    high: float


class Level:
    """Two t tests against all surveys since the last move: of the latest, and of the latest two.

    The spread is taken within surveys, so that a move does not hide itself by widening it.
    """

    def __init__(self) -> None:
        self._earlier = self._last = _Sum()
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
        now = _Sum(len(values), fmean(values) * len(values))
        before = self._earlier.joined(self._last)
        for old, new in ((before, now), (self._earlier, self._last.joined(now))):
            if old.tags and abs(new.mean - old.mean) > chance * sqrt(1 / old.tags + 1 / new.tags):
                # The survey before may have been taken on the way.
                self._earlier, self._last = _Sum(), now
                half = student_t(freedom) * sqrt(pooled / new.tags)
                return Move(old.mean, new.mean, new.mean - half, new.mean + half)
        self._earlier, self._last = before, now
        return None
