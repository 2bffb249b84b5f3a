"""Measuring an xlsx file before calamine opens it.

calamine holds every cell from the first to the last, each with its own copy of its text, and ends
the process when memory runs out. A file of a few kilobytes can ask it for terabytes.
"""

import io
import re
import zipfile
from array import array
from xml.parsers import expat

from reader.lists.files.limits import (
    MAX_DEPTH,
    MAX_SHEET_CELLS,
    MAX_UNPACKED_BYTES,
    MAX_WORKBOOK_PARTS,
)
from reader.lists.files.problems import ListError

_CELLS = re.compile(rb"<(?:[^\s<>:]{1,64}:)?sheetData[\s>]")
_STRINGS = re.compile(rb"<(?:[^\s<>:]{1,64}:)?(?:sst|si)[\s>]")
_PLACE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")


def check_workbook(data: bytes) -> bool:
    """True for xlsx, which is then safe to open; False for .ods, which was only weighed."""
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
        strings = _Strings()
        for part in parts:
            if _STRINGS.search(content := _unpack(archive, part)):
                _parse(content, strings)
        for part in parts:
            if _CELLS.search(content := _unpack(archive, part)):
                _parse(content, _Sheet(strings.sizes))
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
    return ListError(
        f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB. Save the list as CSV."
    )


def too_many_cells() -> ListError:
    return ListError(
        f"a sheet spans more cells than the limit of {MAX_SHEET_CELLS:,}. "
        "Delete any stray, far-off cells, or save the list as CSV."
    )


class _Strings:
    """The size of each shared string."""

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


class _Sheet:
    """How far a sheet's cells reach, and how much shared text they repeat."""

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


def _parse(content: bytes, measure: _Strings | _Sheet) -> None:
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
