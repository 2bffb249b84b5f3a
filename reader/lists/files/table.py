"""From rows of cells, wherever they came from, to a tag list."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from reader.lists.files import cells as cell
from reader.lists.files.category_source import OTHER, category_name, category_source
from reader.lists.files.cells import Row, parse_epc
from reader.lists.files.columns import (
    Layout,
    cell_at,
    find_layout,
    header_names,
    is_comment,
    name_key,
)
from reader.lists.files.limits import HEAD_ROWS, MAX_SKIPPED_ROWS
from reader.lists.files.problems import ListError, on_lines, quote
from reader.lists.files.settings import parse_info
from reader.lists.files.sightings import Sightings
from reader.lists.tag_list import SkippedRow, TagList
from reader.wording import counted

_HEAD_CELLS = 100_000
_SUMMARY_WORD = "(?:grand|sub)?totals?|sum|summary|count|unique|end|page|average|rows|records|tags"
_FILLER_WORD = "grand|tag|epcs?|reads?|items|number|of|in|all|found|file|report|inventory|time"
_SUMMARY = re.compile(
    rf"(?=.*\b(?:{_SUMMARY_WORD})\b)(?:\b(?:{_SUMMARY_WORD}|{_FILLER_WORD})\b|[\W\d])+",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_*+|:\s]{3,}|```\w*")
_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{4,30}")


def read_table(rows: Iterator[Row], category: str | None, epc_column: str | None) -> TagList:
    """The warnings of the result, like the errors, do not name the file yet."""
    head: list[Row] = []
    size = 0
    for row in rows:
        if any(map(cell.trim, row[1])):
            head.append(row)
            size += len(row[1]) + sum(map(len, row[1])) // 50
            if len(head) == HEAD_ROWS or size > _HEAD_CELLS:
                break
    table = _Table(find_layout(head, epc_column, category), category)
    for line, cells in chain(head, rows):
        table.read_row(line, cells)
    return table.finish()


class _Table:
    def __init__(self, layout: Layout, category: str | None) -> None:
        self._option = category
        self._tags = Sightings()
        self._skipped: list[SkippedRow] = []
        self._use(layout)

    def _use(self, layout: Layout) -> None:
        self._layout = layout
        self._source = category_source(layout, self._option)
        self._info = layout.find("info")
        self._tid = next((i for i, n in enumerate(layout.header) if name_key(n) == "tid"), None)
        self._settings = [
            (column, setting)
            for setting in (self._tags.ids, self._tags.sample_sizes)
            if (column := layout.find(setting.column)) is not None
        ]
        self._names: dict[str, str] = {}  # by cell, as the same few come a million times

    def read_row(self, line: int, cells: list[str]) -> None:
        layout = self._layout
        epc = parse_epc(cell_at(cells, layout.epc))
        if line < layout.first_line:
            if epc:
                self._skip(line, "above the header")
        elif epc is None:
            self._read_other_row(line, cells)
        elif layout.epc and is_comment(cells):
            self._skip(line, "commented out")
        else:
            self._read_tag(line, cells + [""] * (layout.width - len(cells)), epc)

    def _read_tag(self, line: int, cells: list[str], epc: str) -> None:
        tags, column = self._tags, self._source.column
        if column is None:
            name = self._source.of_epc(epc)
        else:
            self._refuse_overflow(line, cells)
            name = self._name(cells[column], cells[self._layout.epc])
        tags.add(epc, name, line)
        for column, setting in self._settings:
            setting.note(tags.category_of[epc] or OTHER, cells[column], line)
        if self._info is not None:
            tags.add_info(epc, parse_info(cells[self._info], line), line)
        if self._tid is not None and (tid := cell.hex_digits(cells[self._tid])):
            tags.add_tid(epc, tid)

    def _name(self, text: str, epc_cell: str) -> str:
        name = self._names.get(text)
        if name is None:
            name = category_name(text, all_quoted=epc_cell.lstrip()[0] in "\"'")
            if len(self._names) < _HEAD_CELLS and len(text) < 100:
                self._names[text] = name
        return name

    def _refuse_overflow(self, line: int, cells: Sequence[str]) -> None:
        """A bare separator in a name would cut the name short, or shift the columns."""
        width = len(self._layout.header)
        if width and len(cells) > width and any(map(cell.trim, cells[width:])):
            raise ListError(
                f"the row has {len(cells)} cells, but the header has {width}. If a name holds "
                'the separator, put it in "quotes"; else name every column.',
                line,
            )

    def _read_other_row(self, line: int, cells: list[str]) -> None:
        filled = [text for text in map(cell.trim, cells) if text]
        if not filled or self._read_header(line, cells):
            return
        text = cell_at(cells, self._layout.epc)
        if is_comment(cells) or self._starts_comment(cells[0], len(filled)):
            return
        if not any(map(cell.resembles_epc, filled)) and _is_summary(filled):
            return
        # A spreadsheet saves whole rows, so a short one with a label first is some other figure.
        labelled = self._layout.epc > 0 and len(cells) < len(self._layout.header)
        if (damage := cell.spreadsheet_damage(text)) and not (labelled and len(text) < 5):
            raise ListError(
                f"{damage}. Export the list again, and format or import the EPC column as text; "
                "if the EPCs are in another column, name it with --epc-column.",
                line,
            )
        self._skip(line, cell.why_no_epc(text))

    def _starts_comment(self, first: str, filled: int) -> bool:
        """Not every `#` does: `#1 seller` may be a name, and `#N/A` is a failed look-up."""
        alone = self._layout.epc == 0 or filled == 1
        return alone and first.lstrip().startswith("#") and not _SHEET_ERROR.fullmatch(first)

    def _read_header(self, line: int, cells: list[str]) -> bool:
        """Joined exports repeat their header, and not always in the same order."""
        old = self._layout
        names = header_names(cells)
        keys = [name_key(name) for name in names]
        old_keys = [name_key(name) for name in old.header]
        epc_key = cell_at(old_keys, old.epc) or "epc"
        if epc_key not in keys:
            return False
        if not old.header or keys == old_keys:
            return True
        if len(set(keys) & set(old_keys) - {""}) < min(2, len(old_keys)):
            return False
        had_column = self._source.column is not None
        self._use(replace(old, header=names, epc=keys.index(epc_key), width=len(names)))
        if had_column != (self._source.column is not None):
            raise ListError(
                "a second table starts here, and only one of the two has a category column. "
                "Give both one, or use --category gtin.",
                line,
            )
        return True

    def _skip(self, line: int, reason: str) -> None:
        if len(self._skipped) == MAX_SKIPPED_ROWS:
            raise ListError(
                f"more rows cannot be used than the limit of {MAX_SKIPPED_ROWS:,} ({reason}). "
                "Remove them, or name the right column with --epc-column.",
                line,
            )
        self._skipped.append(SkippedRow(line, reason))

    def finish(self) -> TagList:
        tags, skipped = self._tags, self._skipped
        if not tags.category_of:
            raise ListError(
                f"there is no 96-bit EPC in {self._layout.describe(self._layout.epc)}"
                + (f": {_reasons(skipped)}" if skipped else "")
                + ". If the EPCs are in another column, name it with --epc-column."
            )
        warnings = [f"skipped {counted(len(skipped), 'row')}: {_reasons(skipped)}."] * bool(skipped)
        tags.ids.require_distinct()
        for setting in (tags.ids, tags.sample_sizes):
            if setting.clash and not self._source.regroups:
                raise setting.clash
            if setting.clash:
                setting.values.clear()
                warnings.append(
                    f"ignored the column {quote(setting.column)}, which belongs to the file's own "
                    "categories and not to those of --category."
                )
        if not self._layout.header and self._layout.width > 1 and self._option is None:
            warnings.append(
                f"there is no header, so only the EPCs in column {self._layout.epc + 1} were read. "
                "If a column holds categories, give --category its number."
            )
        return TagList(
            tags.categories(),
            tuple(tags.category_of),
            tags.infos,
            tuple(skipped),
            (*warnings, *tags.doubts()),
        )


def _is_summary(filled: Sequence[str]) -> bool:
    if filled[0].endswith(":") or all(map(_RULE.fullmatch, filled)):
        return True
    return any(len(text) < 60 and _SUMMARY.fullmatch(text) for text in filled)


def _reasons(skipped: Sequence[SkippedRow], most: int = 4) -> str:
    lines: dict[str, list[int]] = {}
    rest: list[int] = []
    for row in skipped:
        if row.reason in lines or len(lines) < most:
            lines.setdefault(row.reason, []).append(row.line)
        else:
            rest.append(row.line)
    if rest:
        lines["other reasons"] = rest
    return "; ".join(f"{on_lines(numbers)} ({reason})" for reason, numbers in lines.items())
