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
    """Yield a task for each setting, paired with the name of its kind of experiment."""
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
    """Run the tasks, or `only` those of one kind, and return their points in order.

    Each task has a random stream of its own, so its result does not depend on where it runs or on
    which other tasks run.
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
    """Run the paper's experiments on emulated tags, and compare the results with its claims.

    No file is written. Give the result to `write_reproduction` for the tables and plots.

    Args:
        quick: Run far fewer and smaller experiments: enough to see that they work, but not to
            quote.
        seed: Makes the run repeatable. None picks a new seed, which the result records.
        jobs: How many processes to use. By default there is one for each core.
        progress: Called as tasks end, with the number done and the total.
        scheduler: The address of a Dask scheduler, to use a cluster instead of `jobs`.
        figure: Run only the experiments for one figure: "headline", "time-sampling-bits",
            "time-all-bits", "seeds", "real-scenarios" or "success".

    Returns:
        The findings, and the points of the plots.

    Raises:
        InputError: An argument cannot be used, or the extra for parallel work is not installed.
        OptcError: A worker or the cluster failed, or a survey left a category unanswered.
    """
    if figure is not None and figure not in FIGURES:
        raise InputError(f"there is no figure {figure!r}; choose from {', '.join(FIGURES)}")
    only = FIGURES[figure] if figure else None
    experiments, seed = QUICK if quick else FULL, resolve_seed(seed)
    points = run_tasks(list(tasks_of(experiments)), seed, Workers(jobs, scheduler), progress, only)
    return Reproduction(seed, quick, findings(points, experiments, only), points, figure)
