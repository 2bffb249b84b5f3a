"""What a protocol is asked for, and what it gives back."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from reader.collection.context import Context
from reader.lists.tag_list import Category
from reader.presence.ledger import Ledger
from reader.result import SampledTag

LINK_FAILED = "the link failed before it was collected"


class Task(NamedTuple):
    """An instruction to draw `c` tags from a category that has at least that many."""

    category: Category
    c: int


class Outcome(NamedTuple):
    """What a protocol drew and heard in one category.

    Attributes:
        category: The category.
        sampled: The drawn tags, in reporting order.
        problem: Why the category could not be sampled, or None.
        unsent: How many of `sampled` were never drawn on the air, since the category had already
            answered.
        slips: How many reports came out of their place, which only a lost frame can cause.
    """

    category: Category
    sampled: Sequence[SampledTag]
    problem: str | None = None
    unsent: int = 0
    slips: int = 0


class Evidence(NamedTuple):
    """What a protocol has learnt besides its outcomes.

    Attributes:
        warnings: Warnings for the user.
        way: How the planner had the sample read.
        seen: Every EPC that was heard.
        twins: All the values of each EPC that gave several.
        ledger: The record of which tags were asked and heard on which antenna and channel.
        read: The values of every tag that was read, whether or not it was drawn.
    """

    warnings: Sequence[str] = ()
    way: str | None = None
    seen: Collection[str] = ()
    twins: Mapping[str, Sequence[str]] = {}
    ledger: Ledger | None = None
    read: Mapping[str, Sequence[str]] = {}


# A protocol's `run`, which yields each task's outcome as soon as it is known, in any order.
Run = Callable[[Context, Sequence[Task]], Iterator[Outcome | Evidence]]
