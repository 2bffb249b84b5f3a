"""What a sweep measured."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from tools.sweeps.estimates import Estimate
from tools.sweeps.surveys import FIGURES

Row = Mapping[str, Any]
_PARTS = ("mean", "low", "high")


@dataclass(frozen=True)
class Sweep:
    """`runs` and `summary` are the rows of runs.csv and summary.csv, by column.

    `vary` has each name's values, and `plot` names the figures that the plot and table show.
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
    """A figure that some surveys lack is averaged over the others. One value has no interval."""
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
    mean, low, high = (row[f"{figure}_{part}"] for part in _PARTS)
    if mean is None:
        return None
    return Estimate.exact(mean) if low is None else Estimate(mean, low, high)


def spelled(value: object) -> str:
    """A value that was varied, without a needless `.0`."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
