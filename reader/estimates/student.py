"""Student's t, for any degrees of freedom."""

from functools import lru_cache
from math import cos, pi, sin, sqrt, tan
from statistics import NormalDist

_SERIES_UP_TO = 100  # beyond it, the expansion is good to the places that are given


def _within(angle: float, freedom: int) -> float:
    """Return the chance that |t| is under `sqrt(freedom) tan(angle)`, by its series in cosines."""
    total, term = 0.0, cos(angle) if freedom % 2 else 1.0
    for power in range(freedom % 2, freedom - 1, 2):
        total += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / pi * (angle + sin(angle) * total) if freedom % 2 else sin(angle) * total


@lru_cache(maxsize=4096)
def student_t(freedom: int, confidence: float = 0.95) -> float:
    """Return the two-sided critical value of Student's t, to three decimal places.

    |t| with `freedom` degrees of freedom stays under that value with the chance `confidence`.
    """
    if freedom > _SERIES_UP_TO:  # Fisher's expansion in 1 / freedom
        z = NormalDist().inv_cdf((1 + confidence) / 2)
        terms = z, (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96
        return round(float(sum(term / freedom**power for power, term in enumerate(terms))), 3)
    low, high = 0.0, pi / 2
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _within(middle, freedom) < confidence else (low, middle)
    return round(sqrt(freedom) * tan(low), 3)
