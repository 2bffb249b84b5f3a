"""Merging the many reads of each tag into categories."""

import re
from array import array
from collections import Counter
from itertools import count, pairwise

from reader.lists.files.category_source import OTHER
from reader.lists.files.limits import MAX_NAME_CHARS
from reader.lists.files.problems import ListError, on_lines, quote, some
from reader.lists.files.settings import Setting
from reader.lists.tag_list import Category
from reader.wording import counted
from wire.limits import MAX_CATEGORY_ID, MAX_SAMPLE_SIZE, MAX_TAGS

# A spreadsheet keeps 15 digits of a number, and fills the rest with zeros.
_ROUNDED = re.compile(r"[1-9]\d{12}(?!00)\d\d0{9}")


class Sightings:
    """The tags so far. The category "" stands for a blank cell, which any name overrides."""

    def __init__(self) -> None:
        self.category_of: dict[str, str] = {}
        self.infos: dict[str, str] = {}
        self.ids = Setting("category_id", MAX_CATEGORY_ID)
        self.sample_sizes = Setting("c", MAX_SAMPLE_SIZE)
        self._lines = array("L")  # of each tag's first read
        self._names: dict[str, str] = {"": ""}
        self._tids: dict[str, str] = {}
        self._clones: dict[str, set[str]] = {}

    def add(self, epc: str, category: str, line: int) -> None:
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

    def add_info(self, epc: str, info: str, line: int) -> None:
        if info and self.infos.setdefault(epc, info) != info:
            raise ListError(
                f"EPC {epc} has info {quote(info)} here, but {quote(self.infos[epc])} above (it "
                f"is first on line {self._first_line(epc)}). Remove one.",
                line,
            )

    def add_tid(self, epc: str, tid: str) -> None:
        if (first := self._tids.setdefault(epc, tid)) != tid:
            self._clones.setdefault(epc, {first}).add(tid)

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

    def categories(self) -> tuple[Category, ...]:
        groups: dict[str, list[str]] = {}
        for epc, name in self.category_of.items():
            groups.setdefault(name or OTHER, []).append(epc)
        if len(groups) > MAX_CATEGORY_ID:
            raise _too_many_categories(None)
        ids, sizes = self.ids.values, self.sample_sizes.values
        taken = {ids[name] for name in groups if name in ids}
        free = (number for number in count(1) if number not in taken)
        return tuple(
            Category(name, ids.get(name) or next(free), tuple(epcs), sizes.get(name))
            for name, epcs in groups.items()
        )

    def doubts(self) -> list[str]:
        """Warnings about tags that were read, but perhaps not as they were meant."""
        return [*self._blank(), *self._alike(), *self._rounded(), *self._cloned()]

    def _blank(self) -> list[str]:
        pairs = zip(self._lines, self.category_of.values(), strict=True)
        lines = [line for line, name in pairs if not name]
        if not lines:
            return []
        return [
            f"put {counted(len(lines), 'tag')} with no category in {OTHER!r}: {on_lines(lines)}."
        ]

    def _alike(self) -> list[str]:
        spellings = Counter(name.casefold() for name in self._names)
        alike = sorted((n for n in self._names if spellings[n.casefold()] > 1), key=str.casefold)
        if not alike:
            return []
        return [f"these categories differ only in case: {some(map(quote, alike), len(alike))}."]

    def _rounded(self) -> list[str]:
        pairs = zip(self._lines, self.category_of, strict=True)
        lines = [line for line, epc in pairs if epc.endswith("0" * 9) and _ROUNDED.fullmatch(epc)]
        if not lines:
            return []
        return [f"a spreadsheet may have rounded the EPC to 15 digits on {on_lines(lines)}."]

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


def _too_many_categories(line: int | None) -> ListError:
    return ListError(
        f"there are more categories than the limit of {MAX_CATEGORY_ID:,}. "
        "Group the tags more coarsely with --category.",
        line,
    )
