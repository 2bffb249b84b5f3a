"""Finding the header, and the column that holds the EPCs."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from reader.lists.files.cells import (
    Row,
    base64_epc,
    cell_at,
    hex_digits,
    is_comment,
    parse_epc,
    resembles_epc,
    trim,
    unwrap,
)
from reader.lists.files.gs1 import KEY_LACKS, is_gtin
from reader.lists.files.names import (
    EPC_NAME,
    GTIN_NAME,
    NOT_EPC_NAME,
    OTHER_ID_NAME,
    SURE_NAME,
    name_key,
)
from reader.lists.files.problems import ListError, quote, some

_COMMENT_MARK = re.compile(r"\s*(#+|//+)\s*(?=\S)")
_NUMBER = re.compile(r"[0-9]{1,4}")
_FIGURE = re.compile(r"[-+]?\d")
_MAX_TITLES_WITH_EPCS = 10


@dataclass(frozen=True)
class Layout:
    """The shape of a table.

    Attributes:
        header: The names of the columns. It is empty if the table has no header.
        first_line: The first line of data. Only titles and the header are above it.
        epc: The index of the column that holds the EPCs.
        width: The number of columns.
    """

    header: tuple[str, ...]
    first_line: int
    epc: int
    width: int

    def find(self, *names: str) -> int | None:
        """Return the column with the first of these names that the header has, or None."""
        for name in names:
            found = _named(self.header, name)
            if len(found) > 1:
                raise ListError(
                    f"columns {found[0] + 1} and {found[1] + 1} are both named {quote(name)}. "
                    "Rename one, or give --category or --epc-column its number."
                )
            if found:
                return found[0]
        return None

    def choose(self, wanted: str, option: str) -> int:
        """Return the column that an option asks for, by name or by number from 1."""
        if (found := self.find(wanted)) is not None:
            return found
        if _NUMBER.fullmatch(wanted) and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        names = some(map(quote, self.header), len(self.header), 20)
        have = f"The columns are {names}" if self.header else "There is no header"
        raise ListError(
            f"there is no column {quote(wanted)}. {have}; give {option} "
            f"{'one of them, or ' if self.header else ''}a number from 1 to {self.width}."
        )

    def describe(self, column: int) -> str:
        """Name a column for a message, as in "column 2 ('epc')"."""
        name = self.header[column] if column < len(self.header) else ""
        return f"column {column + 1}" + (f" ({quote(name)})" if name else "")


def header_names(cells: Sequence[str]) -> tuple[str, ...]:
    """Read a row as column names. A header may be a comment, or have a separator of its own."""
    if not any(map(trim, cells[1:])):
        cells = re.split(r"[,;\t|]", cells[0])
    mark = _COMMENT_MARK.match(cells[0])
    return tuple(map(unwrap, [cells[0][mark.end() if mark else 0 :], *cells[1:]]))


def find_layout(head: Sequence[Row], epc_column: str | None, category: str | None) -> Layout:
    """Find a table's header and its column of EPCs, from its first rows that are not blank."""
    if not head:
        raise ListError("there is nothing in it.")
    data = [row for row in head if _is_data(row[1])]
    header = head[0] if head[0][0] == 0 else None
    header = header or _named_header(head, data, epc_column) or _header_above(head, data, category)
    if header:
        names, first_line = header_names(header[1]), header[0] + 1
    else:
        names, first_line = (), _first_table_line(head, data)
    rows = [cells for line, cells in head if line >= first_line and not _is_remark(cells)]
    layout = Layout(names, first_line, 0, max([len(names), *map(len, rows)]))
    epc = layout.choose(epc_column, "--epc-column") if epc_column else _epc_column(layout, rows)
    return Layout(names, first_line, epc, layout.width)


def _named(header: Sequence[str], name: str) -> list[int]:
    exact = [i for i, cell in enumerate(header) if cell == name]
    key = name_key(name)
    return exact or [i for i, cell in enumerate(header) if key and name_key(cell) == key]


def _is_remark(cells: Sequence[str]) -> bool:
    """Tell whether a row is a comment or a label such as `Last tag:`, which may name an EPC."""
    return is_comment(cells) or trim(cells[0]).endswith(":")


def _is_data(cells: Sequence[str]) -> bool:
    return not _is_remark(cells) and any(map(resembles_epc, cells))


def _named_header(head: Sequence[Row], data: Sequence[Row], wanted: str | None) -> Row | None:
    """Find the header by the name of its EPC column. If several rows qualify, take the fullest."""
    data_lines = {line for line, _ in data}
    best: Row | None = None
    most_names = passed = 0
    for line, cells in head:
        if line in data_lines:
            if best or (passed := passed + 1) > _MAX_TITLES_WITH_EPCS:
                break
            continue
        names = header_names(cells)
        asked = _named(names, wanted) if wanted and not wanted.isdigit() else []
        sure = asked or [i for i, name in enumerate(names) if SURE_NAME.fullmatch(name_key(name))]
        below = data[passed : passed + _MAX_TITLES_WITH_EPCS]
        filled = any(resembles_epc(cell_at(row, i)) for i in sure for _, row in below)
        # Below a row with an EPC, "Tag" or "No EPC" is more likely a failed read.
        likely = not passed and (asked or _may_be_header(names, data))
        if (filled or likely) and (count := sum(map(bool, names))) >= most_names:
            best, most_names = (line, cells), count
    return best


def _may_be_header(names: Sequence[str], data: Sequence[Row]) -> bool:
    keys = [name_key(name) for name in names if name]
    if "epc" in keys:
        return True
    # "EPC report" above a wider table is a title, and "Tags,3" a summary.
    wide = len(keys) > 1 or not data or sum(map(bool, data[0][1])) == 1
    return wide and any(map(EPC_NAME.fullmatch, keys)) and not any(map(_FIGURE.match, names))


def _header_above(head: Sequence[Row], data: Sequence[Row], category: str | None) -> Row | None:
    """Find a header that names no EPC column: the nearest wide row of words above the data."""
    if not data:
        return next((row for row in head if _names_gtin(header_names(row[1]))), None)
    wanted = category or "category"
    for line, cells in reversed([row for row in head if row[0] < data[0][0]]):
        names = [name for name in header_names(cells) if name]
        if len(names) > 1 and _named(names, wanted) and not wanted.isdigit():
            return line, cells
        wide = len(names) >= min(2, sum(map(bool, data[0][1])))
        if wide and not any(map(_FIGURE.match, names)) and not names[0].endswith(":"):
            return line, cells
    return None


def _names_gtin(header: Sequence[str]) -> bool:
    return any(GTIN_NAME.fullmatch(name_key(name)) for name in header)


def _start_with_gtins(rows: Sequence[Sequence[str]]) -> bool:
    return 2 * sum(is_gtin(unwrap(row[0])) for row in rows) > len(rows)


def _first_table_line(head: Sequence[Row], data: Sequence[Row]) -> int:
    """Find where a table with no header starts: at the first row as wide as its first tag's."""
    width = len((data or head)[0][1])
    return next(line for line, cells in head if len(cells) == width)


def _epc_column(layout: Layout, rows: Sequence[Sequence[str]]) -> int:
    """Choose the column of EPCs by the columns' names and contents, or raise ListError."""
    keys = [name_key(cell_at(layout.header, i)) for i in range(layout.width)]
    allowed = [i for i, key in enumerate(keys) if not NOT_EPC_NAME.fullmatch(key)]
    exact = [i for i in allowed if keys[i] == "epc"]
    named = [i for i in allowed if EPC_NAME.fullmatch(keys[i])]

    def holding(test: Callable[[str], object], columns: Sequence[int]) -> list[int]:
        return [i for i in columns if any(i < len(row) and test(row[i]) for row in rows)]

    full = holding(parse_epc, allowed)
    if candidates := [i for i in full if i in exact] or holding(hex_digits, exact):
        return _only_one(layout, rows, candidates)
    if exact and full:
        raise ListError(
            f"{layout.describe(exact[0])} holds no EPC, but {layout.describe(full[0])} may. "
            f"If so, add --epc-column {full[0] + 1}."
        )
    # A column of spoilt EPCs must not lose to a sound one of something else.
    if full:
        return _only_one(layout, rows, sorted({*full, *holding(resembles_epc, named)}))
    unnamed = [i for i in allowed if not OTHER_ID_NAME.fullmatch(keys[i])]
    sure = [i for i in named if SURE_NAME.fullmatch(keys[i])]
    for candidates in (exact, holding(resembles_epc, named), holding(hex_digits, sure)):
        if candidates:
            return _only_one(layout, rows, holding(_long_hex, candidates) or candidates[:1])
    if candidates := holding(resembles_epc, unnamed):
        return _only_one(layout, rows, holding(_long_hex, candidates) or candidates[:1])
    gtins = _names_gtin(layout.header) or (not named and _start_with_gtins(rows))
    if gtins and not holding(base64_epc, sure):
        raise ListError(
            f"this lists GTINs, not EPCs: {KEY_LACKS}. Export the EPCs in hex or as URIs, or "
            "read them from the tags with `optc inventory`."
        )
    if named:
        return (sure or named)[0]
    raise ListError(
        "no column holds an EPC (usually 24 hex digits). If one does, name it with --epc-column."
    )


def _long_hex(cell: str) -> str | None:
    return hex_digits(cell) if resembles_epc(cell) else None


def _only_one(layout: Layout, rows: Sequence[Sequence[str]], candidates: Sequence[int]) -> int:
    """Return the fullest of the candidate columns, or raise ListError if they disagree.

    Columns that give the same EPCs, for instance as hex and as URIs, do not disagree.
    """
    usual = any(parse_epc(cell_at(row, i)) for row in rows for i in candidates)
    parse = parse_epc if usual else _long_hex
    values = {i: [parse(cell_at(row, i)) for row in rows] for i in candidates}
    best = max(candidates, key=lambda i: sum(map(bool, values[i])))
    for other in candidates:
        differs = any(a and a != b for a, b in zip(values[other], values[best], strict=True))
        unread = not any(values[other]) and not any("urn:" in cell_at(r, other) for r in rows)
        if other != best and (differs or unread):
            first, second = sorted((best, other))
            raise ListError(
                f"both {layout.describe(first)} and {layout.describe(second)} may hold the EPC. "
                f"Choose with --epc-column {first + 1} or --epc-column {second + 1}."
            )
    return best
