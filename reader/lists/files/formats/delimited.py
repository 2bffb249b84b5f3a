"""Splitting lines of text into cells, at commas, tabs or another separator."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from reader.lists.files.cells import Row, even_hex, parse_epc, resembles_epc
from reader.lists.files.formats.decoding import Line
from reader.lists.files.limits import MAX_COLUMNS, MAX_LINE_CHARS
from reader.lists.files.problems import ListError

SEPARATORS = (",", ";", "\t", "|")
_ALIGNED = "  "  # columns lined up with spaces, whose cells may hold single ones
_ALIGNED_GAP = re.compile(r"\s{2,}")
_MAX_CELL_LINES = 50


def detect_separator(lines: Sequence[str]) -> tuple[str, int]:
    """Return the separator that isolates an EPC on the most lines, and how many lines that is."""

    def score(separator: str) -> tuple[int, int, int]:
        rows = [split_line(line, separator)[:MAX_COLUMNS] for line in lines]
        exact = sum(any(map(parse_epc, row)) for row in rows)
        near = 0 if exact else sum(max(map(_epc_likeness, row), default=0) for row in rows)
        # Rows of a bare EPC suit every separator, so look at how the other lines split.
        return exact, near, sum(len(row) > 1 for row in rows) if separator in SEPARATORS else 0

    present = [s for s in (*SEPARATORS, _ALIGNED, " ") if s == "," or any(s in t for t in lines)]
    scores = {separator: score(separator) for separator in present}
    best = max(scores, key=scores.__getitem__)
    return best, scores[best][0]


def splits_at_colons(lines: Sequence[str], separator: str) -> bool:
    """Tell whether splitting at colons isolates an EPC, where `separator` does not.

    Colons are tried last, because they also stand between the bytes of an EPC and in times.
    """

    def has_epc(separator: str) -> bool:
        rows = (split_line(line, separator)[:MAX_COLUMNS] for line in lines)
        return any(_epc_likeness(cell) == 2 for row in rows for cell in row)

    in_uris = any("urn:" in line.lower() or "://" in line for line in lines)
    return not in_uris and has_epc(":") and not has_epc(separator)


def _epc_likeness(cell: str) -> int:
    """Score a cell: 2 for a clean EPC of any length, 1 for something like one, else 0.

    An EPC with the next cells run on scores only 1, so the separator that cuts them off wins.
    """
    return resembles_epc(cell) and 1 + bool(even_hex(cell))


def split_line(text: str, separator: str) -> list[str]:
    """Split one line into cells, respecting quotes."""
    if separator == _ALIGNED:
        return _ALIGNED_GAP.split(text.strip())
    if separator == " ":
        text = text.strip()
    if '"' in text and (cells := _quoted(text, separator, strict=False)) is not None:
        return cells
    return text.split(None if separator == " " else separator)


def split_rows(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """Split lines into rows. A quoted cell may run over several lines."""
    source = iter(lines)
    ahead: deque[Line] = deque()
    plain = separator in SEPARATORS
    while line := (ahead.popleft() if ahead else next(source, None)):
        number, text = line
        if plain and '"' not in text:
            cells = text.split(separator)
        elif plain and _leaves_quote_open(text, separator):
            cells = _across_lines(text, separator, ahead, source) or text.split(separator)
        else:
            cells = split_line(text, separator)
        if len(cells) > MAX_COLUMNS:
            if any(cells[MAX_COLUMNS:]):
                raise ListError(f"more columns than the limit of {MAX_COLUMNS:,}.", number)
            del cells[MAX_COLUMNS:]  # a spreadsheet's empty ones
        yield number, cells


def _quoted(text: str, separator: str, *, strict: bool) -> list[str] | None:
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=strict))
    except csv.Error:
        return None


def _leaves_quote_open(text: str, separator: str) -> bool:
    return text.count('"') % 2 == 1 and _quoted(text, separator, strict=True) is None


def _across_lines(
    text: str, separator: str, ahead: deque[Line], source: Iterator[Line]
) -> list[str] | None:
    """Return the row whose quoted cell runs over the next lines, or None if the quote is stray."""
    parts, quotes, size = [text], 1, len(text)
    while quotes % 2:
        if len(ahead) < len(parts) and (line := next(source, None)):
            ahead.append(line)
        if len(ahead) < len(parts) or len(parts) > _MAX_CELL_LINES or size > MAX_LINE_CHARS:
            return None
        parts.append(ahead[len(parts) - 1][1])
        quotes += parts[-1].count('"')
        size += len(parts[-1])
    cells = _quoted("\n".join(parts), separator, strict=True)
    # Two stray quotes look like one long cell, and would swallow the tags between them.
    if cells is None or any(_holds_rows(cell, separator) for cell in cells):
        return None
    for _ in parts[1:]:
        ahead.popleft()
    return cells


def _holds_rows(cell: str, separator: str) -> bool:
    if "\n" not in cell or parse_epc(cell):
        return False
    return any(map(parse_epc, cell.replace("\n", separator).split(separator)))
