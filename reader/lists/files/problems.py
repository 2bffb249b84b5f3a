"""The error for a fault in a user's file, and helpers that word it safely."""

from collections.abc import Iterable, Sequence
from itertools import islice

from wire.errors import InputError


class ListError(InputError):
    """A fault in a tag list. `read_tag_list` puts the file's name in front."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


def quote(text: str) -> str:
    """Quote a user's text for a message, shortened and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(items: Iterable[object], total: int, most: int = 10) -> str:
    """List at most `most` of the `total` items, and say how many more there are."""
    shown = ", ".join(map(str, islice(items, most)))
    return shown if total <= most else f"{shown} and {total - most:,} more"


def on_lines(lines: Sequence[int]) -> str:
    """Name line numbers for a message, as in "lines 3, 7, 9"."""
    lines = list(dict.fromkeys(lines))  # a document may have all its tags on one line
    return f"{'line' if len(lines) == 1 else 'lines'} {some(lines, len(lines))}"
