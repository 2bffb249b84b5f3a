"""What second looks need from a way of asking tags again."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from reader.lists.tag_list import Category
from reader.rounds.countdown import Heard


class Wanted(NamedTuple):
    category: Category
    epc: str


class Asker(Protocol):
    """All that it sends counts as collection: the tags are already drawn."""

    # If so, a look costs a category's whole draw, and a stray that took a turn takes it again.
    repeats_draws: bool

    def ask(self, tags: Sequence[Wanted]) -> list[Heard]:
        """One look at each tag, in order."""

    def silent_us(self, tags: Sequence[Wanted]) -> float:
        """About the most that `ask` takes, if only the last tag answers."""
