"""Running every experiment, on all cores."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from reader.collection.context import Progress
from tools.reproduce.findings import findings
from tools.reproduce.results import Point, Reproduction
from tools.reproduce.scenarios import FULL, MISSING_RATES, QUICK, Experiments
from tools.reproduce.seed_trials import seed_points
from tools.reproduce.success import success_points
from tools.reproduce.times import time_points
from tools.seeds import resolve_seed
from tools.sweeps.workers import Workers

Task = Callable[[np.random.Generator], list[Point]]


def tasks_of(experiments: Experiments) -> Iterator[Task]:
    for measure, scenarios, trials in (
        (partial(time_points, real=False), experiments.simulated, experiments.simulated_trials),
        (seed_points, experiments.seeds, experiments.seed_trials),
        (partial(time_points, real=True), experiments.real, experiments.real_trials),
    ):
        for scenario in scenarios:
            yield from (partial(measure, scenario, each, trials) for each in scenario.settings)
    for missing_rate in MISSING_RATES:
        for setting in experiments.success.settings:
            yield partial(success_points, experiments.success, setting, missing_rate)


def run_tasks(
    tasks: Sequence[Task], seed: int, workers: Workers, progress: Progress | None = None
) -> tuple[Point, ...]:
    """Each task has a random stream of its own, so where it runs changes no result."""
    streams = np.random.default_rng(seed).spawn(len(tasks))
    done: dict[int, list[Point]] = {}
    for number, points in workers.run(list(map(partial, tasks, streams))):
        done[number] = points
        if progress:
            progress(len(done), len(tasks))
    return tuple(point for number in sorted(done) for point in done[number])


def reproduce(
    *,
    quick: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> Reproduction:
    """The paper's experiments, in `jobs` processes or on a Dask `scheduler`. Writes no file.

    `quick` runs far fewer and smaller ones: enough to check that they run, not to quote.
    """
    experiments, seed = QUICK if quick else FULL, resolve_seed(seed)
    points = run_tasks(list(tasks_of(experiments)), seed, Workers(jobs, scheduler), progress)
    return Reproduction(seed, quick, findings(points, experiments), points)
