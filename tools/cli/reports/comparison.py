"""Protocols side by side."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, fields
from statistics import fmean

from reader.estimates.fairness import LEVEL, FairnessTest
from reader.result import BitCounts, Seconds, SurveyResult
from reader.wording import counted
from tools.cli.terminal import heading, plain, print_table
from tools.jobs.compare import Comparison

_FEWER = 0.95  # a smaller gap may be the luck of the draw


def _mean(row: Comparison, figure: Callable[[SurveyResult], float]) -> float:
    return fmean(map(figure, row.results))


def _time(row: Comparison) -> float:
    return _mean(row, lambda result: result.seconds.survey)


def _answered(row: Comparison) -> float:
    return _mean(row, lambda result: sum(category.answered for category in result.categories))


def never_drawn(results: Sequence[SurveyResult]) -> int:
    drawn = {tag.epc for result in results for each in result.categories for tag in each.sampled}
    return sum(category.size for category in results[0].categories) - len(drawn)


def _cells(row: Comparison) -> list[str]:
    sampling, bound = (
        _mean(row, lambda r: r.bits.sampling),
        _mean(row, lambda r: r.bits.lower_bound),
    )
    return [
        row.protocol,
        f"{_mean(row, lambda r: r.selects):,.0f}",
        f"{sampling:,.0f}",
        f"{sampling / bound:.2f}" if sampling and bound else "-",
        f"{_mean(row, lambda r: r.bits.downlink + r.bits.uplink):,.0f}",
        f"{_time(row):.3f}",
        f"{_time(row) / floor:.2f}"
        if (floor := _mean(row, lambda r: r.seconds.floor or 0))
        else "-",
        f"{_answered(row):,.2f}".rstrip("0").rstrip("."),
        f"{never_drawn(row.results):,}",
        row.fairness,
    ]


def _but(quickest: Comparison, rows: Sequence[Comparison]) -> str:
    if quickest.fairness_test and quickest.fairness_test.flagged:
        return ", but its sample is flagged as unfair"
    samplers = [row for row in rows if not row.reads_everything]
    if _answered(quickest) < _FEWER * _answered(best := max(samplers or rows, key=_answered)):
        return f", but fewer categories answered it than {best.protocol}"
    return ""


def warnings_of(row: Comparison) -> list[str]:
    """Those of all its surveys. Of warnings that differ only in their numbers, the first."""
    kinds: dict[str, str] = {}
    for warning in (each for result in row.results for each in result.warnings):
        named = warning if warning.startswith(f"{row.protocol} ") else f"{row.protocol}: {warning}"
        kinds.setdefault(re.sub(r"\d[\d,.]*", "", warning), named)
    return list(kinds.values())


def print_comparison(rows: Sequence[Comparison]) -> None:
    ran = [row for row in rows if row.results]
    first, repeat = ran[0].results[0], len(ran[0].results)
    heading(
        f"{counted(sum(category.size for category in first.categories), 'tag')} in "
        f"{counted(len(first.categories), 'category', 'categories')} (seed {first.seed}"
        + (f", mean of {repeat:,} surveys)" if repeat > 1 else ")")
    )
    header = [
        "protocol",
        "Selects",
        "sampling",
        "x bound",
        "all bits",
        "air s" if first.seconds.reader is None else "reader s",
        "x floor",
        "answered",
    ]
    lines = [[*header, "never drawn", "sample"], *map(_cells, ran)]
    if repeat == 1:
        lines = [line[:-2] + line[-1:] for line in lines]
    print_table(lines[0], lines[1:], right=range(1, len(lines[0]) - 1))
    print()
    clock = "air time" if first.seconds.reader is None else "time on the reader's clock"
    samplers = [row for row in ran if not row.reads_everything]
    if samplers:
        bound = max(row.results[0].bits.lower_bound for row in samplers)
        print(f"The lower bound is {bound:,.0f} sampling bits. Times include collection.")
    print("A protocol's floor is the time that its answers alone would take.")
    if not first.measured:
        print("Bits are computed from the plan: the reader hides the air.")
    useful = [row for row in ran if _answered(row)]
    if useful:
        quickest = min(useful, key=_time)
        print(f"Least {clock}: {quickest.protocol}{_but(quickest, useful)}.")
    for everything in (row for row in useful if row.reads_everything):
        if beaten := [row.protocol for row in samplers if _time(everything) < _time(row)]:
            print(f"On this list {everything.protocol} wins against {', '.join(beaten)}.")
    for row in rows:
        if row.problem:
            print(plain(f"{row.protocol} did not run: {row.problem}"))
    if tested := [_test_cells(row.protocol, test) for row in ran if (test := row.fairness_test)]:
        print()
        heading("Is each sample fair?")
        print_table(["protocol", "tested as", "p", "meaning"], tested, right=range(2, 3))
        print(f"\nFair samples look this uneven with a chance of at most p. We flag p <= {LEVEL}.")


def _test_cells(protocol: str, test: FairnessTest) -> list[str]:
    p = test.p_value
    shown = "-" if p is None else "<1e-9" if p < 1e-9 else f"{p:.2g}"
    return [protocol, test.tested, shown, "FLAGGED: " * test.flagged + test.meaning]


CSV_HEADER = (
    *("protocol", "fairness", "survey", "categories_answered", "selects", "select_bits"),
    *(f"{field.name}_bits" for field in fields(BitCounts)),
    *(f"{field.name}_seconds" for field in fields(Seconds)[:-1]),
    *("fairness_p", "total_seconds"),  # new columns go last
)


def csv_rows(rows: Sequence[Comparison]) -> Iterator[list[object]]:
    for row in rows:
        for result in row.results:
            answered = sum(category.answered for category in result.categories)
            counts = [result.survey, answered, result.selects, result.select_bits]
            yield [
                row.protocol,
                row.fairness,
                *counts,
                *astuple(result.bits),
                *astuple(result.seconds)[:-1],
                row.fairness_test.p_value if row.fairness_test else None,
                result.seconds.total,
            ]
