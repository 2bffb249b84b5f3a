"""The sheets of an xlsx, .xls or .ods file, through calamine.

calamine ends the process when memory runs out. An xlsx file is measured first. The other two
cannot be measured without reading them, so a child process does that, within limits.
"""

import io
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from reader.lists.files.cells import Row
from reader.lists.files.formats.sheets import Sheet
from reader.lists.files.formats.workbook_size import check_workbook, too_large, too_many_cells
from reader.lists.files.limits import (
    MAX_COLUMNS,
    MAX_LINE_CHARS,
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    MAX_WORKBOOK_MEMORY_BYTES,
    MAX_WORKBOOK_SECONDS,
)
from reader.lists.files.problems import ListError, quote

_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (ListError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise ListError(
            f"the workbook is damaged or has a password ({quote(str(error))}). "
            "Save it again, or as CSV."
        ) from error


def workbook_sheets(data: bytes) -> list[Sheet]:
    with _as_damage():
        measured = data.startswith(b"PK") and check_workbook(data)
    return _sheets(data) if measured else _sheets_from_child(data)


def _sheets(data: bytes) -> list[Sheet]:
    with _as_damage():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        Sheet(each.name, each.visible == SheetVisibleEnum.Visible, partial(_rows, book, each.name))
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]


def _rows(book: CalamineWorkbook, name: str) -> Iterator[Row]:
    with _as_damage():
        sheet = book.get_sheet_by_name(name)
        if sheet.end is None:
            return
        if sheet.end[1] >= MAX_COLUMNS:
            raise ListError(f"there are more columns than the limit of {MAX_COLUMNS:,}.")
        if (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_SHEET_CELLS:
            raise too_many_cells()
        values = sheet.to_python(skip_empty_area=False)
    for line, row in enumerate(values, 1):
        yield line, [_text(value, line) for value in row]


def number_text(value: float) -> str:
    """As a spreadsheet shows it."""
    return f"{value:.2E}" if abs(value) >= _EXACT_BELOW else f"{value:.15g}"


def _text(value: object, line: int) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_text(value)
    text = str(value)  # a date becomes 2031-01-05, or 2031-01-05 12:00:00
    if len(text) > MAX_LINE_CHARS:
        raise ListError(f"a cell is longer than the limit of {MAX_LINE_CHARS:,} characters.", line)
    return text


def _sheets_from_child(data: bytes) -> list[Sheet]:
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=data,
            capture_output=True,
            timeout=MAX_WORKBOOK_SECONDS,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            check=True,
        )
    except (subprocess.SubprocessError, OSError) as error:
        raise ListError(
            "the workbook is damaged, or takes more than the limits of "
            f"{MAX_WORKBOOK_MEMORY_BYTES >> 20} MB of memory and {MAX_WORKBOOK_SECONDS} s to read. "
            "Save it as CSV."
        ) from error
    answer = json.loads(child.stdout)
    if "error" in answer:
        raise ListError(answer["error"], answer["line"])
    return [Sheet(name, seen, rows.__iter__) for name, seen, rows in answer["sheets"]]


def _answer_parent() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_WORKBOOK_MEMORY_BYTES,) * 2)
    try:
        sheets = [(s.name, s.visible, list(s.rows())) for s in _sheets(sys.stdin.buffer.read())]
        if len(answer := json.dumps({"sheets": sheets})) > MAX_UNPACKED_BYTES:
            raise too_large()
    except ListError as error:
        answer = json.dumps({"error": str(error), "line": error.line})
    sys.stdout.write(answer)


if __name__ == "__main__":
    _answer_parent()
