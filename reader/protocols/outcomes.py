"""What a protocol is asked for, and what it gives back."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from reader.collection.context import Context
from reader.lists.tag_list import Category
from reader.presence.ledger import Ledger
from reader.result import SampledTag

LINK_FAILED = "the link failed before it was collected"


class Task(NamedTuple):
    """Draw `c` tags from a category that has at least that many."""

    category: Category
    c: int


class Outcome(NamedTuple):
    category: Category
    sampled: Sequence[SampledTag]
    problem: str | None = None
    unsent: int = 0  # how many of `sampled` no frame drew, since their category had answered
    slips: int = 0  # reports out of their place, which only a lost frame can cause


class Evidence(NamedTuple):
    """What a protocol has learnt beside its outcomes."""

    warnings: Sequence[str] = ()
    way: str | None = None  # how the planner had the sample read
    seen: Collection[str] = ()
    twins: Mapping[str, Sequence[str]] = {}  # all the values of each EPC that gave several
    ledger: Ledger | None = None
    read: Mapping[str, Sequence[str]] = {}  # what each tag that was read stores, drawn or not


# Yields each task's outcome as soon as it is known, in any order.
Run = Callable[[Context, Sequence[Task]], Iterator[Outcome | Evidence]]
