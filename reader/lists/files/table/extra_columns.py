"""Reading every named column of a tag list besides the EPC and the category.

These columns hold a tag's information, the values of `--fields`, and the memory layout that
`provision` adds to a list. `ExtraColumns.readers` lists them all.
"""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import asdict
from decimal import Context
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

from reader.lists.fields.kinds import Date, Number, Text
from reader.lists.fields.spec import Fields, InfoField
from reader.lists.fields.spelling import days_by_order, in_doubt, numbers_by_mark, parse_date
from reader.lists.files.cells import NOTHING, hex_digits, trim, unguard, unwrap
from reader.lists.files.names import name_key
from reader.lists.files.problems import ListError, quote, some
from reader.lists.files.table.columns import Layout
from reader.lists.layout import MemoryLayout, Panels
from reader.lists.tag_list import TagList
from wire.errors import InputError
from wire.limits import MAX_CATEGORY_ID, MAX_INFO_WORDS, MAX_SAMPLE_SIZE

CellReader = Callable[[str, str, str, int], None]  # takes the EPC, its category, the cell and line
Cells = tuple[tuple[str, str], ...]  # each with the name of its field


class FieldColumns:
    """Reads the columns that are named after `--fields`, and encodes each row into `infos`.

    A cell such as 03/02/2027 or 1,250 can be read in two ways. Its row waits until `finish`, when
    the other cells of the column have shown which way is meant.
    """

    def __init__(self, fields: Fields, infos: dict[str, str], date_order: str | None) -> None:
        self._fields, self._infos, self._date_order = fields, infos, date_order
        self._row: dict[str, str] = {}
        self._words = lru_cache(maxsize=4096)(self._encode)  # tags alike share one string
        self._ambiguous = lru_cache(maxsize=4096)(self._note_convention)
        self._types = {f.name: f.type for f in fields if isinstance(f.type, Date | Number)}
        # The date orders or decimal marks that each column's unambiguous cells show.
        self._conventions = {name: set[str]() for name in self._types}
        self._waiting: list[tuple[str, Cells, int]] = []

    def readers(self, layout: Layout, taken: Mapping[int, object]) -> dict[int, CellReader]:
        """Return a reader for each field's column, leaving out the columns that are `taken`.

        They must be called in this order, and after the reader of the `info` column.
        """
        found = {layout.find(each.name): each.name for each in self._fields}
        columns = [i for i in found if i is not None and i not in taken and i != layout.epc]
        names = [found[column] for column in columns]
        return {i: partial(self._note, found[i], found[i] == names[-1]) for i in columns}

    def _note(self, name: str, last: bool, epc: str, _category: str, cell: str, line: int) -> None:
        self._row[name] = cell
        if last:
            row, self._row = tuple(self._row.items()), {}
            if sum(self._ambiguous(*each) for each in row if each[0] in self._types):
                self._waiting.append((epc, row, line))
            else:
                self._store(epc, row, line)

    def _note_convention(self, name: str, cell: str) -> bool:
        """Note which date order or decimal mark a cell shows, and tell whether it is ambiguous."""
        kind, text = self._types[name], unwrap(cell)
        meanings = numbers_by_mark(text) if isinstance(kind, Number) else days_by_order(text)
        if len(meanings) == 1:
            self._conventions[name].update(meanings)
        if isinstance(kind, Number):
            return in_doubt(text, whole=kind.whole)
        return len(set(meanings.values())) > 1

    def finish(self) -> list[str]:
        """Read the ambiguous cells as the rest of their column is written, and return warnings."""
        shown = {
            name: min(habits) for name, habits in self._conventions.items() if len(habits) == 1
        }

        @lru_cache(maxsize=4096)
        def settled(name: str, cell: str) -> str:
            if name not in self._types or not self._ambiguous(name, cell):
                return cell
            if isinstance(self._types[name], Date):
                return str(parse_date(unwrap(cell), shown.get(name, self._date_order)))
            if name not in shown:
                return cell  # It stays ambiguous, and is refused when its row is stored.
            return f"{numbers_by_mark(unwrap(cell))[shown[name]].normalize(Context()):f}"

        for epc, row, line in self._waiting:
            cells = []
            for name, cell in row:
                try:
                    cells.append((name, settled(name, cell)))
                except InputError as error:
                    cure = "or give --date-order dmy or mdy"
                    raise ListError(f"{name} {quote(cell)} {error}, {cure}.", line) from None
            self._store(epc, tuple(cells), line)
        return [
            f"read {name} as {order}, which its own dates show, in spite of --date-order."
            for name, order in shown.items()
            if isinstance(self._types[name], Date) and self._date_order not in (None, order)
        ]

    def _store(self, epc: str, row: Cells, line: int) -> None:
        try:
            info = self._words(row, self._infos.get(epc))
        except InputError as error:
            raise ListError(f"{error}.", line) from None
        if info:
            self._infos[epc] = info

    def _encode(self, row: Cells, known: str | None) -> str | None:
        """Return a row's field values as hex words of information, or None if it gives none.

        If the tag's information is already `known`, from the `info` column or an earlier row, that
        is returned instead. InputError is raised if the row contradicts it, or if nothing is known
        and the row gives only some of the fields.
        """
        cells = dict(row)
        texts = {f.name: _text(f, cells[f.name]) for f in self._fields if f.name in cells}
        given = [each for each in self._fields if texts.get(each.name)]
        if known:
            for each in given:
                if each.encode(texts[each.name]) != each.digits(known):
                    raise InputError(
                        f"{each.name} is {quote(texts[each.name])} here, but this tag's info, "
                        f"or an earlier row, makes it {each.shown(known)}. Remove one"
                    )
            return known
        if not given:
            return None
        for each in self._fields:
            if each not in given and not (isinstance(each.type, Text) and each.name in texts):
                raise InputError(
                    f"there is a {given[0].name} but no {each.name}. Give a tag every field of "
                    "--fields or none, each in a column that has no other meaning in a list"
                )
        return self._fields.encode(texts)


def _text(field: InfoField, cell: str) -> str:
    if isinstance(field.type, Text):
        return unguard(trim(cell))
    return "" if (text := unwrap(cell)).lower() in NOTHING else text


MEMBERS, IN_NO_PANEL = "panels", "none"
_LAYOUT = tuple(asdict(MemoryLayout()))
_PANELS = {"panel_count": "count", "panel_c": "c", "panel_address": "address"}
LAYOUT_COLUMNS = (*_LAYOUT, *_PANELS)
_NUMBER = re.compile(r"([0-9]{1,9})(?:[.,]0{1,2})?")
_MEMBERSHIP = re.compile(r"[0-9]{1,3}(?:\.0)?(?: +[0-9]{1,3})*")


class LayoutColumns:
    """Reads the columns that `provision` adds, which say where things are in the tags' memory.

    Every column but `panels` holds one value for the whole list, which any row may leave blank.
    """

    def __init__(self) -> None:
        self._values: dict[str, tuple[Any, str, int]] = {}
        self._members: dict[str, tuple[int, ...]] = {}

    def readers(
        self, has: Callable[[str], bool]
    ) -> dict[str, Callable[[str, str, str, int], None]]:
        """Return a reader for each column by name. `has` tells whether the header has a column."""
        readers: dict[str, Callable[[str, str, str, int], None]]
        readers = {name: partial(self._note, name) for name in LAYOUT_COLUMNS}
        # Without `panel_address`, a column named `panels` is about something else.
        return readers | {MEMBERS: self._note_members} if has("panel_address") else readers

    def _note(self, name: str, _epc: str, _category: str, cell: str, line: int) -> None:
        first = self._values.get(name)
        if (first and first[1] == cell) or not (text := unwrap(cell).lower()):
            return
        number = _NUMBER.fullmatch(text)
        if not (number or name == "info_bank"):
            raise ListError(f"{name} must be a whole number, not {quote(text)}.", line)
        value = int(number[1]) if number else text
        if first and first[0] != value:
            raise ListError(
                f"{name} is {value} here, but {first[0]} on line {first[2]}. It is one value for "
                "the whole list.",
                line,
            )
        self._values.setdefault(name, (value, cell, line))

    def _note_members(self, epc: str, _category: str, cell: str, line: int) -> None:
        text = unwrap(cell).lower()
        if text == IN_NO_PANEL:
            self._members[epc] = ()
        elif _MEMBERSHIP.fullmatch(text):
            self._members[epc] = tuple(int(float(number)) - 1 for number in text.split())
        elif text:
            raise ListError(
                f"{MEMBERS} must be numbers with spaces between, or {IN_NO_PANEL}, "
                f"not {quote(text)}.",
                line,
            )

    def finish(self) -> tuple[MemoryLayout, Panels | None]:
        """Return the layout and the panels that the columns gave."""
        values = {name: value for name, (value, _, _) in self._values.items()}
        stated = {field: values[name] for name, field in _PANELS.items() if name in values}
        if stated and len(stated) < len(_PANELS):
            raise ListError(f"the columns {', '.join(_PANELS)} go together, and one is empty.")
        try:
            layout = MemoryLayout(**{name: values[name] for name in _LAYOUT if name in values})
            panels = Panels(**stated, members=self._members) if stated else None
        except InputError as error:
            raise ListError(f"in the columns that say where things are stored, {error}.") from None
        return MemoryLayout().overridden(layout), panels


def written_columns(tag_list: TagList) -> Iterator[tuple[str, Callable[[str], object]]]:
    """Yield the columns that record a list's layout: a name, and a function from EPC to cell."""

    def always(value: object) -> Callable[[str], object]:
        return lambda _: value

    usual = asdict(MemoryLayout())
    for name, value in asdict(tag_list.layout).items():
        if value != usual[name]:
            yield name, always(value)
    if panels := tag_list.panels:
        members = panels.members

        def membership(epc: str) -> str | None:
            numbers = " ".join(str(panel + 1) for panel in members.get(epc, ()))
            return numbers or (IN_NO_PANEL if epc in members else None)

        yield MEMBERS, membership
        yield from ((name, always(getattr(panels, field))) for name, field in _PANELS.items())


_WHOLE = re.compile(r"\+?(\d{1,9})(?:[.,]0{1,2})?|([1-9]\d?[,' \xa0\u202f]\d{3})")
_ANTENNA_COLUMN = re.compile(r"(?:.*antenna|ant)(?:id|port|no|num|number)?")
_RENAME = "Correct it, or rename the column if it means something else."


class ExtraColumns:
    """Collects what all these columns say, as the rows are read."""

    def __init__(self, fields: Fields | None, date_order: str | None) -> None:
        self.ids = CategoryNumberColumn("category_id", MAX_CATEGORY_ID)
        self.sample_sizes = CategoryNumberColumn("c", MAX_SAMPLE_SIZE)
        self.settings = (self.ids, self.sample_sizes)
        self.infos: dict[str, str] = {}
        self.fields = fields
        self._values = FieldColumns(fields, self.infos, date_order) if fields else None
        self.storage = LayoutColumns()
        self.heard_by: dict[str, str] = {}  # the reader that the list names for each EPC
        self._tids: dict[str, str] = {}
        self._clones: dict[str, set[str]] = {}
        self._reads: dict[int, Counter[str]] = defaultdict(Counter)  # of each EPC, by antenna

    def readers(self, layout: Layout) -> dict[int, CellReader]:
        """Return a reader for each column of this header that has a meaning, by its index."""
        by_name: dict[str, CellReader] = {each.column: each.note for each in self.settings}
        by_name |= {"info": self._note_info, "reader": self._note_reader}
        by_name |= self.storage.readers(lambda name: layout.find(name) is not None)
        found = {i: read for name, read in by_name.items() if (i := layout.find(name)) is not None}
        tids = [i for i, name in enumerate(layout.header) if name_key(name) == "tid"]
        found |= dict.fromkeys(tids[:1], self._note_tid)
        found |= self._values.readers(layout, found) if self._values else {}
        ports = [i for i, n in enumerate(layout.header) if _ANTENNA_COLUMN.fullmatch(name_key(n))]
        return dict.fromkeys(ports[:1], self._note_antenna) | found

    def antennas(self, listed: Container[str]) -> dict[str, int]:
        """Return, for each listed tag, the antenna that most of its rows name."""
        best: dict[str, int] = {}
        for antenna, reads in sorted(self._reads.items()):
            for epc, count in reads.items():
                if epc in listed and (epc not in best or count > self._reads[best[epc]][epc]):
                    best[epc] = antenna
        return best

    def raise_clash(self) -> None:
        """Raise the error for any ID or sample size that clashes, and forget it."""
        for setting in self.settings:
            if clash := setting.clash:
                setting.clash = None
                raise clash

    def finish(self, *, regrouped: bool) -> list[str]:
        """Raise ListError if IDs or sample sizes clash, and return the warnings.

        If the user has `regrouped` the tags, a column that clashes is ignored with a warning.
        """
        warnings = self._values.finish() if self._values else []
        self.ids.require_distinct()
        for setting in self.settings:
            if setting.clash and not regrouped:
                raise setting.clash
            if setting.clash:
                setting.values.clear()
                warnings.append(
                    f"ignored the column {quote(setting.column)}, which belongs to the file's own "
                    "categories and not to those of --category."
                )
        return warnings + self._cloned()

    def _note_info(self, epc: str, _category: str, cell: str, line: int) -> None:
        info = parse_info(cell, line)
        if info and self.infos.setdefault(epc, info) != info:
            raise ListError(
                f"EPC {epc} has info {quote(info)} here, but {quote(self.infos[epc])} above. "
                "Remove one.",
                line,
            )

    def _note_tid(self, epc: str, _category: str, cell: str, _line: int) -> None:
        if (tid := hex_digits(cell)) and (first := self._tids.setdefault(epc, tid)) != tid:
            self._clones.setdefault(epc, {first}).add(tid)

    def _note_reader(self, epc: str, _category: str, cell: str, _line: int) -> None:
        if reader := unwrap(cell):
            self.heard_by.setdefault(epc, sys.intern(reader))

    def _note_antenna(self, epc: str, _category: str, cell: str, _line: int) -> None:
        """Count a read on an antenna. This is only a hint, so an unusable cell is ignored."""
        if (text := unwrap(cell)).isdecimal() and len(text) < 5 and int(text):
            self._reads[int(text)][epc] += 1

    def _cloned(self) -> list[str]:
        """Warn of EPCs that were read with several TIDs, and so belong to several tags."""
        # A shorter read of the same TID is no other tag.
        counts = {
            epc: 1 + sum(not b.startswith(a) for a, b in pairwise(sorted(tids)))
            for epc, tids in self._clones.items()
        }
        clones = [f"{epc} has {n} TIDs" for epc, n in counts.items() if n > 1]
        if not clones:
            return []
        return [
            f"EPC {some(clones, len(clones), 3)}. Tags that share an EPC count as one, and "
            "their replies collide."
        ]


class CategoryNumberColumn:
    """Reads a column that gives each category one number, such as its ID or its sample size.

    Rows that disagree do not raise at once. The error is kept in `clash`.
    """

    def __init__(self, column: str, most: int) -> None:
        self.column = column
        self.values: dict[str, int] = {}
        self.clash: ListError | None = None
        self._most = most
        self._first: dict[str, tuple[str, int]] = {}

    def note(self, _epc: str, category: str, cell: str, line: int) -> None:
        """Read one row's cell."""
        first = self._first.get(category)
        if first and first[0] == cell:
            return
        text = unwrap(cell)
        if text.lower() in NOTHING:
            return
        match = _WHOLE.fullmatch(text)
        value = int(match[1] or re.sub(r"\D", "", match[2])) if match else 0
        if not 1 <= value <= self._most:
            raise ListError(
                f"{self.column} must be a whole number from 1 to {self._most:,}, "
                f"not {quote(text)}. {_RENAME}",
                line,
            )
        if first is None:
            self._first[category] = cell, line
            self.values[category] = value
        elif value != self.values[category] and not self.clash:
            self.clash = ListError(
                f"category {quote(category)} has {self.column} {value} here, but "
                f"{self.values[category]} on line {first[1]}. Make them agree, or give "
                f"--category the column that tells them apart, which may be {self.column} itself.",
                line,
            )

    def require_distinct(self) -> None:
        """Record a clash if two categories have the same number."""
        owners: dict[int, str] = {}
        for category, value in self.values.items():
            if (owner := owners.setdefault(value, category)) != category and not self.clash:
                self.clash = ListError(
                    f"{self.column} {value} is given to {quote(category)} here, and to "
                    f"{quote(owner)} on line {self._first[owner][1]}. Give each category its "
                    f"own, or group by it with --category {self.column}.",
                    self._first[category][1],
                )


def parse_info(cell: str, line: int) -> str:
    """Return an `info` cell as upper-case hex words, or empty text for a blank cell."""
    info = _info(cell)
    if info is None:
        raise ListError(
            f"info must be 1 to {MAX_INFO_WORDS} words of 4 hex digits, not {quote(cell)} "
            f"(spreadsheets drop leading zeros). {_RENAME}",
            line,
        )
    return info


@lru_cache(maxsize=1024)  # so that the tags of a category share one string
def _info(cell: str) -> str | None:
    if unwrap(cell).lower() in NOTHING:
        return ""
    digits = hex_digits(cell)
    return digits if digits and len(digits) % 4 == 0 and len(digits) <= 4 * MAX_INFO_WORDS else None
