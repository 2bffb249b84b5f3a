"""A survey's readings, for a person and for a spreadsheet."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields

from reader.estimates.readings.spec import ReadingSpec, outside_limits
from reader.estimates.readings.summary import IN_REACH, ReadingSummary
from reader.result import CategoryResult, SurveyResult
from tools.cli.terminal import heading, print_first_rows


def summary_names(specs: Sequence[ReadingSpec]) -> list[str]:
    return [f"{spec.name}.{each.name}" for spec in specs for each in fields(ReadingSummary)]


def summary_cells(category: CategoryResult) -> Iterator[object]:
    return (cell for summary in category.readings.values() for cell in astuple(summary))


def print_outside(result: SurveyResult, shown: int | None) -> None:
    specs = result.reading_specs
    rows = [
        [category.name, epc, f"{spec.name} {value}", spec.limits_in_words]
        for category in result.categories
        for epc, spec, value in outside_limits(specs, category.held)
    ]
    if rows:
        print()
        heading(f"Outside the limits ({len(rows):,})", "bold red")
        print_first_rows(["category", "epc", "reading", "limits"], rows, shown)


def print_readings(result: SurveyResult, shown: int | None) -> None:
    for spec in (specs := result.reading_specs):
        print()
        heading(spec.name + (f", with limits {spec.limits_in_words}" if spec.limits else ""))
        rows = [_row(spec, each) for each in result.categories if each.readings[spec.name].count]
        header = ["category", "read", "mean", "95% interval", "lowest", "highest"]
        print_first_rows(header, rows, shown)
    if specs:
        print(f"\n{IN_REACH}")


def _row(spec: ReadingSpec, category: CategoryResult) -> list[str]:
    count, mean, low, high, least, most = astuple(category.readings[spec.name])
    ends = [spec.shown(end, finer=True) for end in (low, high) if end is not None]
    interval = "none" if not ends else "exact" if low == high else " to ".join(ends)
    return [
        *(category.name, f"{count:,} of {category.size:,}", spec.shown(mean, finer=True)),
        *(interval, spec.shown(least), spec.shown(most)),
    ]
