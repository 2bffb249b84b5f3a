"""Writing a reproduction as a summary table, and as a folder of files."""

import os
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

from tools.files.output import make_folder, replace_file, write_csv
from tools.plots.canvas import require_matplotlib
from tools.reproduce.findings import RULE
from tools.reproduce.plots import draw_plots
from tools.reproduce.results import Reproduction
from tools.sweeps.estimates import Estimate

HEADER = ("What, and in which scenarios", "Counting", "Paper", "Measured (95%)", "Agrees")
_ESTIMATE = ("value", "low", "high")


def _figure(estimate: Estimate) -> str:
    if estimate.low == estimate.high:
        return f"{estimate.value:.4g}"
    places = 3 if estimate.value < 10 else 1
    return "{:.{places}f} ({:.{places}f} to {:.{places}f})".format(
        *astuple(estimate), places=places
    )


def summary_rows(result: Reproduction) -> Iterator[tuple[str, ...]]:
    """Yield the cells of each finding, in the order of `HEADER`."""
    for row in result.findings:
        yield row.subject, row.basis, row.claim or "", _figure(row.measured), row.agrees or ""


def command_of(result: Reproduction) -> str:
    """Return the command that repeats this reproduction."""
    figure = f" --figure {result.figure}" if result.figure else ""
    return f"optc reproduce{' --quick' * result.quick}{figure} --seed {result.seed}"


def prepare_folder(folder: str | os.PathLike[str]) -> Path:
    """Check that plots can be drawn and saved, before the experiments are run."""
    require_matplotlib()
    return make_folder(folder)


def write_reproduction(result: Reproduction, folder: str | os.PathLike[str]) -> None:
    """Write a reproduction's tables and plots into a folder, replacing any earlier ones.

    The files are summary.md, summary.csv, points.csv, and each figure as PNG and as PDF.

    Args:
        result: What `reproduce` returned.
        folder: Where to write. It is created if it does not exist.

    Raises:
        InputError: The folder cannot be written to, or the `plots` extra is not installed.
    """
    path = prepare_folder(folder)
    with replace_file(path / "summary.md") as stream:
        table = (HEADER, ("---",) * len(HEADER), *summary_rows(result))
        stream.write(f"Made by `{command_of(result)}`.\n\n")
        stream.writelines(f"| {' | '.join(row)} |\n" for row in table)
        stream.write(f"\n{RULE}\n")
    with replace_file(path / "summary.csv") as stream:
        write_csv(
            stream,
            ("subject", "basis", "claim", *_ESTIMATE, "agrees"),
            (
                (f.subject, f.basis, f.claim, *astuple(f.measured), f.agrees)
                for f in result.findings
            ),
        )
    with replace_file(path / "points.csv") as stream:
        write_csv(
            stream,
            ("experiment", "parameter", "x", "series", "measure", *_ESTIMATE),
            (
                (p.experiment, p.parameter, p.x, p.series, p.measure, *astuple(p.estimate))
                for p in result.points
            ),
        )
    draw_plots(result, path)
