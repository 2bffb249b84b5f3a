"""`optc reproduce`."""

import json
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from reader.wording import plain
from tools.cli.options.common import Jobs, Json, Scheduler, Seed, option
from tools.cli.terminal import print_table, progress_bar
from tools.reproduce.scenarios import FIGURES


def reproduce(
    output: Annotated[
        Path,
        typer.Option("--output", "--out", "-o", metavar="DIR", help="Where plots and CSV go."),
    ] = Path("reproduction"),
    quick: Annotated[
        bool, option("--quick", None, "Seconds instead of minutes, with rough figures.")
    ] = False,
    figure: Annotated[
        str | None, option("--figure", "NAME", f"Run only one of: {', '.join(FIGURES)}.")
    ] = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run the paper's experiments, and set its claims beside our measurements."""
    from tools.reproduce import findings, report, run

    report.prepare_folder(output)
    with progress_bar("Reproducing") as progress:
        result = run.reproduce(
            quick=quick, seed=seed, jobs=jobs, scheduler=scheduler, progress=progress, figure=figure
        )
    report.write_reproduction(result, output)
    if as_json:
        print(json.dumps(result.to_json()))
        return
    print_table(report.HEADER, report.summary_rows(result))
    print(f"\n{textwrap.fill(findings.RULE, 100)}")
    if result.quick:
        print("These figures are rough: --quick runs few trials, on few categories.")
    print(f"Plots and CSV are in {plain(str(output))}. To repeat: {report.command_of(result)}")
