"""What the reader knows before a survey: which tags should be there, and in which category."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Category:
    """The tags P_k of one category. EPCs are 24 upper-case hex digits, each listed once."""

    name: str
    id: int
    epcs: tuple[str, ...]
    sample_size: int | None = None


@dataclass(frozen=True)
class SkippedRow:
    line: int
    reason: str


@dataclass(frozen=True)
class TagList:
    """Categories in order of first appearance, and `epcs` in the file's order.

    `infos` is what emulated tags store, by EPC, where the file says. No survey reads it.
    """

    categories: tuple[Category, ...]
    epcs: tuple[str, ...]
    infos: Mapping[str, str] = field(default_factory=dict)
    skipped: tuple[SkippedRow, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, *categories: Category) -> "TagList":
        return cls(categories, tuple(epc for category in categories for epc in category.epcs))

    def category_by_epc(self) -> dict[str, Category]:
        return {epc: category for category in self.categories for epc in category.epcs}
