"""What `find` and `audit` each give the code that asks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from reader.selects.costs import Costs
from reader.selects.strategies import Strategy

Stored = tuple[str, str]  # a tag's EPC and its information words


class Question(ABC):
    name: str
    word_count: int  # to read from a tag that is selected; 0 is all
    learns_from_values = False  # whether knowing what some tags store can make a strategy quicker
    reads = True  # False if a tag's EPC settles it
    date_name: str | None = None  # the date in the EPC that it asks about
    warnings: Sequence[str] = ()
    where: tuple[str, ...] = ()  # the conditions, as they were given

    @abstractmethod
    def strategies(self, costs: Costs, values: Sequence[Stored]) -> Iterator[Strategy]:
        """`values` are what a few tags from across the shelf store, if that is known."""

    @abstractmethod
    def verdict(self, epc: str, info: str) -> bool | None:
        """Whether this tag is one of those asked for. None if that cannot be said."""

    def expected(self, epc: str) -> str | None:
        """What this tag should store, if the question says."""
        return None
