"""Running every experiment, on all cores."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from reader.collection.context import Progress
from tools.reproduce.experiments import seed_points, success_points, time_points
from tools.reproduce.findings import findings
from tools.reproduce.results import Point, Reproduction
from tools.reproduce.scenarios import FIGURES, FULL, MISSING_RATES, QUICK, Experiments
from tools.seeds import resolve_seed
from tools.sweeps.workers import Workers
from wire.errors import InputError

Task = Callable[[np.random.Generator], list[Point]]


def tasks_of(experiments: Experiments) -> Iterator[tuple[str, Task]]:
    """A task for each setting, after the name of its kind of experiment."""
    simulated, real = partial(time_points, real=False), partial(time_points, real=True)
    for kind, measure, scenarios, trials in (
        ("simulated", simulated, experiments.simulated, experiments.simulated_trials),
        ("seeds", seed_points, experiments.seeds, experiments.seed_trials),
        ("real", real, experiments.real, experiments.real_trials),
    ):
        for scenario in scenarios:
            yield from ((kind, partial(measure, scenario, s, trials)) for s in scenario.settings)
    for missing_rate in MISSING_RATES:
        for setting in experiments.success.settings:
            yield "success", partial(success_points, experiments.success, setting, missing_rate)


def run_tasks(
    tasks: Sequence[tuple[str, Task]],
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
    only: str | None = None,
) -> tuple[Point, ...]:
    """Each task has a random stream of its own, so where it runs changes no result.

    Nor does running `only` the tasks of one kind.
    """
    streams = np.random.default_rng(seed).spawn(len(tasks))
    done: dict[int, list[Point]] = {}
    pairs = zip(tasks, streams, strict=True)
    chosen = [partial(task, stream) for (kind, task), stream in pairs if only in (None, kind)]
    for number, points in workers.run(chosen):
        done[number] = points
        if progress:
            progress(len(done), len(chosen))
    return tuple(point for number in sorted(done) for point in done[number])


def reproduce(
    *,
    quick: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
    figure: str | None = None,
) -> Reproduction:
    """The paper's experiments, in `jobs` processes or on a Dask `scheduler`. Writes no file.

    `quick` runs far fewer and smaller ones: enough to check that they run, not to quote.
    `figure` runs only the experiments behind that figure, such as "seeds".
    """
    if figure is not None and figure not in FIGURES:
        raise InputError(f"there is no figure {figure!r}; choose from {', '.join(FIGURES)}")
    only = FIGURES[figure] if figure else None
    experiments, seed = QUICK if quick else FULL, resolve_seed(seed)
    points = run_tasks(list(tasks_of(experiments)), seed, Workers(jobs, scheduler), progress, only)
    return Reproduction(seed, quick, findings(points, experiments, only), points, figure)
