"""Reports a survey's sensor readings, as tables for a person and as cells for a CSV file."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields

from reader.estimates.readings.spec import ReadingSpec, outside_limits
from reader.estimates.readings.summary import IN_REACH, ReadingSummary
from reader.result import CategoryResult, SurveyResult
from tools.cli.terminal import heading, print_first_rows


def summary_names(specs: Sequence[ReadingSpec]) -> list[str]:
    """Return the CSV column names for the summary of each reading, such as `temp.mean`."""
    return [f"{spec.name}.{each.name}" for spec in specs for each in fields(ReadingSummary)]


def summary_cells(category: CategoryResult) -> Iterator[object]:
    """Return the CSV cells that summarise a category's readings, in `summary_names` order."""
    return (cell for summary in category.readings.values() for cell in astuple(summary))


def print_outside(result: SurveyResult, shown: int | None) -> None:
    """Print the readings outside their limits, if any: the first `shown`, or all for None."""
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
    """Print a table for each reading, with its mean, interval and extremes in each category.

    Each table has at most `shown` rows, or all of them if `shown` is None.
    """
    for spec in (specs := result.reading_specs):
        print()
        heading(spec.name + (f", with limits {spec.limits_in_words}" if spec.limits else ""))
        rows = [_row(spec, each) for each in result.categories if each.readings[spec.name].count]
        header = ["category", "read", "mean", "95% interval", "lowest", "highest"]
        print_first_rows(header, rows, shown)
    if specs:
        print(f"\n{IN_REACH}")


def _row(spec: ReadingSpec, category: CategoryResult) -> list[str]:
    """Return one category's row in the table of a reading."""
    count, mean, low, high, least, most = astuple(category.readings[spec.name])
    ends = [spec.shown(end, finer=True) for end in (low, high) if end is not None]
    interval = "none" if not ends else "exact" if low == high else " to ".join(ends)
    return [
        *(category.name, f"{count:,} of {category.size:,}", spec.shown(mean, finer=True)),
        *(interval, spec.shown(least), spec.shown(most)),
    ]
