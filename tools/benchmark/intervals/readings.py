"""How often a reading's interval holds, and what `watch` tells, by simulation with no air.

Run it as `python -m tools.benchmark.intervals.readings [TRIALS]`. Every trial has a new category.
"""

import sys
from collections.abc import Callable, Iterator
from math import inf
from statistics import fmean

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from reader.estimates.readings.summary import Level, answers_for, spread, summarise
from tools.cli.terminal import print_table

Shape = Callable[[Generator, int], NDArray[np.float64]]
STEP = 0.1
SHAPES: dict[str, Shape] = {
    "normal, 4.0 ± 0.4": lambda random, n: random.normal(4, 0.4, n),
    "normal, 4.0 ± 4": lambda random, n: random.normal(4, 4, n),
    "exponential": lambda random, n: 3 + random.exponential(1, n),
    "lognormal": lambda random, n: 3 + random.lognormal(0, 1, n),
    "5% are 6 warmer": lambda random, n: random.normal(4, 0.4, n) + 6 * (random.random(n) < 0.05),
}
SAMPLES, SIZES = (2, 5, 10, 20, 50), (5, 50, 500, 5000)


def category(shape: Shape, random: Generator, size: int) -> NDArray[np.float64]:
    """Draw a category's readings in random order, so that its first tags are a uniform sample."""
    return np.round(shape(random, size) / STEP) * STEP


def coverage(
    shape: Shape, size: int, c: int, trials: int, margin: float = inf
) -> tuple[float, float]:
    """Sample `trials` random categories, and measure how often the interval holds the mean.

    Return the share of intervals that hold their category's mean, and the mean sample size.
    """
    random, held, counts = np.random.default_rng([size, c]), 0, []
    for _ in range(trials):
        tags = category(shape, random, size)
        first = spread(values := tags[:c].tolist(), STEP)
        while (count := answers_for(margin, max(first, spread(values, STEP)), size)) > len(values):
            values = tags[:count].tolist()
        found = summarise(values, STEP, size, first)
        held += (found.low or 0) - 1e-9 <= tags.mean() <= (found.high or 0) + 1e-9
        counts.append(len(values))
    return held / trials, fmean(counts)


def _alarms(
    level: Level, tags: NDArray[np.float64], random: Generator, surveys: int, c: int = 5
) -> int:
    samples = (random.choice(tags, c, replace=False).tolist() for _ in range(surveys))
    return sum(level.add(each, STEP) is not None for each in samples)


def false_alarms(shape: Shape, watches: int, surveys: int = 100) -> float:
    """Return the false alarms per survey, for an unchanging category of 200 tags at c = 5."""
    random = np.random.default_rng(1)
    alarms = (
        _alarms(Level(), category(shape, random, 200), random, surveys) for _ in range(watches)
    )
    return sum(alarms) / (watches * surveys)


def shifts_told(shape: Shape, before: int, trials: int, c: int = 5) -> float:
    """Return the share of trials in which a shift in the readings raises an alarm in time.

    The shift is three standard deviations, and follows `before` surveys with no change. The alarm
    must come within two surveys.
    """
    random, told = np.random.default_rng(before), 0
    for _ in range(trials):
        level, tags = Level(), category(shape, random, 200)
        _alarms(level, tags, random, before, c)
        told += _alarms(level, tags + 3 * tags.std(), random, 2, c) > 0
    return told / trials


def _coverage_rows(trials: int) -> Iterator[list[str]]:
    for name, shape in SHAPES.items():
        worst = (min(coverage(shape, n, c, trials)[0] for n in SIZES if n > c) for c in SAMPLES)
        margin = float(category(shape, np.random.default_rng(0), 100_000).std()) / 2
        held, count = coverage(shape, 500, 5, trials, margin)
        yield [name, *(f"{share:.1%}" for share in worst), f"{held:.1%} with {count:.0f} tags"]


def main(trials: int = 4000) -> None:
    print(f"Coverage: the lowest over categories of {SIZES}; then c = 5 of 500 with a margin")
    header = ("readings", *(f"c = {c}" for c in SAMPLES), "margin of half a deviation")
    print_table(header, _coverage_rows(trials))
    rows = (
        [name, f"{1000 * false_alarms(shape, trials // 4):.2f}"]
        + [f"{shifts_told(shape, before, trials // 2):.1%}" for before in (1, 2, 3, 10)]
        + [f"{shifts_told(shape, 1, trials // 2, c=8):.1%}"]
        for name, shape in SHAPES.items()
    )
    told = ("told after 1 survey", "2", "3", "10", "after 1, at c = 8")
    print_table(("readings", "false alarms in 1,000", *told), rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
