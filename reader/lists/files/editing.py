"""Changing a user's tag list while keeping its columns, order, separator and encoding."""

import csv
import io
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from reader.lists.files.cells import Row, cell_at, guard, is_comment, trim
from reader.lists.files.formats.decoding import detect_encoding, text_lines
from reader.lists.files.formats.delimited import SEPARATORS, split_rows
from reader.lists.files.formats.detect import WORKBOOK_MARKS, file_rows
from reader.lists.files.limits import HEAD_ROWS
from reader.lists.files.options import ReadOptions
from reader.lists.files.sources import naming, read_bytes
from reader.lists.files.table.categories import category_source
from reader.lists.files.table.columns import find_layout
from reader.lists.files.table.epc_column import EpcColumn, unmistakable
from reader.lists.files.table.extra_columns import LAYOUT_COLUMNS, MEMBERS
from reader.lists.tag_list import TagList


@dataclass
class _Line:
    """A row of the file. `epc` is None for a title, a comment, or a row that could not be used."""

    cells: list[str]
    epc: str | None = None


@dataclass(frozen=True)
class _Dialect:
    """How a text file is written: its separator, its encoding and its line ends."""

    separator: str = ","
    encoding: str = "utf-8"
    line_end: str = "\n"


class EditableTable:
    """The rows of a tag list's file, each with the EPC that it is about.

    A file with a separator is written back in its own form. Any other file, such as a workbook or
    JSON, can only be written as CSV.

    Attributes:
        keeps_its_form: Whether `to_bytes` gives a file of the same form as the one that was read.
        categories: Where the file's categories come from: a column, or the EPCs themselves.
    """

    def __init__(self, data: bytes, options: ReadOptions) -> None:
        rows = list(file_rows(data, options)[0])
        head = list(islice((row for row in rows if any(map(trim, row[1]))), HEAD_ROWS))
        self._layout = layout = find_layout(head, options.epc_column, options.category)
        self.categories = category_source(layout, options.category)
        dialect = _dialect(data, options, rows)
        self.keeps_its_form, self._dialect = dialect is not None, dialect or _Dialect()
        if dialect is None:  # a workbook's text would become a formula in a CSV file
            rows = [(line, [_as_text(cell) for cell in cells]) for line, cells in rows]
        above = [cells for line, cells in rows if line < layout.first_line]
        header = list(layout.header) + [""] * (layout.width - len(layout.header))
        header[layout.epc] = header[layout.epc] or "epc"
        self.header, self._titles = header, above[:-1] if layout.header else above
        body = [row for row in rows if row[0] >= layout.first_line]
        self._lines = _with_epcs(body, EpcColumn(layout, head, options), layout.epc)

    def column(self, name: str) -> int | None:
        """Return the index of the column with this name, ignoring case and spaces, or None."""
        return replace(self._layout, header=tuple(self.header)).find(name)

    def read(self, name: str) -> dict[str, str]:
        """Return each tag's cell in a column, from the tag's first row, or {} for no column."""
        if (column := self.column(name)) is None:
            return {}
        rows = reversed(self._lines)
        return {line.epc: cell_at(line.cells, column) for line in rows if line.epc}

    def other_columns(self, names: Collection[str]) -> Iterator[tuple[str, Mapping[str, str]]]:
        """Yield the name and cells of each named column except the EPCs' and those in `names`."""
        known = {self._layout.epc, *map(self.column, names)}
        for column, name in enumerate(self.header):
            if name and column not in known:
                rows = reversed(self._lines)
                yield name, {line.epc: cell_at(line.cells, column) for line in rows if line.epc}

    def write(self, column: int | str, cell_of: Callable[[str], str | None]) -> None:
        """Set each tag's cell in a column, which is added if new. None leaves a cell as it is."""
        place = column if isinstance(column, int) else self.column(column)
        if place is None:
            place = max([len(self.header), *(len(line.cells) for line in self._lines if line.epc)])
            self.header += [""] * (place - len(self.header)) + [str(column)]
        for line in self._lines:
            if line.epc:
                line.cells += [""] * (len(self.header) - len(line.cells))
                if (text := cell_of(line.epc)) is not None:
                    line.cells[place] = guard(text)

    def add(self, epc: str) -> None:
        """Add a row for a new tag at the end, with its other cells empty."""
        cells = [""] * len(self.header)
        cells[self._layout.epc] = unmistakable(epc)
        self._lines.append(_Line(cells, epc))

    def remove(self, epcs: Collection[str]) -> None:
        """Remove every row of these tags."""
        self._lines = [line for line in self._lines if line.epc not in epcs]

    def comments(self) -> list[str]:
        """Return the first cell of each comment below the header."""
        return [line.cells[0] for line in self._lines if line.cells and is_comment(line.cells)]

    def replace_comments(self, old: Collection[str], new: Collection[str]) -> None:
        """Remove the `old` comments, and put the `new` ones at the end."""
        kept = [line for line in self._lines if cell_at(line.cells, 0) not in old]
        self._lines = kept + [_Line([comment]) for comment in new]

    def to_bytes(self) -> bytes:
        """Return the whole file, in UTF-8 if its own encoding cannot hold a new name."""
        dialect, text = self._dialect, io.StringIO()
        writer = csv.writer(text, delimiter=dialect.separator, lineterminator=dialect.line_end)
        for cells in (*self._titles, self.header, *(line.cells for line in self._lines)):
            writer.writerow([] if cells == [""] else cells)
        try:
            return text.getvalue().encode(dialect.encoding)
        except UnicodeError:
            return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _dialect(data: bytes, options: ReadOptions, rows: list[Row]) -> _Dialect | None:
    """Find how the file is written, or return None if no separator splits it into these rows."""
    if data.startswith(WORKBOOK_MARKS):
        return None
    encoding = options.encoding or detect_encoding(data)[0]
    line_end = "\r\n" if "\r\n" in data[:4096].decode(encoding, "ignore") else "\n"
    for separator in SEPARATORS:
        if list(split_rows(text_lines(data, encoding), separator)) == rows:
            return _Dialect(separator, encoding, line_end)
    return None


def _as_text(cell: str) -> str:
    """Keep a cell from running as a formula, but leave a negative number as it is."""
    return cell if cell.removeprefix("-").replace(".", "", 1).isdecimal() else guard(cell)


def _with_epcs(rows: list[Row], column: EpcColumn, at: int) -> list[_Line]:
    """Pair each row with its EPC, judging unusual EPCs by the whole column as reading does."""
    lines, unusual = [], []
    for _, cells in rows:
        lines.append(line := _Line(list(cells)))
        if cells and not is_comment(cells):
            line.epc = column.usual(text := cell_at(cells, at))
            if line.epc is None and (value := column.candidate(text, cells)):
                unusual.append((line, value))
    usual = {line.epc for line in lines if line.epc}
    settled = column.settle({value for _, value in unusual}, usual)
    for line, value in unusual:
        line.epc = settled.get(value)
    return lines


def own_columns(tag_list: TagList) -> list[tuple[str, Mapping[str, str]]]:
    """Return the user's own columns of a list's file, each with its cells by EPC."""
    if (source := tag_list.source) is None:
        return []
    with naming(source.name):
        table = EditableTable(read_bytes(source.path), source.options)
        ours = ["epc", "category", "category_id", "c", "info", "reader", *LAYOUT_COLUMNS]
        ours += ["antenna"] * bool(tag_list.antennas) + [MEMBERS] * bool(tag_list.panels)
        columns = list(table.other_columns(ours))
        # With --category, the file's own `category` column is not the one that optc writes.
        if table.categories.regroups:
            columns.append(("original_category", table.read("category")))
    return columns
