"""Whether a shelf's missing rate has moved beyond chance."""

from math import hypot, sqrt
from typing import NamedTuple

from reader.estimates.missing_rate import MissingRate
from reader.estimates.present import at_least

# Both stand for about 3.5 standard errors, because a watch makes very many comparisons.
_BEYOND_CHANCE = 1.8  # in reaches of the 95% intervals
_UNLIKELY = 0.0001  # on one side


class _Surveys(NamedTuple):
    """The sums of some surveys' counts, estimates and interval ends."""

    surveys: int = 0
    silent: int = 0
    asked: int = 0
    estimate: float = 0
    low: float = 0
    high: float = 0

    def joined(self, other: "_Surveys") -> "_Surveys":
        return _Surveys._make(a + b for a, b in zip(self, other, strict=True))

    @property
    def rate(self) -> float:
        return self.estimate / self.surveys

    def reach(self, *, upward: bool) -> float:
        """How far the 95% interval of their mean reaches from it, on one side."""
        total = self.high - self.estimate if upward else self.estimate - self.low
        return total / self.surveys / sqrt(self.surveys)


def _differ(old: _Surveys, new: _Surveys) -> bool:
    """Whether the intervals lie far apart, or Fisher's exact test tells the counts apart.

    The intervals see a small change where most tags are asked. The counts see a jump in a small
    sample, whose interval is wide because it also allows for tags that are hard to hear.
    """
    rose = new.rate > old.rate
    chance = _BEYOND_CHANCE * hypot(new.reach(upward=not rose), old.reach(upward=rose))
    if abs(new.rate - old.rate) > chance + 1e-9:
        return True
    asked, silent = old.asked + new.asked, old.silent + new.silent
    if rose:
        return at_least(new.silent, asked, silent, new.asked) < _UNLIKELY
    return at_least(new.asked - new.silent, asked, asked - silent, new.asked) < _UNLIKELY


class MissingLevel:
    """Holds the latest survey, and the latest two, against all the others since the last move."""

    def __init__(self) -> None:
        self._earlier = self._last = _Surveys()

    def add(self, rate: MissingRate) -> float | None:
        """Add a survey's rate. If the rate has moved, return what it was before it began to."""
        now = _Surveys(1, rate.silent, rate.asked, rate.estimate, rate.low, rate.high)
        earlier, before = self._earlier, self._earlier.joined(self._last)
        if (before.surveys and _differ(before, now)) or (
            earlier.surveys and _differ(earlier, self._last.joined(now))
        ):
            self._earlier, self._last = _Surveys(), now
            # The survey before may have been taken after the move, so the old rate omits it.
            return earlier.rate if earlier.surveys else before.rate
        self._earlier, self._last = before, now
        return None
