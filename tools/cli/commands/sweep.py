"""`optc sweep`."""

import json
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reader.wording import plain
from tools.cli.options.common import Jobs, Json, Scheduler, Seed, option
from tools.cli.options.lists import ListFormatGroup
from tools.cli.options.shelf import ShelfGroup
from tools.cli.options.survey import SurveyGroup, protocol_files, protocol_names
from tools.cli.terminal import heading, print_table, progress_bar, warn
from wire.errors import InputError

if TYPE_CHECKING:
    from tools.sweeps.results import Sweep

_GENERATED = "A generated list, in place of TAGS"
_SHOWN_ROWS = 40


def _varied(given: list[str]) -> dict[str, list[str]]:
    """Parse the `--vary NAME=A,B,...` options into a list of values for each name."""
    vary: dict[str, list[str]] = {}
    for each in given:
        name, equals, values = (part.strip() for part in each.partition("="))
        if not (name and equals and values):
            raise InputError(f"--vary takes a name and values, as in c=5,10,20, not {each!r:.60}")
        if name in vary:
            raise InputError(f"--vary {name} is given twice; give all its values at once")
        vary[name] = [value.strip() for value in values.split(",")]
    return vary


class _Progress:
    """A progress callback that updates the bar, and remembers how far the sweep has got.

    If standard error is not a terminal, as in a batch job, it prints a line for each tenth of the
    surveys. When a sweep is resumed, it first says how many surveys are already done.
    """

    def __init__(self, bar: Callable[[int, int], None]) -> None:
        self._bar, self.done, self.total = bar, 0, 0

    def __call__(self, done: int, total: int) -> None:
        if not self.total and done:
            print(f"carrying on: {done:,} of {total:,} surveys are done", file=sys.stderr)
        elif 10 * done // total > 10 * self.done // total and not sys.stderr.isatty():
            print(f"{done:,} of {total:,} surveys", file=sys.stderr, flush=True)
        self.done, self.total = done, total
        self._bar(done, total)


def sweep(
    *,
    tags: Annotated[
        Path | None,
        typer.Argument(metavar="[TAGS]", help="Default: a generated list.", show_default=False),
    ] = None,
    vary: Annotated[
        list[str],
        option(
            "--vary",
            "NAME=A,B,C",
            "c, categories, size, an option of the emulated tags, or a protocol's parameter. "
            "May be repeated; the first is the plot's x.",
        ),
    ],
    protocol: Annotated[
        list[str] | None,
        option("--protocol", "NAME", "A name or a FILE.py; may be repeated. Default: opt-c."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the files go.")
    ] = Path("sweep"),
    repeat: Annotated[int, option("--repeat", "N", "Surveys of each combination.")] = 1,
    seed: Seed = None,
    plot: Annotated[
        list[str] | None,
        option("--plot", "COLUMN", "A figure of runs.csv to show; may be repeated."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    categories: Annotated[
        int | None,
        typer.Option(
            "--categories", "-k", metavar="N", help="Default: 10.", rich_help_panel=_GENERATED
        ),
    ] = None,
    size: Annotated[
        int | None,
        typer.Option(
            "--size",
            "-n",
            metavar="N",
            help="Tags in each. Default: 100.",
            rich_help_panel=_GENERATED,
        ),
    ] = None,
    kind: Annotated[
        str | None, option("--kind", "KIND", "The EPCs: random, consecutive or sgtin.", _GENERATED)
    ] = None,
    options: SurveyGroup,
    shelf_options: ShelfGroup,
    list_format: ListFormatGroup,
) -> None:
    """Run protocols over a grid of settings, and write CSV, a plot and a LaTeX table.

    After an interruption, the same command carries on where it stopped.
    """
    from tools.files.output import refuse_inputs
    from tools.sweeps import sweep as job
    from tools.sweeps.grid import check_size

    names, varied = protocol_names(protocol), _varied(vary)
    check_size(varied, len(names) or 1, repeat)
    inputs = [*filter(None, [tags]), *shelf_options.inputs, *protocol_files(*names)]
    for name in job.FILES:
        refuse_inputs(output / name, inputs)
    with progress_bar("Sweeping") as bar:
        progress = _Progress(bar)
        try:
            result = job.sweep(
                list_format.load(tags) if tags else None,
                replace(options, fields=list_format.fields),
                vary=varied,
                protocols=names,
                repeat=repeat,
                seed=seed,
                shelf=shelf_options.load(),
                categories=categories,
                size=size,
                kind=kind,
                folder=output,
                plot=[name.strip() for each in plot or () for name in each.split(",")],
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
            )
        except BaseException:
            if done := progress.done:
                warn(f"{done:,} of {progress.total:,} surveys are kept; run it again to carry on")
            raise
    for warning in result.warnings:
        warn(warning)
    if as_json:
        for row in result.summary:
            print(json.dumps(row))
    else:
        _show(result, output)
    if any(run["tags_wrong"] for run in result.runs):
        raise typer.Exit(1)


def _show(result: "Sweep", output: Path) -> None:
    """Print a table for each plotted figure, then the sweep's method and where its files are."""
    from tools.sweeps.results import method, table_of
    from tools.sweeps.surveys import FIGURES

    for figure in result.plot:
        header, *rows = table_of(result, figure)
        heading(FIGURES[figure].axis)
        print_table(header, rows[:_SHOWN_ROWS], right=range(len(header)))
        if len(rows) > _SHOWN_ROWS:
            print(f"  and {len(rows) - _SHOWN_ROWS:,} more in summary.csv")
        print()
    print(method(result))
    print(f"The CSV files, plots and table are in {plain(str(output))} (seed {result.seed}).")
