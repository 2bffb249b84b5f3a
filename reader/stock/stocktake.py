"""From the tags in range to a tag list."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from reader.interrogator.contract import Interrogator
from reader.lists.files.table.categories import default_category
from reader.lists.tag_list import Category, TagList, is_epc
from reader.result import FORMAT
from wire.errors import LinkError


@dataclass(frozen=True)
class Stocktake:
    """`tag_list` is in EPC order, in default categories.

    `other_lengths` has the EPCs that no list can hold: empty ones, and those of part of a word.
    `error` is set when the link failed part-way.
    """

    tag_list: TagList
    other_lengths: tuple[str, ...] = ()
    error: str | None = None

    def rows(self) -> list[tuple[str, str]]:
        """Each EPC with the name of its category."""
        owners = self.tag_list.category_by_epc()
        return [(epc, owners[epc].name) for epc in self.tag_list.epcs]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "tags": [{"epc": epc, "category": name} for epc, name in self.rows()],
            "other_lengths": list(self.other_lengths),
            "error": self.error,
        }


def take_stock(access: Interrogator, progress: Callable[[int], object] | None = None) -> Stocktake:
    """`progress` is called with the number of tags found so far."""
    found: set[str] = set()
    error = None
    try:
        for tag in access.sweep():
            found.add(tag.epc)
            if progress:
                progress(len(found))
    except LinkError as failure:
        error = str(failure)
    epcs = sorted(epc for epc in found if is_epc(epc))
    groups: dict[str, list[str]] = {}
    for epc in epcs:
        groups.setdefault(default_category(epc), []).append(epc)
    categories = tuple(
        Category(name, number, tuple(members))
        for number, (name, members) in enumerate(groups.items(), start=1)
    )
    return Stocktake(TagList(categories, tuple(epcs)), tuple(sorted(found.difference(epcs))), error)
