"""Running every experiment, on all cores."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from reader.surveys.survey import Progress
from tools.reproduce.findings import findings
from tools.reproduce.results import Point, Reproduction
from tools.reproduce.scenarios import FULL, MISSING_RATES, QUICK, Experiments
from tools.reproduce.seed_trials import seed_points
from tools.reproduce.success import success_points
from tools.reproduce.times import time_points
from tools.seeds import resolve_seed
from wire.errors import InputError

MAX_JOBS = 256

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


def run_tasks(tasks: Sequence[Task], seed: int, jobs: int | None) -> Iterator[list[Point]]:
    """Each task has a random stream of its own, so the number of jobs changes no result."""
    try:
        from joblib import Parallel, delayed
    except ImportError:
        raise InputError(
            "reproduce needs joblib. In the optc checkout, run: pip install '.[plots]'"
        ) from None
    streams = np.random.default_rng(seed).spawn(len(tasks))
    calls = (delayed(task)(stream) for task, stream in zip(tasks, streams, strict=True))
    yield from Parallel(n_jobs=jobs or -1, batch_size=1, return_as="generator")(calls)


def reproduce(
    *,
    quick: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """The paper's experiments, in `jobs` processes (default: one a core). Writes no file.

    `quick` runs far fewer and smaller ones: enough to check that they run, not to quote.
    """
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"--jobs must be from 1 to {MAX_JOBS}, not {jobs}")
    experiments, seed = QUICK if quick else FULL, resolve_seed(seed)
    tasks = list(tasks_of(experiments))
    points: list[Point] = []
    for done, measured in enumerate(run_tasks(tasks, seed, jobs), start=1):
        points += measured
        if progress:
            progress(done, len(tasks))
    return Reproduction(seed, quick, findings(tuple(points), experiments), tuple(points))
