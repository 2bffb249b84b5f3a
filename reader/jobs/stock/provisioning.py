"""Provisioning: working out what must change in the tags' User memory, and then writing it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from reader.interrogator import (
    LOCKED,
    NO_ANSWER,
    REFUSED,
    TOO_SMALL,
    Interrogator,
    Sighting,
    WriteOrder,
    Written,
)
from reader.jobs.stock.changes import Provisioning, TagChange, TagState
from reader.jobs.stock.contents import Contents
from reader.jobs.stock.everyone import hear_everyone
from reader.jobs.stock.stocktake import distinct
from reader.lists.layout import MemoryLayout
from reader.presence.confirming import further_channels
from wire.errors import LinkError

NO_USER_MEMORY = "it has no User memory"
MISMATCH = "it reads back as something else"
SHARED_EPC = "several tags have this EPC, and they hold different words"
TWINS_LEFT = "several tags have this EPC, and only some of them took the words"
WRONG_PASSWORD = "it is locked, and did not take the access password"

_WRITES_FOR_TWINS = (2, 4, 8, 16, 32)

# For each EPC, the different User memories that were read from it, in hex from word 0. A tag with
# no User memory gives an empty string.
Memories = Mapping[str, tuple[str, ...]]


def read_memories(
    reader: Interrogator, word_count: int, epcs: Collection[str], *, thorough: bool = False
) -> tuple[Memories, int]:
    """Read the first `word_count` words of User memory from every tag in range.

    A count of 0 reads the whole bank, but readers may time out on a long one.

    Returns:
        The memories, and about how many of the `epcs` may be in reach but were not heard.
    """
    values: dict[str, set[str]] = defaultdict(set)

    def note(each: Sighting) -> None:
        values[each.epc].update(() if each.words is None else (each.words,))

    def read(words: int) -> int:
        span = MemoryLayout(info_address=0, info_words=words)
        if not thorough:  # covering every channel is only worth it for a listed tag
            hear_everyone(reader, span, note, quick=True)
            if all(values.get(epc) for epc in epcs):
                return 0
        left = hear_everyone(reader, span, note, thorough=thorough).tags
        return len(epcs) if left is None else left

    unheard = read(word_count)
    if word_count > 1 and any(values.get(epc) == {""} for epc in epcs):
        read(0)  # these banks are shorter than that, and may yet hold enough
    memories = {epc: distinct(given) or tuple(given) for epc, given in values.items()}
    return memories, min(unheard, sum(epc not in values for epc in epcs))


def find_changes(wanted: Sequence[Contents], memories: Memories) -> Provisioning:
    """Compare what the tags should hold with their `memories`, and return what must change."""
    unlisted = memories.keys() - {contents.tag.epc for contents in wanted}
    return Provisioning(tuple(_change(each, memories) for each in wanted), tuple(sorted(unlisted)))


def _change(contents: Contents, memories: Memories) -> TagChange:
    tag, digits = contents.tag, 4 * contents.word_count
    if tag.epc not in memories:
        return tag
    if not memories[tag.epc]:
        return replace(tag, state=TagState.FAILED, problem=NO_ANSWER)
    memory, *others = memories[tag.epc]
    if any(other[:digits] != memory[:digits] for other in others):
        # A Write would reach one of them, and no backup could say which.
        return replace(tag, state=TagState.FAILED, problem=SHARED_EPC)
    if len(memory) < digits:
        problem = TOO_SMALL if memory else NO_USER_MEMORY
        return replace(tag, state=TagState.FAILED, before=memory, problem=problem)
    before = after = memory[:digits]
    for address, words in contents.spans:
        after = after[: 4 * address] + words + after[4 * address + len(words) :]
    state = TagState.CORRECT if after == before else TagState.TO_WRITE
    return replace(tag, state=state, before=before, after=after)


def _order(tag: TagChange, contents: Contents) -> WriteOrder:
    before = tag.before or ""
    writes = (span for span in contents.spans if not before.startswith(span[1], 4 * span[0]))
    return WriteOrder(tag.epc, tuple(writes))


def _judged(tag: TagChange, order: WriteOrder, written: Written) -> TagChange:
    matches = written.read_back == (tag.after or "")[: 4 * order.word_count]
    problem = written.problem or (None if matches else MISMATCH)
    if order.password and problem in (NO_ANSWER, REFUSED):
        problem = WRONG_PASSWORD  # which a tag meets with silence
    return replace(tag, state=TagState.FAILED if problem else TagState.WRITTEN, problem=problem)


def _holds(memory: str, order: WriteOrder) -> bool:
    return all(memory.startswith(words, 4 * address) for address, words in order.writes)


def _write_twins(
    reader: Interrogator, orders: list[WriteOrder], thorough: bool
) -> list[WriteOrder]:
    """Keep writing until all the tags that share an EPC hold the new words.

    Tags with one EPC and the same words look like one tag, and a Write reaches any one of them. So
    the shelf is read again after each round of writes.

    Returns:
        The orders whose EPC still gives other words after the last round.
    """

    def unfinished() -> list[WriteOrder]:
        words, epcs = max(order.word_count for order in orders), [order.epc for order in orders]
        memories, _ = read_memories(reader, words, epcs, thorough=thorough)
        return [
            order
            for order in orders
            if not all(_holds(memory, order) for memory in memories.get(order.epc, ()) if memory)
        ]

    for writes in _WRITES_FOR_TWINS:
        if not (orders := orders and unfinished()):
            return []
        for _ in range(writes):
            list(reader.write(orders))
    return unfinished()


def apply_changes(
    reader: Interrogator,
    changes: Provisioning,
    wanted: Iterable[Contents],
    password: int = 0,
    progress: Callable[[int, int], object] | None = None,
    thorough: bool = False,
) -> Provisioning:
    """Write the tags that `changes` marks as to be written, and return the outcome.

    A tag counts as written only once it has been read back. A failure that may be temporary is
    tried again. Only tags that turn out to be locked are sent the password, since a tag without a
    password would refuse it.
    """
    tags = {tag.epc: tag for tag in changes.tags}
    waiting = ((tags[contents.tag.epc], contents) for contents in wanted)
    orders = {
        tag.epc: _order(tag, contents)
        for tag, contents in waiting
        if tag.state is TagState.TO_WRITE
    }
    total, error, done = len(orders), None, dict[str, WriteOrder]()
    if progress and total:
        progress(0, total)
    try:
        tries = (3 if thorough else 1) * (2 if password else 1)
        for _ in further_channels(reader.tune, reader.abilities.channels, tries, orders):
            for written in reader.write(list(orders.values())):
                epc, order = written.epc, orders[written.epc]
                tags[epc] = _judged(tags[epc], order, written)
                if tags[epc].problem == LOCKED and password and not order.password:
                    orders[epc] = replace(order, password=password)
                elif tags[epc].problem in (None, LOCKED, TOO_SMALL):
                    done[epc] = orders.pop(epc)
                if progress:
                    progress(total - len(orders), total)
        good = [order for epc, order in done.items() if tags[epc].state is TagState.WRITTEN]
        for order in _write_twins(reader, good, thorough):
            tags[order.epc] = replace(tags[order.epc], state=TagState.FAILED, problem=TWINS_LEFT)
    except LinkError as failure:
        error = str(failure)
    return replace(changes, tags=tuple(tags.values()), error=error)
