"""Reports one survey: first what needs attention, then the other answers, then the cost."""

from collections import Counter
from collections.abc import Iterator, Sequence

from reader.estimates.readings.spec import ReadingSpec
from reader.lists.fields.spec import Fields
from reader.result import EMULATED, CategoryResult, Status, SurveyResult
from reader.wording import counted
from tools.cli.reports.costs import print_hearing, total_time
from tools.cli.reports.readings import print_outside, print_readings, summary_cells, summary_names
from tools.cli.reports.values import csv_cells, is_explained, value_cells, value_names
from tools.cli.terminal import ROWS_SHOWN, heading, print_first_rows, print_table

_WAYS = {"sweep": "a sweep", "mix": "masks and a sweep", "everything": "reading everything"}
_CSV_HEADER = (
    *("survey", "category", "category_id", "size", "consistent"),
    *("epc", "order", "answered", "info", "status", "attempt"),
)


def csv_header(fields: Fields | None, readings: Sequence[ReadingSpec]) -> list[str]:
    """Return the column names of a survey's CSV file, including those of fields and readings."""
    return [*_CSV_HEADER, *value_names(fields, _CSV_HEADER), *summary_names(readings)]


def csv_rows(result: SurveyResult) -> Iterator[list[object]]:
    """Yield a survey's CSV rows, one for each tag drawn.

    A tag that gave several different values has a row for each value. A category from which no tag
    was drawn has one row, with the status `NOT_ASKED`.
    """
    for category in result.categories:
        start = [
            result.survey,
            category.name,
            category.id,
            category.size,
            _word(category.consistent),
        ]
        for tag, info in ((t, i) for t in category.sampled for i in (t.info, *t.other_infos)):
            yield [
                *start,
                tag.epc,
                tag.order,
                _word(tag.answered),
                info,
                tag.status,
                tag.attempt,
                *csv_cells(result.fields, info),
                *summary_cells(category),
            ]
        if not category.sampled:
            blanks = *csv_cells(result.fields, None), *summary_cells(category)
            yield [*start, None, None, _word(False), None, Status.NOT_ASKED, None, *blanks]


def _word(value: bool) -> str:
    """Return "true" or "false", as the CSV file spells them."""
    return str(value).lower()


def print_survey(result: SurveyResult, *, everything: bool = False) -> None:
    """Print a survey's categories, with silent and disagreeing ones first, and then its cost.

    With `everything`, no table is cut short, and the hex words, the tags that did not answer and
    the bit counts are always shown.
    """
    categories = result.categories
    silent = [category for category in categories if not category.answered]
    split = [category for category in categories if not category.consistent]
    agreed = [category for category in categories if category.answered and category.consistent]
    heading(
        f"{result.protocol}: {len(categories) - len(silent):,} of "
        f"{counted(len(categories), 'category', 'categories')} answered (seed {result.seed}"
        + (f", survey {result.survey + 1})" if result.survey else ")")
    )
    if result.emulated:
        print(EMULATED)
    _print_categories("No answer", "bold red", silent, len(silent))
    _print_not_drawn(result, None if everything else ROWS_SHOWN)
    print_outside(result, None if everything else ROWS_SHOWN)
    _print_categories("Tags disagree", "bold yellow", split, len(split), result.fields, everything)
    shown = len(agreed) if everything else ROWS_SHOWN
    if result.fields and len(result.reading) == len(result.fields.names):
        agreed = [each for each in agreed if not any(r.count for r in each.readings.values())]
    _print_categories("Answered", "bold green", agreed, shown, result.fields, everything)
    print_readings(result, None if everything else ROWS_SHOWN)
    if result.unexpected:
        rows = [[epc] for epc in result.unexpected]
        _print_section(
            "Not in the list", "bold yellow", ["epc"], rows, None if everything else ROWS_SHOWN
        )
    if everything:
        rows = [
            [category.name, tag.epc, tag.status]
            for category in categories
            for tag in category.sampled
            if not tag.answered
        ]
        _print_section(
            "Tags that did not answer", "bold", ["category", "epc", "status"], rows, None
        )
    _print_missing_rate(result)
    print_hearing(result.hearing, result.missing_rate)
    if result.measured or everything:
        _print_bits(result)
    _print_times(result, everything)


def _print_not_drawn(result: SurveyResult, shown: int | None) -> None:
    """Print the tags that were read although they were not drawn, if there are any."""
    rows = [
        [category.name, epc, *value_cells(result.fields, info), info]
        for category in result.categories
        for epc, info in category.not_drawn
    ]
    header = ["category", "epc", *value_names(result.fields), "information"]
    _print_section("Not drawn, but read in those categories", "bold yellow", header, rows, shown)


def _print_section(
    title: str,
    style: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    shown: int | None,
) -> None:
    """Print a title with the number of rows, then the first `shown` rows; or nothing if empty."""
    if not rows:
        return
    print()
    heading(f"{title} ({len(rows):,})", style)
    print_first_rows(header, rows, shown)


def _print_categories(
    title: str,
    style: str,
    categories: Sequence[CategoryResult],
    shown: int,
    fields: Fields | None = None,
    everything: bool = False,
) -> None:
    """Print a titled table of the first `shown` categories, or nothing if there are none.

    The hex words are left out if the fields explain all of them, unless `everything` is true.
    """
    if not categories:
        return
    with_words = everything or not all(_is_explained(each, fields) for each in categories[:shown])
    rows = [row for each in categories[:shown] for row in _rows(each, fields, with_words)]
    last = "information" if any(category.answered for category in categories) else "why"
    last = last if with_words else "read on" * any(row[-1] for row in rows)
    print()
    heading(f"{title} ({len(categories):,})", style)
    header = ["category", "tags", "answered", *value_names(fields), last]
    # One tag's reading does not stand for its category.
    kept = [
        n
        for n in range(len(header))
        if not (2 < n < len(header) - 1 and header[n] in categories[0].readings)
    ]
    header, *rows = ([row[n] for n in kept] for row in (header, *rows))
    print_table(header, rows, right=(1, 2))
    if len(categories) > shown:
        print(f"  and {len(categories) - shown:,} more; --all shows them")


def _is_explained(category: CategoryResult, fields: Fields | None) -> bool:
    """Return whether the category was read, and the fields show all that its words hold."""
    return bool(category.votes) and all(is_explained(fields, info) for info, _ in category.votes)


def _rows(category: CategoryResult, fields: Fields | None, with_words: bool) -> Iterator[list[str]]:
    """Yield the table rows of one category.

    A category has one row, unless its tags disagree and there are `fields`. Then each value that
    was read has its own row, with the number of tags that hold it.
    """
    answered = sum(tag.answered for tag in category.sampled)
    start = [category.name, f"{category.size:,}", f"{answered}/{len(category.sampled)}"]
    if category.consistent or not fields:
        yield [*start, *value_cells(fields, category.info), _found(category) * with_words]
        return
    for info, votes in category.votes:
        yield [
            *start,
            *value_cells(fields, info),
            f"{info} x{votes}" if with_words else counted(votes, "tag"),
        ]
        start = [""] * len(start)


def _found(category: CategoryResult) -> str:
    """Return the hex words that a category's tags gave, or the reason why none answered.

    If the tags disagree, each value is followed by the number of tags that gave it.
    """
    if not category.answered:
        statuses = Counter(tag.status for tag in category.sampled)
        return category.problem or ", ".join(f"{n} {status}" for status, n in statuses.items())
    if category.consistent:
        return category.info or "present, nothing read"
    return ", ".join(f"{info} x{votes}" for info, votes in category.votes)


def _print_missing_rate(result: SurveyResult) -> None:
    """Print the estimated missing rate, if any, and count the collided, damaged and unread tags."""
    rate = result.missing_rate
    if rate is None:
        return
    print(
        f"\n{rate.silent:,} of {counted(rate.asked, 'tag')} asked kept silent: a missing rate of "
        f"{rate.in_words},"
        "\nwith each category weighed by its size."
    )
    statuses = Counter(tag.status for category in result.categories for tag in category.sampled)
    if statuses[Status.COLLISION] or statuses[Status.DAMAGED]:
        print(
            f"Besides those, {statuses[Status.COLLISION]:,} collided and "
            f"{statuses[Status.DAMAGED]:,} came damaged or from another tag."
        )
    if unread := statuses[Status.UNREAD]:
        print(
            f"{counted(unread, 'tag is', 'tags are')} there but unread, and not counted as missing."
        )


def _print_bits(result: SurveyResult) -> None:
    """Print the bits used by each part of a survey, beside the paper's formula and lower bounds."""
    bits = result.bits
    print()
    heading(
        "Bits, measured"
        if result.measured
        else "Bits, computed from the plan (the reader hides the air)"
    )

    def row(name: str, count: float, *, against_bound: bool = False) -> list[str]:
        ratio = f"{count / bits.lower_bound:.2f}" if against_bound and bits.lower_bound else ""
        return [name, f"{count:,.0f}", ratio]

    rows = [
        row("sampling", bits.sampling, against_bound=True),
        row("setup", bits.setup),
        row("framing", bits.framing),
        row("collection", bits.collection),
        row("total", bits.downlink + bits.uplink),
        row("paper's formula for OPT-C", bits.paper_formula, against_bound=True),
        row("lower bound, log2(e) c", bits.lower_bound, against_bound=True),
        row("lower bound, unapproximated", bits.exact_lower_bound, against_bound=True),
    ]
    print_table(["kind", "bits", "x bound"], rows, right=(1, 2))


def _print_times(result: SurveyResult, everything: bool) -> None:
    """Print the total time, and then the air time and any serial overhead.

    If the air was not measured, only the total is printed, unless `everything` is true.
    """
    seconds = result.seconds
    print()
    way = _WAYS.get(result.collected_by or "", result.collected_by)
    print(f"{total_time(seconds)}{f', collected by {way}' * bool(way and seconds.reader)}.")
    if not (result.measured or everything):
        return
    at_least = "" if result.measured else " at the least"
    print(
        f"Air time {seconds.air:.3f} s{at_least}. Sampling alone by the paper's model "
        f"{seconds.paper_model:.3f} s."
    )
    if serial := result.serial:
        print(
            f"Serial overhead, not counted above: {serial.bytes_sent:,} bytes sent and "
            f"{serial.bytes_received:,} received in {counted(serial.serial_frames, 'frame')}, "
            f"{serial.resends:,} sent again."
        )
