"""Reports the results of `optc compare`, with the protocols side by side."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, fields
from statistics import fmean

from reader.estimates.fairness import LEVEL, FairnessTest
from reader.result import BitCounts, Score, Seconds, SurveyResult
from reader.wording import counted, plain
from tools.cli.terminal import heading, print_table
from tools.jobs.compare import Comparison


def _mean(row: Comparison, figure: Callable[[SurveyResult], float]) -> float:
    """Return the mean of a figure over one protocol's surveys."""
    return fmean(map(figure, row.results))


def _time(row: Comparison) -> float:
    """Return a protocol's mean survey time in seconds, on the air or on the reader's clock."""
    return _mean(row, lambda result: result.seconds.survey)


def _total(row: Comparison) -> float:
    """Return a protocol's mean total time in seconds, which includes planning on the host."""
    return _mean(row, lambda result: result.seconds.total)


def _answered(row: Comparison) -> float:
    """Return the mean number of categories that answered in a protocol's surveys."""
    return _mean(row, lambda result: sum(category.answered for category in result.categories))


def never_drawn(results: Sequence[SurveyResult]) -> int:
    """Return how many of the listed tags were drawn in none of these surveys."""
    drawn = {tag.epc for result in results for each in result.categories for tag in each.sampled}
    return sum(category.size for category in results[0].categories) - len(drawn)


def _count(value: float) -> str:
    """Format a mean count with at most two decimals and no trailing zeros."""
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def _scored(row: Comparison, name: str) -> str:
    """Format the mean of the `Score` attribute `name` over a protocol's surveys."""
    return _count(_mean(row, lambda result: getattr(result.score, name)))


def _cells(row: Comparison) -> dict[str, str]:
    """Return the cells of one protocol's row in the table, keyed by their column headings."""
    first = row.results[0]
    sampling = _mean(row, lambda r: r.bits.sampling)
    bound = _mean(row, lambda r: r.bits.lower_bound)
    floor = _mean(row, lambda r: r.seconds.floor or 0)
    cells = {
        "protocol": row.protocol,
        "Selects": f"{_mean(row, lambda r: r.selects):,.0f}",
        "sampling": f"{sampling:,.0f}",
        "x bound": f"{sampling / bound:.2f}" if sampling and bound else "-",
        "all bits": f"{_mean(row, lambda r: r.bits.downlink + r.bits.uplink):,.0f}",
        "air s" if first.seconds.reader is None else "reader s": f"{_time(row):.3f}",
        "x floor": f"{_time(row) / floor:.2f}" if floor else "-",
        "total s": f"{_total(row):.3f}",
        "answered": _count(_answered(row)),
    }
    if first.score:
        cells["tags read"] = f"{_scored(row, 'correct')} of {_scored(row, 'present')}"
        cells["wrong"] = _scored(row, "wrong")
    if len(row.results) > 1:
        cells["never drawn"] = f"{never_drawn(row.results):,}"
    return cells | {"sample": row.fairness}


def _verdict(ran: Sequence[Comparison]) -> Iterator[str]:
    """Yield the sentences that say which protocols were quickest, and which were not ranked.

    They also name the protocols that were slower than reading every tag.
    """
    for reason in dict.fromkeys(row.left_out for row in ran if row.left_out):
        names = ", ".join(row.protocol for row in ran if row.left_out == reason)
        yield f"Not ranked: {names} ({reason})."
    if not (ranked := [row for row in ran if not row.left_out]):
        return

    def least(figure: Callable[[Comparison], float]) -> str:
        best = min(ranked, key=figure)
        flagged = best.fairness_test and best.fairness_test.flagged
        return best.protocol + (", but its sample is flagged as unfair" if flagged else "")

    yield f"Least total time, with this host's planning: {least(_total)}."
    on_air = ran[0].results[0].seconds.reader is None
    clock = "air time" if on_air else "time on the reader's clock"
    yield f"Least {clock}: {least(_time)}."
    for everything in (row for row in ranked if row.reads_everything):
        if beaten := [row.protocol for row in ranked if _slower(row, everything)]:
            yield f"On this list {everything.protocol} wins against {', '.join(beaten)}."


def _slower(row: Comparison, other: Comparison) -> bool:
    """Return whether `row` took longer than `other` in both survey time and total time.

    Both must agree, so that a busy host does not decide the result.
    """
    return _time(row) > _time(other) and _total(row) > _total(other)


def print_comparison(rows: Sequence[Comparison]) -> None:
    """Print a table of the protocols, which of them was quickest, and the fairness tests.

    At least one protocol must have results. A protocol that did not run is named with the reason.
    """
    ran = [row for row in rows if row.results]
    first, repeat = ran[0].results[0], len(ran[0].results)
    heading(
        f"{counted(sum(category.size for category in first.categories), 'tag')} in "
        f"{counted(len(first.categories), 'category', 'categories')} (seed {first.seed}"
        + (f", mean of {repeat:,} surveys)" if repeat > 1 else ")")
    )
    cells = [_cells(row) for row in ran]
    header = list(cells[0])
    lines = [[each.get(name, "-") for name in header] for each in cells]
    print_table(header, lines, right=range(1, len(header) - 1))
    print()
    samplers = [row for row in ran if not row.reads_everything]
    if samplers:
        bound = max(row.results[0].bits.lower_bound for row in samplers)
        print(f"The lower bound is {bound:,.0f} sampling bits. Times include collection.")
    print("A protocol's floor is the time that its answers alone would take.")
    if not first.measured:
        print("Bits are computed from the plan: the reader hides the air.")
    for line in _verdict(ran):
        print(plain(line))
    for row in rows:
        if row.problem:
            print(plain(f"{row.protocol} did not run: {row.problem}"))
    if tested := [_test_cells(row.protocol, test) for row in ran if (test := row.fairness_test)]:
        print()
        heading("Is each sample fair?")
        print_table(["protocol", "tested as", "p", "meaning"], tested, right=range(2, 3))
        print(f"\nFair samples look this uneven with a chance of at most p. We flag p <= {LEVEL}.")


def _test_cells(protocol: str, test: FairnessTest) -> list[str]:
    """Return one protocol's row in the table of fairness tests."""
    p = test.p_value
    shown = "-" if p is None else "<1e-9" if p < 1e-9 else f"{p:.2g}"
    return [protocol, test.tested, shown, "FLAGGED: " * test.flagged + test.meaning]


CSV_HEADER = (
    *("protocol", "fairness", "survey", "categories_answered", "selects", "select_bits"),
    *(f"{field.name}_bits" for field in fields(BitCounts)),
    *(f"{field.name}_seconds" for field in fields(Seconds)[:-1]),
    *("fairness_p", "total_seconds"),  # new columns go last
    *(f"tags_{field.name}" for field in fields(Score)),
    "left_out",
)


def csv_rows(rows: Sequence[Comparison]) -> Iterator[list[object]]:
    """Yield a row for each survey of each protocol, in the column order of `CSV_HEADER`."""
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
                *(astuple(result.score) if result.score else [None] * len(fields(Score))),
                row.left_out,
            ]
