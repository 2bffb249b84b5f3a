"""What provisioning would change on each tag, and what came of it."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from reader.lists.tag_list import TagList
from reader.result import FORMAT


class TagState(StrEnum):
    """Where one listed tag stands in provisioning.

    Attributes:
        CORRECT: The tag already held what the list says.
        TO_WRITE: The tag needs to be written, and has not been yet.
        WRITTEN: The tag was written, and the new words were read back from it.
        ABSENT: The tag was not heard.
        FAILED: The tag could not be read or written. `TagChange.problem` says why.
    """

    CORRECT = "correct"
    TO_WRITE = "to-write"
    WRITTEN = "written"
    ABSENT = "absent"
    FAILED = "failed"


@dataclass(frozen=True)
class TagChange:
    """What provisioning did, or would do, to one listed tag.

    Attributes:
        epc: The tag's EPC, in hex.
        category: The name of the tag's category.
        category_id: The ID of that category.
        state: Whether the tag was already correct, is still to be written, and so on.
        before: What User memory held, in hex, from word 0 to the last word that the list sets. None
            if it was not read.
        after: What the same words should hold after provisioning. None if that is not known.
        problem: Why the tag failed, or None.
    """

    epc: str
    category: str
    category_id: int
    state: TagState
    before: str | None = None
    after: str | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Provisioning:
    """What writing a list's category IDs and information to its tags did, or would do.

    Attributes:
        tags: The change for every listed tag.
        unlisted: The EPCs in range that are not in the list. These tags are never written.
        error: Why the link failed while tags were being written, or None.
        tag_list: The list to survey with from now on. It records the memory layout and the panels.
        unheard: About how many of the absent tags may be in reach after all.
    """

    tags: tuple[TagChange, ...]
    unlisted: tuple[str, ...] = ()
    error: str | None = None
    tag_list: TagList | None = field(default=None, repr=False, compare=False)
    unheard: int = 0

    def having(self, *states: TagState) -> list[TagChange]:
        """Return the changes of the tags that are in any of these `states`."""
        return [tag for tag in self.tags if tag.state in states]

    @property
    def foreign(self) -> list[TagChange]:
        """The tags still to be written that seem to hold another application's data.

        Writing such a tag would overwrite words that are neither 0000 nor FFFF, and the tag holds
        no category ID of this list.
        """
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
        """Return the outcome as a JSON-ready dict, without `tag_list`."""
        tags = tuple(map(asdict, self.tags))
        whole = {"format": FORMAT, "tags": tags, "unlisted": self.unlisted, "error": self.error}
        return whole | {"unheard": self.unheard}
