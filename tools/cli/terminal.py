"""Prints headings, tables, warnings and progress bars for a person at a terminal.

Text that comes from users is never interpreted as markup or as an escape sequence.
"""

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
    """Return a rich console that interprets no markup, and lets a `BrokenPipeError` through."""
    from rich.console import Console

    class PipeAware(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # rich would exit with 1, which here means "no answer"

    return PipeAware(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def discard_output() -> None:
    """Send all further standard output to the null device.

    Call this once the reading end of a pipe has closed, as after `| head`, so that later writes do
    not fail.
    """
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def warn(message: str) -> None:
    """Print a warning to standard error, with its control characters escaped."""
    print(f"warning: {plain(message)}", file=sys.stderr)


class _Warnings(logging.Handler):
    """A logging handler that prints each record as a warning on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Print what the `optc` logger receives as warnings, for as long as the block runs.

    The code below the command line prints nothing itself. It logs what a user should know.
    """
    log, handler = logging.getLogger("optc"), _Warnings()
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def heading(text: str, style: str = "bold") -> None:
    """Print one line of text in a rich style, with its control characters escaped."""
    console().print(plain(text), style=style)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, right: Collection[int] = ()
) -> None:
    """Print a header and rows as aligned columns.

    No value is wrapped or cut short, so masks and EPCs can be copied whole. `right` holds the
    indexes of the columns to align on the right.
    """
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
    """Print a table of the first `shown` rows, and say how many more there are.

    Every row is printed if `shown` is None.
    """
    print_table(header, rows[:shown], right=right)
    if shown is not None and len(rows) > shown:
        print(f"  and {len(rows) - shown:,} more; --all shows them")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function `update(done, total)` that moves a progress bar on standard error.

    The bar appears only if standard error is a terminal, and only after half a second has passed.
    """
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
    """Show a progress bar until `stack` closes, and return the function that updates it."""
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
