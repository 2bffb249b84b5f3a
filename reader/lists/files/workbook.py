"""The sheets of an xlsx file as rows, through calamine."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from reader.lists.files.cells import Row, resembles_epc
from reader.lists.files.delimited import SEPARATORS
from reader.lists.files.limits import HEAD_ROWS, MAX_COLUMNS, MAX_LINE_CHARS
from reader.lists.files.problems import ListError, quote, some
from reader.lists.files.text_table import text_rows
from reader.lists.files.workbook_size import check_workbook

_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (ListError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise ListError(
            f"the workbook is damaged ({quote(str(error))}). Save it again, or as CSV."
        ) from error


class Workbook:
    def __init__(self, data: bytes) -> None:
        with _as_damage():
            check_workbook(data)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def sheets(self, wanted: str | None) -> list[str]:
        """The sheet that was asked for, by name or number; or else all that can be seen."""
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if wanted is None:
            return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        names = [sheet.name for sheet in sheets]
        found = [name for name in names if name.casefold() == wanted.casefold()]
        found += [name for number, name in enumerate(names, 1) if str(number) == wanted]
        if not found:
            raise ListError(
                f"there is no sheet {quote(wanted)}. "
                f"Give --sheet one of {some(map(quote, names), len(names))}."
            )
        return found[:1]

    def holds_epcs(self, name: str) -> bool:
        rows = islice(self.rows(name), HEAD_ROWS)
        return any(resembles_epc(cell) for _, cells in rows for cell in cells if cell)

    def rows(self, name: str) -> Iterator[Row]:
        with _as_damage():
            sheet = self._book.get_sheet_by_name(name)
            if sheet.end is None:
                return iter(())
            if sheet.end[1] >= MAX_COLUMNS:
                raise ListError(f"there are more columns than the limit of {MAX_COLUMNS:,}.")
            values = sheet.to_python(skip_empty_area=False)
        rows = ((line, [_text(value, line) for value in row]) for line, row in enumerate(values, 1))
        # A CSV file opened under another locale's separator lands whole in column A.
        if sheet.end[1] == 0 and any(s in str(values[-1][0]) for s in SEPARATORS):
            return text_rows((line, " ".join(cells[0].splitlines())) for line, cells in rows)
        return rows


def _text(value: object, line: int) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= _EXACT_BELOW:
            return f"{value:.2E}"  # as the spreadsheet shows it
        return f"{value:.15g}"
    text = str(value)
    if len(text) > MAX_LINE_CHARS:
        raise ListError(f"a cell is longer than the limit of {MAX_LINE_CHARS:,} characters.", line)
    return text
