"""What the reader knows before a survey: which tags should be there, and in which category."""

import copy
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING

from reader.lists.fields.spec import Fields
from reader.lists.layout import MemoryLayout, Panels
from wire.errors import InputError
from wire.limits import MAX_CATEGORY_ID, MAX_EPC_BITS, MAX_INFO_WORDS, MAX_SAMPLE_SIZE, MAX_TAGS

if TYPE_CHECKING:
    from reader.lists.files.options import ReadOptions

is_epc = re.compile(f"[0-9A-F]{{24}}|(?:[0-9A-F]{{4}}){{1,{MAX_EPC_BITS // 16}}}").fullmatch
is_info = re.compile(f"(?:[0-9A-Fa-f]{{4}}){{1,{MAX_INFO_WORDS}}}").fullmatch


@dataclass(frozen=True)
class Category:
    """The tags P_k of one category. EPCs are whole words of upper-case hex, each listed once."""

    name: str
    id: int
    epcs: tuple[str, ...]
    sample_size: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"A category's name must be some text, not {self.name!r}.")
        self._check_number("id", self.id, MAX_CATEGORY_ID)
        if self.sample_size is not None:
            self._check_number("sample_size", self.sample_size, MAX_SAMPLE_SIZE)
        if isinstance(self.epcs, str) or not isinstance(self.epcs, Iterable):
            raise InputError(f"Category {self.name!r}: epcs must be a tuple of EPCs.")
        object.__setattr__(self, "epcs", tuple(self.epcs))
        if not self.epcs:
            raise InputError(f"Category {self.name!r} has no tags.")
        for epc in self.epcs:
            if not isinstance(epc, str) or not is_epc(epc):
                raise InputError(
                    f"Category {self.name!r}: an EPC is 1 to {MAX_EPC_BITS // 16} words of 4 "
                    f"upper-case hex digits (usually 24 digits), not {epc!r}."
                )
        _refuse_repeats(f"Category {self.name!r}: EPC", self.epcs)

    def _check_number(self, what: str, value: object, most: int) -> None:
        if not isinstance(value, Integral) or not 1 <= int(value) <= most:
            raise InputError(
                f"Category {self.name!r}: {what} must be from 1 to {most:,}, not {value!r}."
            )


@dataclass(frozen=True, slots=True)
class SkippedRow:
    line: int
    reason: str


@dataclass(frozen=True)
class ListSource:
    """The file that a list was read from, and how, so that it can be read again or amended."""

    path: str
    name: str  # as the user gave it, for messages
    options: "ReadOptions"
    products: Mapping[str, str]  # the name of each GTIN
    digest: bytes = b""  # of the bytes that were read


@dataclass(frozen=True)
class TagList:
    """Categories in order of first appearance, and `epcs` in the file's order.

    `infos` is what emulated tags store, by EPC, where the file says. No survey reads it, but
    an audit expects it.
    `layout` and `panels` are what `provision` has recorded, or the file's own columns say.
    `antennas` has the antenna that hears a tag best, by EPC, where the file says.
    `readers` has the URL of the reader that hears it, likewise.
    `source` is the file that the list was read from, if it was an ordinary file.
    `new_ids` are those of the categories that earlier releases left in `other`.
    """

    categories: tuple[Category, ...]
    epcs: tuple[str, ...]
    infos: Mapping[str, str] = field(default_factory=dict)
    skipped: tuple[SkippedRow, ...] = ()
    warnings: tuple[str, ...] = ()
    layout: MemoryLayout = field(default_factory=MemoryLayout)
    panels: Panels | None = None
    fields: Fields | None = None  # what the information words hold
    antennas: Mapping[str, int] = field(default_factory=dict)
    new_ids: frozenset[int] = field(default=frozenset(), compare=False)
    readers: Mapping[str, str] = field(default_factory=dict)
    source: ListSource | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "categories", tuple(self.categories))
        object.__setattr__(self, "epcs", tuple(self.epcs))
        if len(self.epcs) > MAX_TAGS:
            raise InputError(f"A list has at most {MAX_TAGS:,} tags, not {len(self.epcs):,}.")
        _refuse_repeats("Category ID", [category.id for category in self.categories])
        _refuse_repeats("Category name", [category.name for category in self.categories])
        members = [epc for category in self.categories for epc in category.epcs]
        unlisted = _refuse_repeats("EPC", members)
        unlisted.difference_update(self.epcs)
        if unlisted or len(members) != len(self.epcs):
            raise InputError("A list's epcs must be those of its categories. Use TagList.of().")
        for info in set(self.infos.values()):
            if not isinstance(info, str) or not is_info(info):
                raise InputError(
                    f"An info is 1 to {MAX_INFO_WORDS} words of 4 hex digits, not {info!r}."
                )

    @classmethod
    def of(cls, *categories: Category) -> "TagList":
        return cls(categories, tuple(epc for category in categories for epc in category.epcs))

    def category_by_epc(self) -> dict[str, Category]:
        return {epc: category for category in self.categories for epc in category.epcs}

    def with_warnings(self, warnings: Iterable[str]) -> "TagList":
        """Like `dataclasses.replace`, but without checking a million tags again."""
        other = copy.copy(self)
        object.__setattr__(other, "warnings", tuple(warnings))
        return other

    def read_from(self, source: ListSource | None) -> "TagList":
        """The same list, with another `source`."""
        other = copy.copy(self)
        object.__setattr__(other, "source", source)
        return other

    def laid_out(self, layout: MemoryLayout, panels: Panels | None) -> "TagList":
        other = copy.copy(self)
        object.__setattr__(other, "layout", layout)
        object.__setattr__(other, "panels", panels)
        return other


def _refuse_repeats(what: str, values: Sequence[Hashable]) -> set[Hashable]:
    distinct = set(values)
    if len(distinct) < len(values):
        [(repeated, _)] = Counter(values).most_common(1)
        raise InputError(f"{what} {repeated!r} is listed more than once.")
    return distinct
