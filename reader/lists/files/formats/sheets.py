"""Choosing the sheet of a workbook."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from reader.lists.files.cells import Row, resembles_epc
from reader.lists.files.formats.delimited import SEPARATORS
from reader.lists.files.formats.text import text_rows
from reader.lists.files.limits import HEAD_ROWS
from reader.lists.files.names import name_key
from reader.lists.files.problems import ListError, quote, some


class Sheet(NamedTuple):
    """One sheet of a workbook. Its rows are read only when `rows` is called."""

    name: str
    visible: bool
    rows: Callable[[], Iterator[Row]]


def sheet_rows(sheets: Sequence[Sheet], wanted: str | None) -> Iterator[Row]:
    """Return the rows of the sheet that `wanted` names or numbers, or of the one with EPCs."""
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
        found += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
        if not found:
            names = some((quote(sheet.name) for sheet in sheets), len(sheets))
            raise ListError(f"there is no sheet {quote(wanted)}. Give --sheet one of {names}.")
        return _split(found[0])
    visible = [sheet for sheet in sheets if sheet.visible]
    if len(visible) == 1:
        return _split(visible[0])
    found = _holding(visible, resembles_epc) or _holding(visible, lambda c: name_key(c) == "epc")
    if not found:
        raise ListError("no visible sheet holds an EPC. If one does, name it with --sheet.")
    if len(found) > 1:
        raise ListError(
            f"both sheet {quote(found[0].name)} and sheet {quote(found[1].name)} hold EPCs. "
            "Choose one with --sheet."
        )
    return _split(found[0])


def _holding(sheets: Sequence[Sheet], test: Callable[[str], bool]) -> list[Sheet]:
    """Return up to two sheets that have a cell near the top which passes the test."""

    def holds(sheet: Sheet) -> bool:
        return any(c and test(c) for _, cells in islice(_split(sheet), HEAD_ROWS) for c in cells)

    return list(islice(filter(holds, sheets), 2))


def _split(sheet: Sheet) -> Iterator[Row]:
    """Return a sheet's rows, splitting them if the whole table is in column A.

    That happens when a spreadsheet opens a CSV file that has another locale's separator.
    """
    rows = sheet.rows()
    if (first := next(rows, None)) is None:
        return rows
    if len(first[1]) > 1:
        return chain([first], rows)
    whole = [first, *rows]
    if all(len(cells) == 1 for _, cells in whole) and set(whole[-1][1][0]) & set(SEPARATORS):
        return text_rows((line, " ".join(cells[0].splitlines())) for line, cells in whole)
    return iter(whole)
