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
    """One category of a tag list, such as a product, with its tags.

    The paper calls it P_k.

    Attributes:
        name: The name under which results show the category.
        id: The number, 1 to 65,535, that the category's tags hold in User memory.
        epcs: The tags' EPCs, as whole words of upper-case hex, each listed once.
        sample_size: How many of its tags to sample. None leaves that to the survey's own `c`.

    Raises:
        InputError: The name is empty, a number is out of range, there are no tags, or an EPC is
            malformed or repeated.
    """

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
    """A row of a tag list's file that could not be used.

    Attributes:
        line: The row's line in the file, from 1.
        reason: Why the row was skipped.
    """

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
    """The tags that should be present, grouped into categories.

    Every survey starts from one. Get a list from a file with `read_tag_list`, or build one with
    `TagList.of`.

    Attributes:
        categories: The categories, in the order in which they first appear.
        epcs: Every tag's EPC, in the order of the file.
        infos: The information that the file gives for each EPC, in hex. Emulated tags store it, and
            an audit expects it. A survey never looks at it.
        skipped: The rows of the file that could not be used.
        warnings: What the user should know about how the file was read.
        layout: Where the tags keep their ID and information.
        panels: The panels that `provision` wrote into the tags, if it wrote any.
        fields: The names and types of the values in the information words, if they were given.
        antennas: The antenna that hears each EPC best, where the file says.
        new_ids: The IDs of the categories whose tags earlier releases put in `other`.
        readers: The URL of the reader that hears each EPC, where the file says.
        source: The file that the list was read from, and how, if it was an ordinary file.

    Raises:
        InputError: A name, an ID or an EPC is repeated, `epcs` does not match the categories, an
            info is not whole words of hex, or there are more than 2,000,000 tags.

    Examples:
        >>> milk = optc.Category("milk", 1, ["3034257BF7194E4000001A85"])
        >>> tags = optc.TagList.of(milk)
        >>> tags.category_by_epc()["3034257BF7194E4000001A85"].name
        'milk'
    """

    categories: tuple[Category, ...]
    epcs: tuple[str, ...]
    infos: Mapping[str, str] = field(default_factory=dict)
    skipped: tuple[SkippedRow, ...] = ()
    warnings: tuple[str, ...] = ()
    layout: MemoryLayout = field(default_factory=MemoryLayout)
    panels: Panels | None = None
    fields: Fields | None = None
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
        """Make a list of these categories. Raises InputError if they share a name, ID or EPC."""
        return cls(categories, tuple(epc for category in categories for epc in category.epcs))

    def category_by_epc(self) -> dict[str, Category]:
        """Return each tag's category, by its EPC."""
        return {epc: category for category in self.categories for epc in category.epcs}

    def with_warnings(self, warnings: Iterable[str]) -> "TagList":
        """Return a copy with other `warnings`, without the cost of checking every tag again."""
        other = copy.copy(self)
        object.__setattr__(other, "warnings", tuple(warnings))
        return other

    def read_from(self, source: ListSource | None) -> "TagList":
        """Return a copy with another `source`."""
        other = copy.copy(self)
        object.__setattr__(other, "source", source)
        return other

    def laid_out(self, layout: MemoryLayout, panels: Panels | None) -> "TagList":
        """Return a copy with another `layout` and other `panels`."""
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
