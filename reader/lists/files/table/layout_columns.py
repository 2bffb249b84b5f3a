"""The columns that `provision` adds to a list: where things are in memory, and the panels."""

import re
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

from reader.lists.files.cells import unwrap
from reader.lists.files.problems import ListError, quote
from reader.lists.layout import MemoryLayout, Panels
from reader.lists.tag_list import TagList
from wire.errors import InputError

MEMBERS, IN_NO_PANEL = "panels", "none"
_LAYOUT = tuple(asdict(MemoryLayout()))
_PANELS = {"panel_count": "count", "panel_c": "c", "panel_address": "address"}
LAYOUT_COLUMNS = (*_LAYOUT, *_PANELS)
_NUMBER = re.compile(r"([0-9]{1,9})(?:[.,]0{1,2})?")
_MEMBERSHIP = re.compile(r"[0-9]{1,3}(?:\.0)?(?: +[0-9]{1,3})*")


class LayoutColumns:
    """All but `panels` hold one value for the whole list, which any row may leave blank."""

    def __init__(self) -> None:
        self._values: dict[str, tuple[Any, str, int]] = {}
        self._members: dict[str, tuple[int, ...]] = {}

    def readers(
        self, has: Callable[[str], bool]
    ) -> dict[str, Callable[[str, str, str, int], None]]:
        readers: dict[str, Callable[[str, str, str, int], None]]
        readers = {name: partial(self._note, name) for name in LAYOUT_COLUMNS}
        # On its own, a column of that name is about something else.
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
    """The columns that a list needs to be read back with its layout, each with a tag's cell."""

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
