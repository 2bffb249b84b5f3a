"""Where a run's results go, and the exit status that they lead to."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from reader.estimates.readings.spec import ReadingSpec
from reader.lists.fields.spec import Fields
from reader.result import SurveyResult
from reader.wording import counted
from tools.cli.options.common import Json, option
from tools.cli.options.groups import OptionGroup
from tools.cli.terminal import discard_output, progress_bar, warn
from wire.errors import InputError, LinkError

if TYPE_CHECKING:
    from reader.collection.context import Progress
    from reader.meter import TraceLine, Tracer

    Run = Callable[[Tracer | None, Progress], Iterable[SurveyResult]]

TraceFile = Annotated[Path | None, option("--trace", "FILE", "Save every frame in this file.")]


def open_files(
    stack: ExitStack, csv: Path | None, trace: Path | None, inputs: Sequence[Path]
) -> "tuple[IO[str] | None, Tracer | None]":
    """Open the `--csv` and `--trace` files, and return the CSV stream and a frame tracer.

    Either result is None if its path is None. The new files replace any old ones only when `stack`
    closes without an error. `InputError` is raised if both paths name the same file, or if either
    is among `inputs`.
    """
    from tools.files.output import replace_file

    if csv and trace and os.path.realpath(csv) == os.path.realpath(trace):
        raise InputError(f"--csv and --trace both name {csv}; give each its own file")
    table, frames = (
        stack.enter_context(replace_file(path, inputs=inputs)) if path else None
        for path in (csv, trace)
    )

    def write_line(line: "TraceLine") -> None:
        print(json.dumps(line.to_json()), file=frames)

    return table, write_line if frames else None


def failed(result: SurveyResult) -> bool:
    """Return whether a survey is incomplete, or has a wrong answer or a reading outside limits."""
    wrong = result.score and result.score.wrong
    return not result.complete or bool(wrong or result.outside_limits)


def exit_for(results: Iterable[SurveyResult]) -> None:
    """End the command with a failing status if any survey failed, and otherwise return.

    A failed link raises `LinkError`, which becomes status 3. An incomplete survey, a wrong answer
    or a reading outside its limits exits with status 1.
    """
    results = list(results)
    for result in results:
        if result.error:
            raise LinkError(result.error)
    if any(map(failed, results)):
        raise typer.Exit(1)


@dataclass(frozen=True)
class SurveyOutput:
    """The options that say how surveys are printed, and which files they are written to."""

    as_json: Json = False
    everything: Annotated[
        bool,
        option(
            "--all", None, "Also show every category, the silent tags, the hex words and the bits."
        ),
    ] = False
    csv: Annotated[Path | None, option("--csv", "FILE", "Write a row for each tag drawn.")] = None
    trace: TraceFile = None

    def deliver(
        self,
        run: "Run",
        repeat: int,
        inputs: Sequence[Path],
        fields: Fields | None,
        readings: Sequence[ReadingSpec],
    ) -> None:
        """Run the surveys, print and save each result as it comes, and exit if any failed.

        `run(trace, progress)` yields the results, and `repeat` says how many to expect. No output
        may overwrite one of `inputs`. `fields` and `readings` add columns to the CSV file. The
        files are kept even if the link fails part-way, or if Ctrl-C comes after a survey has
        finished.
        """
        from tools.cli.reports.survey import csv_header, csv_rows
        from tools.files.output import write_csv

        worst: list[SurveyResult] = []
        with ExitStack() as stack:
            csv, trace = open_files(stack, self.csv, self.trace, inputs)
            update = stack.enter_context(progress_bar("Sampling"))
            finished = 0

            def progress(done: int, total: int) -> None:
                update(finished * total + done, repeat * total)

            def rows() -> Iterator[list[object]]:
                nonlocal finished
                warned: set[str] = set()
                for result in run(trace, progress):
                    for warning in result.warnings:
                        if warning not in warned:
                            warn(warning)
                    warned.update(result.warnings)
                    if failed(result):
                        worst[:] = [result]
                    yield from csv_rows(result) if csv else ()
                    finished += 1
                    try:
                        self._print(result)
                        sys.stdout.flush()
                    except BrokenPipeError:
                        if not (csv or trace):
                            raise
                        discard_output()

            try:
                if csv:
                    write_csv(csv, csv_header(fields, readings), rows())
                else:
                    list(rows())
            except KeyboardInterrupt:
                if finished and (csv or trace):
                    stack.close()
                    warn(f"interrupted; the files hold the first {counted(finished, 'survey')}")
                raise
        exit_for(worst)

    def _print(self, result: SurveyResult) -> None:
        """Print one survey, as a line of JSON or as a report for a person."""
        from tools.cli.reports.survey import print_survey

        if self.as_json:
            print(json.dumps(result.to_json()))
            return
        if result.survey:
            print()
        print_survey(result, everything=self.everything)


OutputGroup = Annotated[SurveyOutput, OptionGroup(SurveyOutput)]
