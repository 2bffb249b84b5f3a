"""How often the interval holds the true missing rate.

Run it as `python -m tools.benchmark.intervals.missing_rate`.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reader.estimates.missing_rate import MissingRate, Stratum
from tools.cli.terminal import print_table

Counts = NDArray[np.int64]
Loss = Callable[[Counts, np.random.Generator], Counts]

SAMPLE_SIZES = (1, 2, 5, 10, 20, 50)
SHELVES: dict[str, Sequence[int]] = {
    "2,000 and 100 x 5": [2000] + [5] * 100,
    "20 x 100": [100] * 20,
    "1 x 500": [500],
    "mixed": [1500, 400, 400] + [60] * 10 + [12] * 40 + [3] * 30,
}


def _even(share: float) -> Loss:
    return lambda sizes, random: random.binomial(sizes, share)


def _in_the_largest(share: float) -> Loss:
    return lambda sizes, _: np.where(np.arange(len(sizes)) == 0, round(share * sizes[0]), 0)


LOSSES: dict[str, Loss] = {
    **{f"even, {share:.0%}": _even(share) for share in (0.01, 0.1, 0.5, 0.9)},
    **{f"{share:.0%} of the largest": _in_the_largest(share) for share in (0.02, 0.1, 0.5)},
    "whole categories": lambda sizes, random: sizes * (random.random(len(sizes)) < 0.3),
    "uneven": lambda sizes, random: random.binomial(sizes, random.beta(0.3, 1, len(sizes))),
}


class Coverage(NamedTuple):
    """The share of surveys whose interval held the truth: ours, and that of the pooled tags."""

    weighted: float
    pooled: float
    width: float


def coverage(shelf: Sequence[int], loss: Loss, c: int, surveys: int, seed: int = 1) -> Coverage:
    random, sizes = np.random.default_rng(seed), np.array(shelf)
    gone, asked = loss(sizes, random), np.minimum(sizes, c)
    truth = int(gone.sum()) / int(sizes.sum())

    @cache
    def rate_of(silent: tuple[int, ...]) -> MissingRate:
        return MissingRate.of_shelf(list(map(Stratum, shelf, asked.tolist(), silent)))

    draws = random.hypergeometric(gone, sizes - gone, asked, (surveys, len(sizes))).tolist()
    rates = [rate_of(tuple(silent)) for silent in draws]
    pooled = [MissingRate.of(rate.silent, rate.asked) for rate in rates]
    held = (sum(r.low <= truth <= r.high for r in each) / surveys for each in (rates, pooled))
    return Coverage(next(held), next(held), sum(r.high - r.low for r in rates) / surveys)


def rows(surveys: int) -> Iterator[list[str]]:
    for name, shelf in SHELVES.items():
        for c in SAMPLE_SIZES:
            found = [coverage(shelf, loss, c, surveys) for loss in LOSSES.values()]
            least = (min(each.weighted for each in found), min(each.pooled for each in found))
            width = sum(each.width for each in found) / len(found)
            yield [name, str(c), *(f"{share:.1%}" for share in (*least, width))]


if __name__ == "__main__":
    header = ("shelf", "c", "least coverage", "least if pooled", "mean width")
    print_table(header, rows(1000), right=range(1, 5))
