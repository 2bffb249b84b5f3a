"""Merging the many reads of each tag into categories."""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable
from itertools import count

from reader.lists.files.limits import MAX_NAME_CHARS
from reader.lists.files.problems import ListError, on_lines, quote, some
from reader.lists.files.table.categories import OTHER
from reader.lists.files.table.extra_columns import ExtraColumns
from reader.lists.files.table.numbering import id_order
from reader.lists.tag_list import Category
from reader.wording import counted
from wire.limits import MAX_CATEGORY_ID, MAX_TAGS

# A spreadsheet keeps 15 digits of a number, and fills the rest with zeros.
_ROUNDED = re.compile(r"[1-9]\d{12}(?!00)\d\d0{9}")
_MANY_OTHERS = 25


class MergedReads:
    """The tags so far. The category "" stands for a blank cell, which any name overrides."""

    def __init__(self) -> None:
        self.category_of: dict[str, str] = {}
        self._lines = array("L")  # of each tag's first read
        self._names: dict[str, str] = {"": ""}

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
        lines, tags = self._lines, list(self.category_of.items())
        self.category_of = dict(tags[i] for i in sorted(range(len(tags)), key=lines.__getitem__))
        self._lines = array("L", sorted(lines))

    def categories(self, extras: ExtraColumns, released: Iterable[str]) -> tuple[Category, ...]:
        """Categories with no ID take the lowest free ones, the `released` before the rest."""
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
        """Warnings about tags that were read, but perhaps not as they were meant."""
        return [*self._blank(), *self._alike(), *self._rounded()]

    def unclassed(self) -> list[str]:
        """A warning, where the EPCs alone give the categories."""
        others = sum(name == OTHER for name in self.category_of.values())
        if others <= _MANY_OTHERS:
            return []
        return [
            f"{others:,} tags are in the one category {OTHER!r}, of which a survey draws only a "
            "few. Give the list a category column, or group them with --category prefix:BITS."
        ]

    def _blank(self) -> list[str]:
        pairs = zip(self._lines, self.category_of.values(), strict=True)
        lines = [line for line, name in pairs if not name]
        if not lines:
            return []
        return [
            f"put {counted(len(lines), 'tag')} with no category in {OTHER!r}: {on_lines(lines)}."
        ]

    def _alike(self) -> list[str]:
        spellings = Counter(_plain(name) for name in self._names if name)
        alike = sorted((n for n in self._names if n and spellings[_plain(n)] > 1), key=_plain)
        if not alike:
            return []
        in_case = len(set(map(str.casefold, alike))) == len(set(map(_plain, alike)))
        how = "case" if in_case else "case, width or a full stop at the end"
        return [f"these categories differ only in {how}: {some(map(quote, alike), len(alike))}."]

    def _rounded(self) -> list[str]:
        pairs = zip(self._lines, self.category_of, strict=True)
        lines = [line for line, epc in pairs if epc.endswith("0" * 9) and _ROUNDED.fullmatch(epc)]
        if not lines:
            return []
        return [f"a spreadsheet may have rounded the EPC to 15 digits on {on_lines(lines)}."]


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(". \N{IDEOGRAPHIC FULL STOP}")


def _too_many_categories(line: int | None) -> ListError:
    return ListError(
        f"there are more categories than the limit of {MAX_CATEGORY_ID:,}. "
        "Group the tags more coarsely with --category.",
        line,
    )
