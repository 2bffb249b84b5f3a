"""What a protocol is given, and what it gives back."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reader.interrogator.contract import Interrogator
from reader.lists.tag_list import Category, TagList
from reader.meter import Meter
from reader.options import SurveyOptions
from reader.result import SampledTag


class Task(NamedTuple):
    """Draw `c` tags from a category that has at least that many."""

    category: Category
    c: int


class Outcome(NamedTuple):
    category: Category
    sampled: Sequence[SampledTag]
    problem: str | None = None
    unsent: int = 0  # how many of `sampled` no frame drew, since their category had answered


@dataclass
class Context:
    """Work inside `with planning():` is reported as planning time."""

    tag_list: TagList
    options: SurveyOptions
    random: np.random.Generator
    meter: Meter
    interrogator: Interrogator
    planning: Callable[[], AbstractContextManager[None]]
    seen: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    way: str | None = None  # how the planner had the sample read
    turn: int = 0  # goes up by one at each survey of a run
    frames_lost: bool = False  # there has been a sure sign of it
    too_bad_to_tell: bool = False  # second looks could not tell missing tags from lost frames


# Yields each task's outcome as soon as it is known, in any order.
Run = Callable[[Context, Sequence[Task]], Iterator[Outcome]]
