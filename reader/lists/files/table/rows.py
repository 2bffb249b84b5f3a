"""Turning rows of cells, from a file of any format, into a tag list.

Rows that hold no tag are skipped, and the many reads of one tag are merged.
"""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

from reader.lists.files import cells as cell
from reader.lists.files.cells import Row, cell_at, is_comment, resembles_epc
from reader.lists.files.limits import HEAD_ROWS, MAX_NAME_CHARS, MAX_SKIPPED_ROWS
from reader.lists.files.mask_files import refuse_mask_table
from reader.lists.files.names import name_key
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import ListError, on_lines, quote, some
from reader.lists.files.table.categories import (
    OTHER,
    category_name,
    category_source,
    first_numbered,
    id_order,
    released_names,
)
from reader.lists.files.table.columns import Layout, find_layout, header_names
from reader.lists.files.table.epc_column import EpcColumn, is_cut_short
from reader.lists.files.table.extra_columns import CellReader, ExtraColumns
from reader.lists.tag_list import Category, SkippedRow, TagList
from reader.wording import counted
from wire.limits import MAX_CATEGORY_ID, MAX_TAGS

_SUMMARY_WORD = "(?:grand|sub)?totals?|sum|summary|count|unique|end|page|average|rows|records|tags"
_FILLER_WORD = "grand|tag|epcs?|reads?|items|number|of|in|all|found|file|report|inventory|time"
_SUMMARY = re.compile(
    rf"(?=.*\b(?:{_SUMMARY_WORD})\b)(?:\b(?:{_SUMMARY_WORD}|{_FILLER_WORD})\b|[\W\d])+",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_*+|:\s]{3,}|```\w*")
_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{4,30}")


def is_remark(cells: Sequence[str], *, alone: bool) -> bool:
    """Tell whether a row is a comment.

    A row that starts with `#` and no space counts only if it is `alone`, since `#1 seller` may be a
    name. A spreadsheet's error, such as `#N/A`, never counts.
    """
    marked = cells[0].lstrip().startswith("#") and not _SHEET_ERROR.fullmatch(cells[0])
    return is_comment(cells) or (alone and marked)


def is_summary(filled: Sequence[str]) -> bool:
    """Tell whether a row's filled cells are a total, a label or a ruled line."""
    if filled[0].endswith(":") or all(map(_RULE.fullmatch, filled)):
        return True
    return any(len(text) < 60 and _SUMMARY.fullmatch(text) for text in filled)


def fits_table(cells: Sequence[str], layout: Layout, head: Sequence[Row]) -> bool:
    """Tell whether a row above the header is a tag's read, and not a setting like `filter,EPC`.

    A setting is the only row up there with an EPC, and has a word that is nowhere else in its
    column.
    """
    if len(cells) != len(layout.header) or is_remark(cells, alone=True) or cells[0].endswith(":"):
        return False
    above = (row for line, row in head if line < layout.first_line)
    return sum(resembles_epc(cell_at(row, layout.epc)) for row in above) > 1 or all(
        sum(cell_at(row, column) == text for _, row in head) > 1
        for column, text in enumerate(cells)
        if column != layout.epc and text.strip()[:1].isalpha()
    )


class SkippedRows:
    """Collects the rows that could not be used, each with its reason."""

    def __init__(self) -> None:
        self.rows: list[SkippedRow] = []

    def add(self, line: int, reason: str) -> None:
        if len(self.rows) == MAX_SKIPPED_ROWS:
            raise ListError(
                f"more rows cannot be used than the limit of {MAX_SKIPPED_ROWS:,} ({reason}). "
                "Remove them, or name the right column with --epc-column.",
                line,
            )
        self.rows.append(SkippedRow(line, reason))

    def reasons(self, most: int = 4) -> str:
        """List the skipped lines by reason, naming at most `most` reasons."""
        lines: dict[str, list[int]] = {}
        rest: list[int] = []
        for row in self.rows:
            if row.reason in lines or len(lines) < most:
                lines.setdefault(row.reason, []).append(row.line)
            else:
                rest.append(row.line)
        if rest:
            lines["other reasons"] = rest
        return "; ".join(f"{on_lines(numbers)} ({reason})" for reason, numbers in lines.items())


# A spreadsheet keeps 15 digits of a number, and fills the rest with zeros.
_ROUNDED = re.compile(r"[1-9]\d{12}(?!00)\d\d0{9}")
_MANY_OTHERS = 25


class MergedReads:
    """Merges the reads of a file into one entry for each tag, with its category.

    The category "" stands for a blank cell, which a name in any other row of the tag overrides.
    """

    def __init__(self) -> None:
        self.category_of: dict[str, str] = {}
        self._lines = array("L")  # of each tag's first read
        self._names: dict[str, str] = {"": ""}

    def add(self, epc: str, category: str, line: int) -> None:
        """Add one read, or raise ListError if the tag is already in another category."""
        name = self._names.get(category)
        if name is None:
            name = self._new_name(category, line)
        known = self.category_of.get(epc)
        if known is None:
            if len(self._lines) == MAX_TAGS:
                raise ListError(f"there are more tags than the limit of {MAX_TAGS:,}.", line)
            self._lines.append(line)
        elif known and name and known != name:
            raise ListError(
                f"EPC {epc} is in category {quote(name)} here, but in {quote(known)} on line "
                f"{self._first_line(epc)}. Remove one, or group the tags another way with "
                "--category.",
                line,
            )
        if not known:
            self.category_of[epc] = name

    def remove_last(self) -> None:
        self.category_of.popitem()
        self._lines.pop()

    def _new_name(self, name: str, line: int) -> str:
        if len(name) > MAX_NAME_CHARS:
            raise ListError(
                f"the category's name is longer than the limit of {MAX_NAME_CHARS} characters. "
                "Shorten it, or choose another column with --category.",
                line,
            )
        if len(self._names) > MAX_CATEGORY_ID:
            raise _too_many_categories(line)
        self._names[name] = name
        return name

    def _first_line(self, epc: str) -> int:
        return self._lines[list(self.category_of).index(epc)]

    def sort_by_line(self) -> None:
        """Put the tags in the order of their first reads in the file."""
        lines, tags = self._lines, list(self.category_of.items())
        self.category_of = dict(tags[i] for i in sorted(range(len(tags)), key=lines.__getitem__))
        self._lines = array("L", sorted(lines))

    def categories(self, extras: ExtraColumns, released: Iterable[str]) -> tuple[Category, ...]:
        """Make the categories. Those with no ID take the lowest free IDs, the `released` first."""
        groups: dict[str, list[str]] = {}
        for epc, name in self.category_of.items():
            groups.setdefault(name or OTHER, []).append(epc)
        if len(groups) > MAX_CATEGORY_ID:
            raise _too_many_categories(None)
        ids = {name: number for name, number in extras.ids.values.items() if name in groups}
        taken = set(ids.values())
        free = (number for number in count(1) if number not in taken)
        for name in id_order(released, groups):
            if name not in ids:
                ids[name] = next(free)
        sizes = extras.sample_sizes.values
        return tuple(
            Category(name, ids[name], tuple(members), sizes.get(name))
            for name, members in groups.items()
        )

    def doubts(self) -> list[str]:
        """Return warnings about tags that were read, but perhaps not as they were meant."""
        return [
            *self._blank_category_warnings(),
            *self._similar_name_warnings(),
            *self._rounding_warnings(),
        ]

    def unclassed(self) -> list[str]:
        """Return a warning if many tags fell into `other`, because their EPCs have no class."""
        others = sum(name == OTHER for name in self.category_of.values())
        if others <= _MANY_OTHERS:
            return []
        return [
            f"{others:,} tags are in the one category {OTHER!r}, of which a survey draws only a "
            "few. Give the list a category column, or group them with --category prefix:BITS."
        ]

    def _blank_category_warnings(self) -> list[str]:
        pairs = zip(self._lines, self.category_of.values(), strict=True)
        lines = [line for line, name in pairs if not name]
        if not lines:
            return []
        return [
            f"put {counted(len(lines), 'tag')} with no category in {OTHER!r}: {on_lines(lines)}."
        ]

    def _similar_name_warnings(self) -> list[str]:
        spellings = Counter(_simplified_name(name) for name in self._names if name)
        alike = sorted(
            (n for n in self._names if n and spellings[_simplified_name(n)] > 1),
            key=_simplified_name,
        )
        if not alike:
            return []
        in_case = len(set(map(str.casefold, alike))) == len(set(map(_simplified_name, alike)))
        how = "case" if in_case else "case, width or a full stop at the end"
        return [f"these categories differ only in {how}: {some(map(quote, alike), len(alike))}."]

    def _rounding_warnings(self) -> list[str]:
        pairs = zip(self._lines, self.category_of, strict=True)
        lines = [line for line, epc in pairs if epc.endswith("0" * 9) and _ROUNDED.fullmatch(epc)]
        if not lines:
            return []
        return [f"a spreadsheet may have rounded the EPC to 15 digits on {on_lines(lines)}."]


def _simplified_name(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(". \N{IDEOGRAPHIC FULL STOP}")


def _too_many_categories(line: int | None) -> ListError:
    return ListError(
        f"there are more categories than the limit of {MAX_CATEGORY_ID:,}. "
        "Group the tags more coarsely with --category.",
        line,
    )


_HEAD_CELLS = 100_000


def read_table(rows: Iterator[Row], options: ReadOptions, unended_digits: str = "") -> TagList:
    """Make a tag list from rows of cells.

    Its warnings and errors do not name the file yet. If the file stops in the middle of a line,
    `unended_digits` are the hex digits that it stops with.
    """
    head: list[Row] = []
    size = 0
    for row in rows:
        if any(map(cell.trim, row[1])):
            head.append(row)
            size += len(row[1]) + sum(map(len, row[1])) // 50
            if len(head) == HEAD_ROWS or size > _HEAD_CELLS:
                break
    refuse_mask_table(cells for _, cells in head)
    layout = find_layout(head, options.epc_column, options.category)
    table = _TableReader(layout, EpcColumn(layout, head, options), options)
    last = head[0]
    for row in chain(head[1:], rows):
        table.read_row(*last)
        last = row
    table.read_last_row(*last, unended_digits)
    return table.finish(head)


class _PendingTag(NamedTuple):
    """A row whose EPC can be judged only when the whole column has been seen."""

    value: str
    name: str | None  # None where the EPC gives the category
    extras: tuple[tuple[CellReader, str], ...]


class _TableReader:
    """Takes the rows of a table one at a time, and makes the tag list in `finish`."""

    def __init__(self, layout: Layout, epcs: EpcColumn, options: ReadOptions) -> None:
        self._option = options.category
        self._epcs = epcs
        self._tags = MergedReads()
        self._extras = ExtraColumns(options.fields, options.date_order)
        self._skipped = SkippedRows()
        self._pending: dict[_PendingTag, int] = {}  # with the line of the first read
        self._above: list[Row] = []
        self._use_layout(layout)
        self._first_table = layout, self._source, self._readers

    def _use_layout(self, layout: Layout) -> None:
        self._layout = layout
        self._source = category_source(layout, self._option)
        self._readers = list(self._extras.readers(layout).items())
        self._names: dict[str, str] = {}  # A cache by cell, since a few names fill most rows.

    def read_row(self, line: int, cells: list[str]) -> None:
        layout = self._layout
        epc = self._epcs.usual(cell_at(cells, layout.epc))
        if line < layout.first_line:
            self._above += [(line, cells)] * cell.resembles_epc(cell_at(cells, layout.epc))
        elif epc is None:
            self._read_other_row(line, cells)
        elif layout.epc and is_comment(cells):
            self._skipped.add(line, "commented out")
        else:
            if len(cells) < layout.width:
                cells = cells + [""] * (layout.width - len(cells))
            name = self._name(line, cells)
            self._tags.add(epc, self._source.of_epc(epc) if name is None else name, line)
            for column, read in self._readers:
                read(epc, self._tags.category_of[epc] or OTHER, cells[column], line)

    def read_last_row(self, line: int, cells: list[str], unended_digits: str) -> None:
        """Read the file's last row, but skip it if the file stops in the middle of its EPC."""
        digits = cell.hex_digits(cell_at(cells, self._layout.epc)) or ""
        ends_there = unended_digits and digits.endswith(unended_digits)
        pending = (row.value.lstrip("=x") for row in self._pending)
        if ends_there and is_cut_short(digits, chain(self._tags.category_of, pending)):
            self._skipped.add(line, "the file ends in the middle of this EPC")
        else:
            self.read_row(line, cells)

    def _name(self, line: int, cells: Sequence[str]) -> str | None:
        """Return the name in a row's category column, or None if the EPC gives the category."""
        if self._source.column is None:
            return None
        if len(cells) > len(self._layout.header) > 0:
            self._refuse_overflow(line, cells)
        text = cells[self._source.column]
        name = self._names.get(text)
        if name is None:
            name = category_name(text, all_quoted=cells[self._layout.epc].lstrip()[0] in "\"'")
            if len(self._names) < _HEAD_CELLS and len(text) < 100:
                self._names[text] = name
        return name

    def _refuse_overflow(self, line: int, cells: Sequence[str]) -> None:
        """Refuse a row with more cells than the header, which a separator in a name causes."""
        width = len(self._layout.header)
        if any(map(cell.trim, cells[width:])):
            raise ListError(
                f"the row has {len(cells)} cells, but the header has {width}. If a name holds "
                'the separator, put it in "quotes"; else name every column.',
                line,
            )

    def _read_other_row(self, line: int, cells: list[str]) -> None:
        """Read a row with no 96-bit EPC: another EPC, a header, a remark, or a row to skip."""
        layout, text = self._layout, cell_at(cells, self._layout.epc)
        if len(text) >= 16 and not is_comment(cells) and self._defer(line, cells):
            return
        filled = [each for each in map(cell.trim, cells) if each]
        if not filled or self._read_header(line, cells):
            return
        if is_remark(cells, alone=layout.epc == 0 or len(filled) == 1):
            return
        if not any(map(cell.resembles_epc, filled)) and is_summary(filled):
            return
        # A spreadsheet saves whole rows, so a short one with a label first is some other figure.
        if layout.epc > 0 and len(cells) < len(layout.header) and len(text) < 5:
            self._skipped.add(line, cell.why_no_epc(text))
        elif not self._defer(line, cells):
            self._skipped.add(line, self._epcs.reject(text, line))

    def _defer(self, line: int, cells: list[str]) -> bool:
        """Keep a row for later if it may hold an EPC, and tell whether it may."""
        if (value := self._epcs.candidate(cell_at(cells, self._layout.epc), cells)) is None:
            return False
        cells = cells + [""] * (self._layout.width - len(cells))
        extras = tuple((read, cells[column]) for column, read in self._readers)
        try:
            self._pending.setdefault(_PendingTag(value, self._name(line, cells), extras), line)
        except ListError as error:
            self._skipped.add(line, str(error))
        if len(self._pending) > MAX_TAGS:
            raise ListError(f"there are more tags than the limit of {MAX_TAGS:,}.", line)
        return True

    def _read_pending(self) -> None:
        """Judge the rows that were kept for later, and add those that hold EPCs."""
        tags = self._tags
        settled = self._epcs.settle({row.value for row in self._pending}, tags.category_of)
        # If the list has 96-bit tags, it is useful for those alone, so a fault in one of these rows
        # only skips that row.
        lenient = bool(tags.category_of)
        clashed = self._source.regroups or any(each.clash for each in self._extras.settings)
        for (value, name, extras), line in self._pending.items():
            if (epc := settled.get(value)) is None:
                self._skipped.add(line, self._epcs.doubt(value, line))
                continue
            known = len(tags.category_of)
            try:
                tags.add(epc, self._source.of_epc(epc) if name is None else name, line)
                for read, text in extras:
                    read(epc, tags.category_of[epc] or OTHER, text, line)
                if lenient and not clashed:
                    self._extras.raise_clash()
            except ListError as error:
                if not lenient or known == MAX_TAGS:
                    raise
                if len(tags.category_of) > known:
                    tags.remove_last()
                self._skipped.add(line, str(error))
        self._skipped.rows.sort(key=lambda row: row.line)
        if self._pending:
            tags.sort_by_line()

    def _read_header(self, line: int, cells: list[str]) -> bool:
        """Tell whether a row is the header again, and if so adopt its order of columns.

        Exports that were joined into one file repeat their header, not always in the same order.
        """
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
        self._use_layout(replace(old, header=names, epc=keys.index(epc_key), width=len(names)))
        if had_column != (self._source.column is not None):
            raise ListError(
                "a second table starts here, and only one of the two has a category column. "
                "Give both one, or use --category gtin.",
                line,
            )
        return True

    def _read_above_header(self, head: Sequence[Row]) -> None:
        """Add the tags that stand above the header.

        Earlier releases skipped them, so they are added last and take no other category's ID.
        """
        self._layout, self._source, self._readers = self._first_table
        self._pending = {}
        for line, cells in self._above:
            if usual := self._epcs.usual(cells[column := self._layout.epc]):
                cells[column] = cell.raw_uri(usual)
            if not (fits_table(cells, self._layout, head) and self._defer(line, cells)) and usual:
                self._skipped.add(line, "above the header")
        self._read_pending()

    def finish(self, head: Sequence[Row]) -> TagList:
        tags, skipped, layout = self._tags, self._skipped, self._layout
        released = first_numbered(tags.category_of, self._source)
        self._read_pending()
        released += released_names(tags.category_of, self._source)
        self._read_above_header(head)
        by_class = self._source.column is None and not self._option
        if not tags.category_of:
            raise ListError(
                f"there is no usable EPC in {layout.describe(layout.epc)}"
                + (f": {skipped.reasons()}" if skipped.rows else "")
                + ". If the EPCs are in another column, name it with --epc-column."
            )
        warnings = [*self._epcs.warnings]
        if skipped.rows:
            warnings.append(f"skipped {counted(len(skipped.rows), 'row')}: {skipped.reasons()}.")
        warnings += self._extras.finish(regrouped=self._source.regroups)
        if not layout.header and layout.width > 1 and self._option is None:
            warnings.append(
                f"there is no header, so only the EPCs in column {layout.epc + 1} were read. "
                "If a column holds categories, give --category its number."
            )
        categories, known = tags.categories(self._extras, released), len(set(released))
        return TagList(
            categories,
            tuple(tags.category_of),
            self._extras.infos,
            tuple(skipped.rows),
            (*warnings, *tags.doubts(), *(tags.unclassed() if by_class else ())),
            *self._extras.storage.finish(),
            self._extras.fields,
            self._extras.antennas(tags.category_of),
            frozenset(range(known + 1, len(categories) + 1) if self._source.by_class else ()),
            self._extras.heard_by,
        )
