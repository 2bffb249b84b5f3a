"""What a sweep measured, and its means as a table with a column for each protocol."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, product
from math import floor, log10
from typing import Any

from tools.sweeps.estimates import Estimate
from tools.sweeps.surveys import FIGURES

Row = Mapping[str, Any]
_PARTS = ("mean", "low", "high")


@dataclass(frozen=True)
class Sweep:
    """What `sweep` measured.

    Attributes:
        seed: The seed that repeats the sweep.
        repeat: How many surveys were made of each combination.
        protocols: The names of the protocols.
        vary: The values that each varied name took.
        plot: The names of the figures, such as "air_seconds", that the plot and the table show.
        runs: The rows of runs.csv, each a mapping by column. A row is one survey, with its
            protocol, its varied values, its seed and its figures.
        summary: The rows of summary.csv. A row is one protocol at one combination. Each figure has
            the columns NAME_mean, NAME_low and NAME_high, for its mean and 95% interval.
        warnings: The surveys' warnings, without repeats.
    """

    seed: int
    repeat: int
    protocols: tuple[str, ...]
    vary: Mapping[str, tuple[Any, ...]]
    plot: tuple[str, ...]
    runs: tuple[Row, ...] = field(repr=False)
    summary: tuple[Row, ...] = field(repr=False)
    warnings: tuple[str, ...] = ()


def summarise(runs: Sequence[Row], names: Sequence[str]) -> Iterator[Row]:
    """Yield the mean and interval of every figure, for each protocol and combination.

    A figure that some surveys lack is averaged over the others. A single value has no interval.
    """
    keys = ("protocol", *names)
    for values, group in groupby(runs, lambda run: [run[key] for key in keys]):
        surveys = list(group)
        row = {**dict(zip(keys, values, strict=True)), "surveys": len(surveys)}
        for figure in FIGURES:
            found = [run[figure] for run in surveys if run[figure] is not None]
            parts = [found[0] if found else None, None, None]
            if len(found) > 1:
                estimate = Estimate.of_mean(found)
                parts = [estimate.value, estimate.low, estimate.high]
            row |= {f"{figure}_{part}": value for part, value in zip(_PARTS, parts, strict=True)}
        yield row


def estimate_of(row: Row, figure: str) -> Estimate | None:
    """Return one figure from a row of the summary, or None if no survey measured it."""
    mean, low, high = (row[f"{figure}_{part}"] for part in _PARTS)
    if mean is None:
        return None
    return Estimate.exact(mean) if low is None else Estimate(mean, low, high)


def spelled(value: object) -> str:
    """Write a varied value as text, without a needless `.0`."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


_PLUS_MINUS = "\N{PLUS-MINUS SIGN}"
_LATEX = str.maketrans(
    {
        **{each: rf"\{each}" for each in "&%$#_{}"},
        **{chr(control): " " for control in (*range(32), 127)},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be taken for arguments of the \\ before it.
        "[": "{[}",
        "*": "{*}",
        _PLUS_MINUS: r"$\pm$",
    }
)


def _places(estimates: Sequence[Estimate]) -> int:
    """Choose decimal places for a whole table, so that its smallest mean has three digits."""
    if all(float(number).is_integer() for each in estimates for number in vars(each).values()):
        return 0
    smallest = min((abs(each.value) for each in estimates if each.value), default=1)
    return min(6, max(0, 2 - floor(log10(smallest))))


def table_of(sweep: Sweep, figure: str) -> list[list[str]]:
    """Return one figure's table: its header, and then a row for each combination."""
    found = {
        (row["protocol"], *(row[name] for name in sweep.vary)): estimate_of(row, figure)
        for row in sweep.summary
    }
    places = _places([each for each in found.values() if each])

    def cell(estimate: Estimate | None) -> str:
        if estimate is None:
            return "-"
        reach = estimate.high - estimate.value
        return f"{estimate.value:,.{places}f}" + f" {_PLUS_MINUS} {reach:,.{places}f}" * bool(reach)

    rows = [
        [*map(spelled, values), *(cell(found[name, *values]) for name in sweep.protocols)]
        for values in product(*sweep.vary.values())
    ]
    return [[*sweep.vary, *sweep.protocols], *rows]


def method(sweep: Sweep) -> str:
    """Say how the means and intervals were found, for a table's caption."""
    if sweep.repeat == 1:
        return "One survey each, so there are no intervals; give --repeat."
    return f"Means of {sweep.repeat:,} surveys, with 95% intervals (Student's t)."


def latex(sweep: Sweep) -> Iterator[str]:
    """Yield the lines of a LaTeX `tabular` that needs no package, with a block for each figure."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cell.translate(_LATEX) for cell in cells) + r" \\"

    width = len(sweep.vary) + len(sweep.protocols)
    yield f"% {method(sweep)} Seed {sweep.seed}."
    yield rf"\begin{{tabular}}{{{'l' * len(sweep.vary)}{'r' * len(sweep.protocols)}}}"
    yield r"\hline"
    for number, figure in enumerate(sweep.plot):
        header, *rows = table_of(sweep, figure)
        if not number:
            yield from (line(header), r"\hline")
        yield rf"\multicolumn{{{width}}}{{l}}{{\emph{{{FIGURES[figure].axis}}}}} \\"
        yield from (*map(line, rows), r"\hline")
    yield r"\end{tabular}"
