"""What provisioning would change on each tag, and what came of it."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from reader.lists.tag_list import TagList
from reader.result import FORMAT


class TagState(StrEnum):
    CORRECT = "correct"  # it already held what the list says
    TO_WRITE = "to-write"
    WRITTEN = "written"  # and read back
    ABSENT = "absent"
    FAILED = "failed"


@dataclass(frozen=True)
class TagChange:
    """`before` and `after` are User memory from word 0 to the last word that the list sets."""

    epc: str
    category: str
    category_id: int
    state: TagState
    before: str | None = None
    after: str | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Provisioning:
    """Every listed tag, and the `unlisted` ones in range, which are never written.

    `error` is set when the link failed while tags were being written. `tag_list` is the list
    to survey with from now on: it holds the layout and the panels.
    """

    tags: tuple[TagChange, ...]
    unlisted: tuple[str, ...] = ()
    error: str | None = None
    tag_list: TagList | None = field(default=None, repr=False, compare=False)
    unheard: int = 0  # about how many of the absent tags may be in reach after all

    def having(self, *states: TagState) -> list[TagChange]:
        return [tag for tag in self.tags if tag.state in states]

    @property
    def foreign(self) -> list[TagChange]:
        """The tags that would lose words that are not blank, and hold no ID of this list."""
        if self.tag_list is None:
            return []
        ids = {f"{category.id:04X}" for category in self.tag_list.categories}
        id_digit = 4 * self.tag_list.layout.id_address

        def loses_data(before: str, after: str) -> bool:
            pairs = ((before[at : at + 4], after[at : at + 4]) for at in range(0, len(after), 4))
            lost = any(old not in (new, "0000", "FFFF") for old, new in pairs)
            return lost and before[id_digit : id_digit + 4] not in ids

        waiting = self.having(TagState.TO_WRITE)
        return [tag for tag in waiting if loses_data(tag.before or "", tag.after or "")]

    @property
    def complete(self) -> bool:
        """Whether every listed tag now holds what the list says."""
        return len(self.having(TagState.CORRECT, TagState.WRITTEN)) == len(self.tags)

    def to_json(self) -> dict[str, Any]:
        tags = tuple(map(asdict, self.tags))
        whole = {"format": FORMAT, "tags": tags, "unlisted": self.unlisted, "error": self.error}
        return whole | {"unheard": self.unheard}
