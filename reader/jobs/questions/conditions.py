"""Parsing the conditions of `--where` into ranges of keys.

A field's key is its stored bits as an unsigned number, arranged to sort as the values do.
"""

import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import ceil, floor

from reader.lists.fields.epc_date import DATE_KINDS, EpcDate
from reader.lists.fields.kinds import Text
from reader.lists.fields.spec import Fields, InfoField
from wire.errors import InputError

MAX_CONDITIONS = 64
NEEDS_FIELDS = "--where needs --fields, as in --fields best_before:date,temp:i16*0.1"
_JOINED = re.compile(r"\s(?:and|or|&&|\|\|)\s.*[<>=]", re.IGNORECASE)
_CONDITION = re.compile(r"([^<>=!]+)(<=|>=|!=|==?|<|>)(?![<>=!])(.*)", re.DOTALL)
_TODAY = re.compile(
    r"(?P<name>[^<>=!]+)[<>=!]+\s*(?P<today>today) *(?:(?P<days>[+-] *\d{1,5})d?)?\s*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Condition:
    """All the conditions on one field: its key is from `low` to `high`, and not in `holes`."""

    field: InfoField
    low: int
    high: int
    holes: frozenset[int] = frozenset()

    def holds(self, info: str) -> bool | None:
        """Return whether these words meet the condition, or None if they hold no valid value."""
        key = self.field.key(info)
        if key is None or self.field.type.value(key) is None:
            return None
        return self.admits(key)

    def admits(self, key: int) -> bool:
        """Return whether this key meets the condition."""
        return self.low <= key <= self.high and key not in self.holes

    def met_within(self, first: int, last: int) -> bool:
        """Return whether any valid key from `first` to `last` may meet the condition."""
        key = self.field.type.first_valid(max(first, self.low))
        while key in self.holes:
            key = self.field.type.first_valid(key + 1)
        return key <= min(last, self.high)

    def failed_within(self, first: int, last: int) -> bool:
        """Return whether any valid key from `first` to `last` may fail the condition."""
        valid = self.field.type.first_valid
        return (
            valid(first) <= min(last, self.low - 1)
            or valid(max(first, self.high + 1)) <= last
            or any(first <= hole <= last for hole in self.holes)
        )


def parse_conditions(where: Sequence[str], fields: Fields | None) -> list[Condition]:
    """Parse the texts of `--where`, and return one Condition for each field that they name.

    The dates in an EPC can be named without any `fields`.
    """
    if not 1 <= len(where) <= MAX_CONDITIONS:
        raise InputError(f"give --where 1 to {MAX_CONDITIONS} times, not {len(where):,}")
    known = {name: InfoField(name, EpcDate(), 0) for name in DATE_KINDS}
    known |= {each.name.casefold(): each for each in fields or ()}
    found: dict[str, Condition] = {}
    for text in where:
        if not (parts := _CONDITION.fullmatch(text)):
            raise InputError(
                f'--where {reprlib.repr(text)}: write "NAME OP VALUE", in quotes, where OP is one '
                "of < <= = != >= >"
            )
        name, value = parts[1].strip(), parts[3].strip()
        if not (field := known.get(name.casefold())):
            have = f"--fields has {', '.join(fields.names)}" if fields else NEEDS_FIELDS
            raise InputError(
                f"--where: there is no field {reprlib.repr(name)}; {have}. The dates of a DSGTIN+ "
                f"EPC are {', '.join(DATE_KINDS)}"
            )
        if len(value) > 1 and value[0] == value[-1] in "\"'":
            value = value[1:-1]
        elif _JOINED.search(value):
            raise InputError(
                f"--where {reprlib.repr(text)}: give each condition a --where of its own. "
                "All of them must hold"
            )
        so_far = found.get(field.name, Condition(field, 0, (1 << field.type.bits) - 1))
        found[field.name] = _narrowed(so_far, parts[2], value)
    return list(found.values())


def with_today(where: Sequence[str], fields: Fields | None, today: date) -> list[str]:
    """Return the conditions with `today`, `today+3` or `today-1` replaced by that date."""
    texts = {each.name.casefold() for each in fields or () if isinstance(each.type, Text)}

    def resolved(condition: str) -> str:
        found = _TODAY.fullmatch(condition) if isinstance(condition, str) else None
        if not found or found["name"].strip().casefold() in texts:
            return condition
        days = timedelta(int((found["days"] or "0").replace(" ", "")))
        return f"{condition[: found.start('today')]}{today + days}"

    return [resolved(condition) for condition in where]


def _narrowed(condition: Condition, operator: str, value: str) -> Condition:
    with condition.field.naming(value):
        place = condition.field.type.place(value)
    if operator == "!=":
        return replace(condition, holes=condition.holes | ({floor(place)} & {ceil(place)}))
    low, high = condition.low, condition.high
    if operator[0] != "<":
        low = max(low, floor(place) + 1 if operator == ">" else ceil(place))
    if operator[0] != ">":
        high = min(high, ceil(place) - 1 if operator == "<" else floor(place))
    return replace(condition, low=low, high=high)
