"""What an interrogator is asked to write, and what it finds."""

from dataclasses import dataclass, field
from typing import NamedTuple

NO_ANSWER = "the tag did not answer"
LOCKED = "its User memory is locked"
TOO_SMALL = "its User memory is too small"
TOO_WEAK = "it has too little power to write"
REFUSED = "the tag refused"


def pieces(word_pointer: int, word_count: int, most: int) -> list[tuple[int, int]]:
    """A span as Reads of at most `most` words. A count of 0, for the rest of the bank, is one."""
    end = word_pointer + word_count
    starts = range(word_pointer, end, most)
    return [(start, min(most, end - start)) for start in starts] or [(word_pointer, 0)]


@dataclass(frozen=True)
class WriteOrder:
    """`writes` are pairs of a word address in User memory and hex words, done in order."""

    epc: str
    writes: tuple[tuple[int, str], ...]
    password: int = field(default=0, repr=False)

    @property
    def word_count(self) -> int:
        """The words from the start of the bank to the last one written."""
        return max(pointer + len(words) // 4 for pointer, words in self.writes)


class Written(NamedTuple):
    """`read_back` is the order's `word_count` words afterwards, unless there is a `problem`."""

    epc: str
    read_back: str = ""
    problem: str | None = None
