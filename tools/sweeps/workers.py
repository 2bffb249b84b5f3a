"""Running independent tasks: in this process, in several, or on a Dask cluster."""

import logging
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

from wire.errors import InputError, OptcError, needs_extra

MAX_JOBS = 256
_CONNECT_SECONDS = 10
_SPARE_TASKS = 16  # for workers that join later

_Result = TypeVar("_Result")
_Done = Generator[tuple[int, _Result], None, None]
_log = logging.getLogger("optc")
_running = threading.Lock()


def _library(name: str, extra: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(needs_extra(name, extra)) from None


def _numbered(main_pid: int, number: int, task: Callable[[], _Result]) -> tuple[int, _Result]:
    if os.getpid() != main_pid:
        _end_with_the_parent()
    return number, task()


@cache
def _end_with_the_parent() -> None:
    """Make this worker exit when its parent dies.

    A parent that is killed outright cannot stop its workers, which would keep its pipes open.
    """

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()


@dataclass(frozen=True)
class Workers:
    """Where tasks run: in `jobs` processes, by default one a core, or on a Dask `scheduler`."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and not 1 <= self.jobs <= MAX_JOBS:
            raise InputError(f"--jobs must be from 1 to {MAX_JOBS}, not {self.jobs}")
        if self.scheduler is not None and (self.jobs or not self.scheduler):
            raise InputError("give --jobs N or --scheduler ADDRESS, but not both")

    def run(self, tasks: Sequence[Callable[[], _Result]]) -> _Done[_Result]:
        """Yield each task's index and result as it ends. Closing this abandons the rest."""
        if self.scheduler and tasks:
            yield from _on_dask(self.scheduler, tasks)
        elif self.jobs == 1 or len(tasks) < 2:
            yield from ((number, task()) for number, task in enumerate(tasks))
        else:
            yield from _in_processes(self.jobs, tasks)


def _in_processes(jobs: int | None, tasks: Sequence[Callable[[], _Result]]) -> _Done[_Result]:
    joblib = _library("joblib", "plots")
    count = min(jobs or joblib.cpu_count(), len(tasks))
    parallel = joblib.Parallel(count, batch_size=1, return_as="generator_unordered")
    call = joblib.delayed(_numbered)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r".*tasks.*(cancelled|not used)", module="joblib")
            yield from parallel(call(os.getpid(), *each) for each in enumerate(tasks))
    except BrokenExecutor:
        raise OptcError("a worker process died, perhaps for lack of memory; try --jobs 1") from None


def _alone(task: Callable[[], _Result]) -> _Result:
    """Run a task once no other is running in this process, and return its result.

    Tasks take turns because users' code may not be safe in several threads.
    """
    with _running:
        return task()


def _on_dask(address: str, tasks: Sequence[Callable[[], _Result]]) -> _Done[_Result]:
    """Run the tasks on a Dask cluster, which gives a dead worker's tasks to another."""
    dask, dumps = _library("distributed", "dask"), _library("cloudpickle", "dask").dumps

    def call(pickled: bytes) -> Any:
        """Run a pickled task. A local function is sent whole, so the scheduler needs no optc."""
        import pickle

        return pickle.loads(pickled)()

    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers: {error}") from None
    waiting, numbers = enumerate(tasks), {}
    running = dask.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        """Submit only a few more tasks, since each may hold a long tag list."""
        for number, task in islice(waiting, count):
            running.add(future := client.submit(call, dumps(partial(_alone, task)), pure=False))
            numbers[future.key] = number

    try:
        if not (threads := sum(client.nthreads().values())):
            _log.warning(f"the scheduler at {address} has no worker yet; waiting for one")
        submit(2 * threads + _SPARE_TASKS)
        for future in running:
            yield numbers.pop(future.key), future.result()
            submit(1)
    except ImportError as error:
        raise InputError(
            f"every worker needs optc, and what the protocol imports: {error}"
        ) from None
    except (OSError, CancelledError, dask.KilledWorker) as error:
        raise OptcError(f"the cluster at {address} failed: {error}") from None
    finally:
        client.close()
