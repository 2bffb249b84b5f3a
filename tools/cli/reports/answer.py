"""Reports the answer to `find` or `audit`: the tags that it names, then what asking cost."""

from collections.abc import Sequence

from reader.jobs.questions.answer import SILENCE, Answer, Match, headline
from reader.jobs.questions.grouping import by_product, place_of
from reader.lists.fields.kinds import Date
from reader.lists.fields.spec import described
from reader.lists.files.epc_classes import class_of
from reader.result import EMULATED
from reader.wording import counted
from tools.cli.reports.costs import print_hearing, total_time
from tools.cli.reports.values import csv_cells, is_explained, value_cells, value_names
from tools.cli.terminal import heading, print_table

_CSV_HEADER = ("epc", "category", "info", "expected")
_FEW_TAGS = 10
_OTHER_INVALID_DATES = (
    "Blank dates were asked for too. To name every tag with an invalid date, give --collect sweep."
)


def csv_table(answer: Answer) -> tuple[list[str], list[list[object]]]:
    """Return the CSV header for an answer, and a row for each tag that matched."""
    fields = answer.fields
    return [*_CSV_HEADER, *value_names(fields, _CSV_HEADER), *_date_names(answer)], [
        [m.epc, m.category, m.info, m.expected, *csv_cells(fields, m.info), *_dates(answer, m)]
        for m in answer.matches
    ]


def _date_names(answer: Answer) -> list[str]:
    """Return a list with the name of the answer's date column, or an empty list if it has none."""
    return [answer.date_name] if answer.date_name else []


def _dates(answer: Answer, match: Match) -> list[str]:
    """Return a tag's cell for the answer's date column, in a list that is empty without one."""
    return [str(match.values[name] or "invalid") for name in _date_names(answer)]


def print_answer(answer: Answer, *, everything: bool = False) -> None:
    """Print the tags that an answer names, those that need attention, and what asking cost.

    With `everything`, each tag has its own row, which includes its hex words.
    """
    found = headline(answer.question, len(answer.matches))
    so_far = "" if answer.sure else ", and there may be more"
    heading(f"{answer.question}: {found}{so_far} (seed {answer.seed})")
    if answer.emulated:
        print(EMULATED)
    if answer.matches:
        print()
        _print_named(answer, answer.matches, everything)
    if answer.invalid:
        print()
        heading(f"No valid value to judge by ({len(answer.invalid):,})", "bold yellow")
        _print_matches(answer, answer.invalid, everything)
    for title, epcs in (
        ("There, but nothing could be read", answer.unread),
        ("Not in the list", answer.unexpected),
    ):
        if epcs:
            print()
            heading(f"{title} ({len(epcs):,})", "bold yellow")
            print_table(["epc"], ([epc] for epc in epcs))
    seconds, bits = answer.seconds, answer.bits.downlink + answer.bits.uplink
    way = "a sweep" if answer.collected_by == "sweep" else counted(answer.selects, "Select")
    air = f": {bits:,} bits and {seconds.air:.3f} s of air" * answer.measured
    print_hearing(answer.hearing)
    if answer.question == "find" and answer.collected_by != "sweep" and _has_dates(answer):
        print(f"\n{_OTHER_INVALID_DATES}")
    print(f"\n{SILENCE}\nAsked with {way}{air}.\n{total_time(seconds)}.")


def _has_dates(answer: Answer) -> bool:
    """Return whether any of the answer's fields is a date."""
    return any(isinstance(each.type, Date) for each in answer.fields or ())


def _print_named(answer: Answer, matches: Sequence[Match], everything: bool) -> None:
    """Print the tags that matched, with a row for each tag or for each product.

    They are grouped by product only if `find` named more than ten tags and `everything` is false.
    """
    if everything or answer.question != "find" or len(matches) <= _FEW_TAGS:
        _print_matches(answer, matches, everything)
        return
    groups = by_product(matches, answer.fields)
    columns = {
        "category": [group.product for group in groups],
        "tags": [f"{len(group.epcs):,}" for group in groups],
        "earliest": [str(group.earliest or "") for group in groups],
        "heard on": [", ".join(group.places) for group in groups],
    }
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    print_table(list(filled), zip(*filled.values(), strict=True), right=(1,))
    print("  --all lists each tag, and so does --csv FILE.")


def _print_matches(answer: Answer, matches: Sequence[Match], everything: bool) -> None:
    """Print a row for each tag, with its category, EPC and values.

    The hex words are shown with `everything`, or if the fields do not explain them all. The
    expected value and the place where a tag was heard are shown if any tag has one.
    """
    fields, expecting = answer.fields, any(each.expected for each in matches)
    explained = all(is_explained(fields, each.info) for each in matches)
    read = any(each.info for each in matches) and (everything or not explained)
    placed = any(map(place_of, matches))
    names = *_date_names(answer), *value_names(fields)
    print_table(
        [
            "category",
            "epc",
            *names,
            *["information"] * read,
            *["expected"] * expecting,
            *["heard on"] * placed,
        ],
        (
            [
                *(each.category or f"{class_of(each.epc) or ''} (not listed)".lstrip(), each.epc),
                *_dates(answer, each),
                *value_cells(fields, each.info),
                *[each.info] * read,
                *[described(fields, each.expected or "", [each.info])] * expecting,
                *[place_of(each)] * placed,
            ]
            for each in matches
        ),
    )
