"""How much of the shelf is missing, going by the tags that kept silent."""

from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist


@dataclass(frozen=True)
class MissingRate:
    """The share of the tags asked that kept silent, with Wilson's score interval."""

    silent: int
    asked: int
    estimate: float
    low: float
    high: float
    confidence: float

    @classmethod
    def of(cls, silent: int, asked: int, confidence: float = 0.95) -> "MissingRate":
        z = NormalDist().inv_cdf((1 + confidence) / 2)
        centre = (silent + z * z / 2) / (asked + z * z)
        reach = z * sqrt(silent * (asked - silent) / asked + z * z / 4) / (asked + z * z)
        low = centre - reach if silent else 0.0
        high = centre + reach if silent < asked else 1.0
        return cls(silent, asked, silent / asked, low, high, confidence)
