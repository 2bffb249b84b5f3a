"""What an interrogator is asked to write, and what it finds."""

from typing import NamedTuple

NO_ANSWER = "the tag did not answer"
LOCKED = "its User memory is locked"
TOO_SMALL = "its User memory is too small"
TOO_WEAK = "it has too little power to write"
REFUSED = "the tag refused"


class Found(NamedTuple):
    """`user` is the whole User bank in hex: empty if the tag has none, None if it was not read."""

    epc: str
    user: str | None = None


class WriteOrder(NamedTuple):
    """`writes` are pairs of a word address in User memory and hex words, done in order."""

    epc: str
    writes: tuple[tuple[int, str], ...]

    @property
    def word_count(self) -> int:
        """The words from the start of the bank to the last one written."""
        return max(pointer + len(words) // 4 for pointer, words in self.writes)


class Written(NamedTuple):
    """`read_back` is the order's `word_count` words afterwards, unless there is a `problem`."""

    epc: str
    read_back: str = ""
    problem: str | None = None
