"""Every named column besides the EPC and the category. `ExtraColumns.readers` lists them."""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Container
from functools import lru_cache
from itertools import pairwise

from reader.lists.fields.spec import Fields
from reader.lists.files.cells import NOTHING, hex_digits, unwrap
from reader.lists.files.names import name_key
from reader.lists.files.problems import ListError, quote, some
from reader.lists.files.table.columns import Layout
from reader.lists.files.table.field_columns import CellReader, FieldColumns
from reader.lists.files.table.layout_columns import LayoutColumns
from wire.limits import MAX_CATEGORY_ID, MAX_INFO_WORDS, MAX_SAMPLE_SIZE

_WHOLE = re.compile(r"\+?(\d{1,9})(?:[.,]0{1,2})?|([1-9]\d?[,' \xa0\u202f]\d{3})")
_ANTENNA_COLUMN = re.compile(r"(?:.*antenna|ant)(?:id|port|no|num|number)?")
_RENAME = "Correct it, or rename the column if it means something else."


class ExtraColumns:
    """What the columns have said so far."""

    def __init__(self, fields: Fields | None, date_order: str | None) -> None:
        self.ids = Setting("category_id", MAX_CATEGORY_ID)
        self.sample_sizes = Setting("c", MAX_SAMPLE_SIZE)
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
        """By column, for those that this header has."""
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
        """The antenna that most of each tag's rows name."""
        best: dict[str, int] = {}
        for antenna, reads in sorted(self._reads.items()):
            for epc, count in reads.items():
                if epc in listed and (epc not in best or count > self._reads[best[epc]][epc]):
                    best[epc] = antenna
        return best

    def raise_clash(self) -> None:
        """Raise a clash now, and not again in `finish`."""
        for setting in self.settings:
            if clash := setting.clash:
                setting.clash = None
                raise clash

    def finish(self, *, regrouped: bool) -> list[str]:
        """Refuse settings that clash, and give the warnings."""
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
        """It is only a hint, so a cell that is no port's number is passed over."""
        if (text := unwrap(cell)).isdecimal() and len(text) < 5 and int(text):
            self._reads[int(text)][epc] += 1

    def _cloned(self) -> list[str]:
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


class Setting:
    """A number that each category has at most one of."""

    def __init__(self, column: str, most: int) -> None:
        self.column = column
        self.values: dict[str, int] = {}
        self.clash: ListError | None = None
        self._most = most
        self._first: dict[str, tuple[str, int]] = {}

    def note(self, _epc: str, category: str, cell: str, line: int) -> None:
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
    """Whole 16-bit words in upper-case hex, or nothing."""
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
