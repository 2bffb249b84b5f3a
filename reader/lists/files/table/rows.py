"""From rows of cells, wherever they came from, to a tag list."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from reader.lists.files import cells as cell
from reader.lists.files.cells import Row, cell_at, is_comment
from reader.lists.files.limits import HEAD_ROWS
from reader.lists.files.mask_files import refuse_mask_table
from reader.lists.files.names import name_key
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import ListError
from reader.lists.files.table.categories import (
    OTHER,
    category_name,
    category_source,
)
from reader.lists.files.table.columns import Layout, find_layout, header_names
from reader.lists.files.table.epc_column import EpcColumn
from reader.lists.files.table.extra_columns import ExtraColumns
from reader.lists.files.table.field_columns import CellReader
from reader.lists.files.table.lookalikes import is_cut_short
from reader.lists.files.table.merged_reads import MergedReads
from reader.lists.files.table.numbering import first_numbered, released_names
from reader.lists.files.table.skipped_rows import SkippedRows, fits_table, is_remark, is_summary
from reader.lists.tag_list import TagList
from reader.wording import counted
from wire.limits import MAX_TAGS

_HEAD_CELLS = 100_000


def read_table(rows: Iterator[Row], options: ReadOptions, unended_digits: str = "") -> TagList:
    """The warnings of the result, like the errors, do not name the file yet.

    `unended_digits` are those with which the file stops in the middle of a line, if it does.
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
    table = _Table(layout, EpcColumn(layout, head, options), options)
    last = head[0]
    for row in chain(head[1:], rows):
        table.read_row(*last)
        last = row
    table.read_last_row(*last, unended_digits)
    return table.finish(head)


class _Pending(NamedTuple):
    """What a row says of a tag whose EPC is settled only when the whole column has been seen."""

    value: str
    name: str | None  # None where the EPC gives the category
    extras: tuple[tuple[CellReader, str], ...]


class _Table:
    def __init__(self, layout: Layout, epcs: EpcColumn, options: ReadOptions) -> None:
        self._option = options.category
        self._epcs = epcs
        self._tags = MergedReads()
        self._extras = ExtraColumns(options.fields, options.date_order)
        self._skipped = SkippedRows()
        self._pending: dict[_Pending, int] = {}  # with the line of the first read
        self._above: list[Row] = []
        self._use(layout)
        self._first_table = layout, self._source, self._readers

    def _use(self, layout: Layout) -> None:
        self._layout = layout
        self._source = category_source(layout, self._option)
        self._readers = list(self._extras.readers(layout).items())
        self._names: dict[str, str] = {}  # by cell, as the same few come a million times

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
        digits = cell.hex_digits(cell_at(cells, self._layout.epc)) or ""
        ends_there = unended_digits and digits.endswith(unended_digits)
        pending = (row.value.lstrip("=x") for row in self._pending)
        if ends_there and is_cut_short(digits, chain(self._tags.category_of, pending)):
            self._skipped.add(line, "the file ends in the middle of this EPC")
        else:
            self.read_row(line, cells)

    def _name(self, line: int, cells: Sequence[str]) -> str | None:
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
        """A bare separator in a name would cut the name short, or shift the columns."""
        width = len(self._layout.header)
        if any(map(cell.trim, cells[width:])):
            raise ListError(
                f"the row has {len(cells)} cells, but the header has {width}. If a name holds "
                'the separator, put it in "quotes"; else name every column.',
                line,
            )

    def _read_other_row(self, line: int, cells: list[str]) -> None:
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
        if (value := self._epcs.candidate(cell_at(cells, self._layout.epc), cells)) is None:
            return False
        cells = cells + [""] * (self._layout.width - len(cells))
        extras = tuple((read, cells[column]) for column, read in self._readers)
        try:
            self._pending.setdefault(_Pending(value, self._name(line, cells), extras), line)
        except ListError as error:
            self._skipped.add(line, str(error))
        if len(self._pending) > MAX_TAGS:
            raise ListError(f"there are more tags than the limit of {MAX_TAGS:,}.", line)
        return True

    def _read_pending(self) -> None:
        tags = self._tags
        settled = self._epcs.settle({row.value for row in self._pending}, tags.category_of)
        # A list is of use for its 96-bit tags alone, so a fault in another row does not stop it.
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

    def _read_above_header(self, head: Sequence[Row]) -> None:
        """Last, so that their categories take no ID that was given while they were skipped."""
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
