"""Writing category IDs and information to User memory: first what would change, then doing it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import Any

from reader.interrogator.access import LOCKED, NO_ANSWER, TOO_SMALL, WriteOrder, Written
from reader.interrogator.contract import Interrogator
from reader.lists.tag_list import Category, TagList
from reader.result import FORMAT
from wire.errors import InputError, LinkError
from wire.limits import MAX_INFO_WORDS
from wire.memory import CATEGORY_WORD, INFO_WORD

NO_USER_MEMORY = "it has no User memory"
MISMATCH = "it reads back as something else"
_ATTEMPTS = 6
_MAX_INFO_ADDRESS = 255 - MAX_INFO_WORDS  # one Read takes back at most 255 words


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

    `error` is set when the link failed while tags were being written.
    """

    tags: tuple[TagChange, ...]
    unlisted: tuple[str, ...] = ()
    error: str | None = None

    def having(self, *states: TagState) -> list[TagChange]:
        return [tag for tag in self.tags if tag.state in states]

    @property
    def complete(self) -> bool:
        """Whether every listed tag now holds what the list says."""
        return len(self.having(TagState.CORRECT, TagState.WRITTEN)) == len(self.tags)

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}


def check_info_address(info_address: int) -> None:
    if not INFO_WORD <= info_address <= _MAX_INFO_ADDRESS:
        raise InputError(
            f"--info-address must be from {INFO_WORD} to {_MAX_INFO_ADDRESS}, not {info_address}; "
            f"word {CATEGORY_WORD} holds the category ID"
        )


def find_changes(access: Interrogator, tag_list: TagList, info_address: int) -> Provisioning:
    """Read every tag in range and compare it with the list. Writes nothing."""
    check_info_address(info_address)
    memories: dict[str, str | None] = {}
    for epc, user in access.sweep(read_user=True):
        if user is not None or epc not in memories:
            memories[epc] = memories.get(epc) or user
    owners = tag_list.category_by_epc()
    changes = (
        _change(epc, owners[epc], tag_list.infos.get(epc, ""), info_address, memories)
        for epc in tag_list.epcs
    )
    return Provisioning(tuple(changes), tuple(sorted(memories.keys() - owners.keys())))


def _change(
    epc: str, category: Category, info: str, info_address: int, memories: dict[str, str | None]
) -> TagChange:
    tag = TagChange(epc, category.name, category.id, TagState.ABSENT)
    if epc not in memories:
        return tag
    memory = memories[epc]
    digits = 4 * info_address + len(info) if info else 4
    if memory is None or len(memory) < digits:
        problem = NO_ANSWER if memory is None else TOO_SMALL if memory else NO_USER_MEMORY
        return replace(tag, state=TagState.FAILED, before=memory, problem=problem)
    before = memory[:digits]
    after = f"{category.id:04X}{before[4 : digits - len(info)]}{info}"
    state = TagState.CORRECT if after == before else TagState.TO_WRITE
    return replace(tag, state=state, before=before, after=after)


def _order(tag: TagChange, info_address: int) -> WriteOrder:
    """The ID goes last, so that no survey draws a tag whose information is half written."""
    before, after = tag.before or "", tag.after or ""
    spans = ((info_address, slice(4 * info_address, None)), (CATEGORY_WORD, slice(4)))
    writes = tuple((word, after[span]) for word, span in spans if after[span] != before[span])
    return WriteOrder(tag.epc, writes)


def _judged(tag: TagChange, order: WriteOrder, written: Written) -> TagChange:
    matches = written.read_back == (tag.after or "")[: 4 * order.word_count]
    problem = written.problem or (None if matches else MISMATCH)
    return replace(tag, state=TagState.FAILED if problem else TagState.WRITTEN, problem=problem)


def apply_changes(
    access: Interrogator,
    changes: Provisioning,
    info_address: int,
    progress: Callable[[int, int], object] | None = None,
) -> Provisioning:
    """A tag counts as written only once it has been read back. What may pass is tried again."""
    tags = {tag.epc: tag for tag in changes.tags}
    orders = {tag.epc: _order(tag, info_address) for tag in changes.having(TagState.TO_WRITE)}
    total, error = len(orders), None
    if progress and total:
        progress(0, total)
    try:
        for _ in range(_ATTEMPTS):
            for written in access.write(list(orders.values())):
                epc = written.epc
                tags[epc] = _judged(tags[epc], orders[epc], written)
                if tags[epc].problem in (None, LOCKED, TOO_SMALL):
                    del orders[epc]
                if progress:
                    progress(total - len(orders), total)
    except LinkError as failure:
        error = str(failure)
    return replace(changes, tags=tuple(tags.values()), error=error)
