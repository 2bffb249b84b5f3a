"""Reading the sheets of an xlsx, .xls or .ods file with calamine.

That library holds every cell from the first to the last, each with its own copy of its text, and
ends the process when memory runs out. A file of a few kilobytes can ask it for terabytes. An xlsx
file is therefore measured before calamine opens it. The other two formats cannot be measured
without reading them, so a child process reads them within limits.
"""

import io
import json
import os
import re
import subprocess
import sys
import zipfile
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from reader.lists.files.cells import Row
from reader.lists.files.formats.sheets import Sheet
from reader.lists.files.limits import (
    MAX_COLUMNS,
    MAX_DEPTH,
    MAX_LINE_CHARS,
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    MAX_WORKBOOK_MEMORY_BYTES,
    MAX_WORKBOOK_PARTS,
    MAX_WORKBOOK_SECONDS,
)
from reader.lists.files.problems import ListError, quote

_CELLS = re.compile(rb"<(?:[^\s<>:]{1,64}:)?sheetData[\s>]")
_STRINGS = re.compile(rb"<(?:[^\s<>:]{1,64}:)?(?:sst|si)[\s>]")
_PLACE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")


def check_workbook(data: bytes) -> bool:
    """Refuse a zipped workbook that is too large, and tell whether it is safe to open here.

    That is true of an xlsx file, whose sheets are measured. Of an .ods file only the unpacked size
    is checked, so it must be opened in a child process.
    """
    # Counted in the raw bytes, since zipfile would first build an object for each.
    if data.count(b"PK\x01\x02") > MAX_WORKBOOK_PARTS:
        raise ListError(f"it has more parts than the limit of {MAX_WORKBOOK_PARTS:,}.")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        xlsx = any(part.filename.lower().endswith("workbook.xml") for part in parts)
        if not xlsx and "content.xml" not in archive.namelist():
            raise ListError("this zip file is no xlsx or .ods workbook. Save the list as CSV.")
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise too_large()
        if not xlsx:
            return False
        strings = _StringsMeter()
        for part in parts:
            if _STRINGS.search(content := _unpack(archive, part)):
                _parse(content, strings)
        for part in parts:
            if _CELLS.search(content := _unpack(archive, part)):
                _parse(content, _SheetMeter(strings.sizes))
    return True


def _unpack(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("unusual compression")
    # zipfile stops at the size that a part declares, but calamine goes on to the real end.
    declared, part.file_size = part.file_size, part.file_size + 1
    with archive.open(part) as stream:
        content = stream.read(declared + 1)
    part.file_size = declared
    if len(content) > declared:
        raise ValueError("a part is larger than it says")
    return content


def too_large() -> ListError:
    """Make the error for a workbook that unpacks to too many bytes."""
    return ListError(
        f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB. Save the list as CSV."
    )


def too_many_cells() -> ListError:
    """Make the error for a sheet that spans too many cells."""
    return ListError(
        f"a sheet spans more cells than the limit of {MAX_SHEET_CELLS:,}. "
        "Delete any stray, far-off cells, or save the list as CSV."
    )


class _StringsMeter:
    """Measures each shared string of a workbook, as the XML parser goes through them."""

    def __init__(self) -> None:
        self.sizes = array("L")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "si":
            self.sizes.append(0)
        if max(len(self.sizes), int(attributes.get("uniqueCount", 0))) > MAX_SHEET_CELLS:
            raise too_many_cells()

    def text(self, text: str) -> None:
        if self.sizes:
            self.sizes[-1] += len(text.encode())


class _SheetMeter:
    """Measures how far a sheet's cells reach, and how much shared text they repeat."""

    def __init__(self, string_sizes: "array[int]") -> None:
        self._string_sizes = string_sizes
        self._row = self._column = self._height = self._width = self._cells = self._text_bytes = 0
        self._shared = self._in_value = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._in_value = tag == "v"
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "c":
            self._shared = attributes.get("t") == "s"
            self._move_to(attributes.get("r"))
        elif tag in ("v", "is", "f"):  # a cell that has only a style takes no room
            self._cells += 1
            self._height = max(self._height, self._row)
            self._width = max(self._width, self._column)
            if max(self._height * self._width, self._cells // 2) > MAX_SHEET_CELLS:
                raise too_many_cells()

    def _move_to(self, place: str | None) -> None:
        if place is None:
            self._column += 1
            return
        if not (match := _PLACE.fullmatch(place)):
            raise ValueError("a cell has no valid place")
        self._row, self._column = int(match[2]), 0
        for letter in match[1].upper():
            self._column = 26 * self._column + ord(letter) - ord("A") + 1

    def text(self, text: str) -> None:
        if self._shared and self._in_value and text.strip():
            self._text_bytes += self._string_sizes[int(text)]
            if self._text_bytes > MAX_UNPACKED_BYTES:
                raise too_large()


def _parse(content: bytes, measure: _StringsMeter | _SheetMeter) -> None:
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH:
            raise ValueError("a part is nested too deeply")
        measure.start(tag.rpartition(":")[2], attributes)

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entities(*_: object) -> None:
        raise ValueError("a part has a DOCTYPE")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_entities
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = measure.text
    parser.Parse(content, True)


_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Report any failure inside the block as a damaged workbook."""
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
    """Return the worksheets of an xlsx, .xls or .ods file."""
    with _reporting_damage():
        measured = data.startswith(b"PK") and check_workbook(data)
    return _sheets(data) if measured else _sheets_from_child(data)


def _sheets(data: bytes) -> list[Sheet]:
    with _reporting_damage():
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        Sheet(each.name, each.visible == SheetVisibleEnum.Visible, partial(_rows, book, each.name))
        for each in book.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]


def _rows(book: CalamineWorkbook, name: str) -> Iterator[Row]:
    with _reporting_damage():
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
    """Write a number as a spreadsheet shows it, so that a ruined EPC can be recognised."""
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
    """In the child process, read a workbook from stdin and write its sheets as JSON."""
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
