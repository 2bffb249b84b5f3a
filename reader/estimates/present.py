"""How many of a category's listed tags are in reach, going by a uniform sample of them."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache
from math import exp, fsum, lgamma

_RISK_A_SIDE = 0.025


@dataclass(frozen=True)
class Present:
    """How many of a category's listed tags are in reach.

    Attributes:
        estimate: The likeliest number.
        low: The lower end of the 95% interval.
        high: Its upper end. All three are equal where every tag was asked, and each either
            answered or was asked on every antenna and channel.
    """

    estimate: int
    low: int
    high: int


def present_interval(size: int, drawn: int, heard: int, absent: int) -> tuple[int, int]:
    """Return the 95% interval for how many of `size` tags are in reach.

    `drawn` tags were drawn uniformly. Of those, `heard` are known to be in reach, and `absent` are
    known not to be.
    """
    return _fewest(size, drawn, heard), size - _fewest(size, drawn, absent)


@lru_cache(maxsize=4096)
def _fewest(size: int, drawn: int, found: int) -> int:
    """Return the lower confidence limit on the marked tags, given that a draw `found` so many.

    With any fewer, a draw would find that many at most once in 40 times.
    """
    candidates = range(found, size - (drawn - found) + 1)
    return found + bisect_left(
        candidates, True, key=lambda marked: at_least(found, size, marked, drawn) > _RISK_A_SIDE
    )


def at_least(found: int, size: int, marked: int, drawn: int) -> float:
    """Return the hypergeometric chance that a draw holds at least `found` marked tags.

    The draw takes `drawn` of `size` tags, of which `marked` are marked.
    """

    def ways(n: int, k: int) -> float:
        return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)

    counts = range(max(found, drawn - (size - marked)), min(marked, drawn) + 1)
    every_way = ways(size, drawn)
    return fsum(exp(ways(marked, k) + ways(size - marked, drawn - k) - every_way) for k in counts)
