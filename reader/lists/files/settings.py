"""The optional columns: `category_id` and `c` for a category, `info` for a tag."""

import re
from functools import lru_cache

from reader.lists.files.cells import hex_digits, unwrap
from reader.lists.files.problems import ListError, quote
from wire.limits import MAX_INFO_WORDS

_WHOLE = re.compile(r"\+?(\d{1,9})(?:[.,]0{1,2})?|([1-9]\d?[,' \xa0\u202f]\d{3})")
_NOTHING = frozenset({"", "-", "n/a", "na", "#n/a", "nan", "null", "none"})
_RENAME = "Correct it, or rename the column if it means something else."


class Setting:
    """A number that each category has at most one of."""

    def __init__(self, column: str, most: int) -> None:
        self.column = column
        self.values: dict[str, int] = {}
        self.clash: ListError | None = None
        self._most = most
        self._first: dict[str, tuple[str, int]] = {}

    def note(self, category: str, cell: str, line: int) -> None:
        first = self._first.get(category)
        if first and first[0] == cell:
            return
        text = unwrap(cell)
        if text.lower() in _NOTHING:
            return
        match = _WHOLE.fullmatch(text)
        value = int(match[1] or re.sub(r"\D", "", match[2])) if match else 0
        if not 1 <= value <= self._most:
            raise ListError(
                f"{self.column} must be a whole number from 1 to {self._most:,}, "
                f"not {quote(text)}. {_RENAME}",
                line,
            )
        if first is None:
            self._first[category] = cell, line
            self.values[category] = value
        elif value != self.values[category] and not self.clash:
            self.clash = ListError(
                f"category {quote(category)} has {self.column} {value} here, but "
                f"{self.values[category]} on line {first[1]}. Make them agree, or give "
                f"--category the column that tells them apart, which may be {self.column} itself.",
                line,
            )

    def require_distinct(self) -> None:
        owners: dict[int, str] = {}
        for category, value in self.values.items():
            if (owner := owners.setdefault(value, category)) != category and not self.clash:
                self.clash = ListError(
                    f"{self.column} {value} is given to {quote(category)} here, and to "
                    f"{quote(owner)} on line {self._first[owner][1]}. Give each category its "
                    f"own, or group by it with --category {self.column}.",
                    self._first[category][1],
                )


def parse_info(cell: str, line: int) -> str:
    """Whole 16-bit words in upper-case hex, or nothing."""
    info = _info(cell)
    if info is None:
        raise ListError(
            f"info must be 1 to {MAX_INFO_WORDS} words of 4 hex digits, not {quote(cell)} "
            f"(spreadsheets drop leading zeros). {_RENAME}",
            line,
        )
    return info


@lru_cache(maxsize=1024)  # so that the tags of a category share one string
def _info(cell: str) -> str | None:
    if unwrap(cell).lower() in _NOTHING:
        return ""
    digits = hex_digits(cell)
    return digits if digits and len(digits) % 4 == 0 and len(digits) <= 4 * MAX_INFO_WORDS else None
