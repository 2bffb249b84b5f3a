"""Writing for a person. Users' text is never markup or an escape sequence here."""

import logging
import os
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from reader.wording import plain

if TYPE_CHECKING:
    from rich.console import Console

ROWS_SHOWN = 20  # without --all
_PROGRESS_AFTER_SECONDS = 0.5
_WIDEST_PADDING = 48  # so that one very long name does not push every row out


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    class PipeAware(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # rich would exit with 1, which here means "no answer"

    return PipeAware(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def discard_output() -> None:
    """Nobody is reading any more, as after `| head`."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def warn(message: str) -> None:
    print(f"warning: {plain(message)}", file=sys.stderr)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


@contextmanager
def showing_warnings() -> Iterator[None]:
    """The code below the command line prints nothing; it logs what a user should know."""
    log, handler = logging.getLogger("optc"), _Warnings()
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def heading(text: str, style: str = "bold") -> None:
    console().print(plain(text), style=style)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, right: Collection[int] = ()
) -> None:
    """Columns that never wrap or cut a value short, so masks and EPCs can be copied whole."""
    from rich.cells import cell_len

    lines = [list(header), *([plain(cell) for cell in row] for row in rows)]
    widths = [min(_WIDEST_PADDING, max(map(cell_len, cells))) for cells in zip(*lines, strict=True)]

    def aligned(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return padding + cell if column in right else cell + padding

    first, *rest = ("  " + "  ".join(map(aligned, range(len(line)), line)) for line in lines)
    heading(first.rstrip(), "dim")
    for line in rest:
        print(line.rstrip())


def print_first_rows(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    shown: int | None,
    right: Collection[int] = (),
) -> None:
    """A table of the first `shown` rows, or all for None, and a count of the rest."""
    print_table(header, rows[:shown], right=right)
    if shown is not None and len(rows) > shown:
        print(f"  and {len(rows) - shown:,} more; --all shows them")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields `update(done, total)`. A bar shows on a terminal's standard error in a long run."""
    started = time.monotonic()
    show: Callable[[int, int], None] | None = None
    with ExitStack() as stack:

        def update(done: int, total: int) -> None:
            nonlocal show
            if show is None and time.monotonic() - started > _PROGRESS_AFTER_SECONDS:
                show = _start_bar(label, stack)
            if show:
                show(done, total)

        yield update if sys.stderr.isatty() else lambda done, total: None


def _start_bar(label: str, stack: ExitStack) -> Callable[[int, int], None]:
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    # Results that go to a file or a pipe must not be drawn above the bar instead.
    bar = Progress(
        *("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()),
        console=console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    task = stack.enter_context(bar).add_task(label)
    return lambda done, total: bar.update(task, completed=done, total=total)
