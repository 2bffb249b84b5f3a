"""Writing to User memory: first what would change, then doing it."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from reader.interrogator.access import LOCKED, NO_ANSWER, REFUSED, TOO_SMALL, WriteOrder, Written
from reader.interrogator.contract import Interrogator
from reader.stock.changes import Provisioning, TagChange, TagState
from wire.errors import LinkError

NO_USER_MEMORY = "it has no User memory"
MISMATCH = "it reads back as something else"
WRONG_PASSWORD = "it is locked, and did not take the access password"

_ATTEMPTS = 6

# By EPC, User memory from word 0 in hex: empty if there is none, and None if it went unread.
Memories = Mapping[str, str | None]


class Wish(NamedTuple):
    """What a tag should hold: hex words by their address, in the order to write them in."""

    tag: TagChange
    spans: tuple[tuple[int, str], ...]

    @property
    def word_count(self) -> int:
        return max(address + len(words) // 4 for address, words in self.spans)


def read_memories(reader: Interrogator, word_count: int, epcs: Collection[str]) -> Memories:
    """No more words than are needed, since readers time out on a long bank. 0 is all of them."""
    memories: dict[str, str | None] = {}

    def sweep(words: int) -> None:
        for epc, user, _ in reader.sweep(user_words=words):
            if user is not None or epc not in memories:
                memories[epc] = memories.get(epc) or user

    sweep(word_count)
    if word_count > 1 and any(memories.get(epc) == "" for epc in epcs):
        sweep(0)  # these banks are shorter than that, and may yet hold enough
    return memories


def find_changes(wishes: Sequence[Wish], memories: Memories) -> Provisioning:
    unlisted = memories.keys() - {wish.tag.epc for wish in wishes}
    return Provisioning(tuple(_change(wish, memories) for wish in wishes), tuple(sorted(unlisted)))


def _change(wish: Wish, memories: Memories) -> TagChange:
    tag, digits = wish.tag, 4 * wish.word_count
    if tag.epc not in memories:
        return tag
    memory = memories[tag.epc]
    if memory is None or len(memory) < digits:
        problem = NO_ANSWER if memory is None else TOO_SMALL if memory else NO_USER_MEMORY
        return replace(tag, state=TagState.FAILED, before=memory, problem=problem)
    before = after = memory[:digits]
    for address, words in wish.spans:
        after = after[: 4 * address] + words + after[4 * address + len(words) :]
    state = TagState.CORRECT if after == before else TagState.TO_WRITE
    return replace(tag, state=state, before=before, after=after)


def _order(tag: TagChange, wish: Wish) -> WriteOrder:
    before = tag.before or ""
    writes = (span for span in wish.spans if not before.startswith(span[1], 4 * span[0]))
    return WriteOrder(tag.epc, tuple(writes))


def _judged(tag: TagChange, order: WriteOrder, written: Written) -> TagChange:
    matches = written.read_back == (tag.after or "")[: 4 * order.word_count]
    problem = written.problem or (None if matches else MISMATCH)
    if order.password and problem in (NO_ANSWER, REFUSED):
        problem = WRONG_PASSWORD  # which a tag meets with silence
    return replace(tag, state=TagState.FAILED if problem else TagState.WRITTEN, problem=problem)


def apply_changes(
    reader: Interrogator,
    changes: Provisioning,
    wishes: Iterable[Wish],
    password: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> Provisioning:
    """A tag counts as written only once it has been read back. What may pass is tried again.

    Only tags that turn out to be locked get the password, since one with none would refuse it.
    """
    tags = {tag.epc: tag for tag in changes.tags}
    waiting = ((tags[wish.tag.epc], wish) for wish in wishes)
    orders = {tag.epc: _order(tag, wish) for tag, wish in waiting if tag.state is TagState.TO_WRITE}
    total, error = len(orders), None
    if progress and total:
        progress(0, total)
    try:
        for _ in range(_ATTEMPTS * (2 if password else 1)):
            for written in reader.write(list(orders.values())):
                epc, order = written.epc, orders[written.epc]
                tags[epc] = _judged(tags[epc], order, written)
                if tags[epc].problem == LOCKED and password and not order.password:
                    orders[epc] = replace(order, password=password)
                elif tags[epc].problem in (None, LOCKED, TOO_SMALL):
                    del orders[epc]
                if progress:
                    progress(total - len(orders), total)
    except LinkError as failure:
        error = str(failure)
    return replace(changes, tags=tuple(tags.values()), error=error)
