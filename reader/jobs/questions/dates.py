"""Conditions on the date in a DSGTIN+ EPC, as the prefixes that select it."""

from bisect import bisect_left
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from reader.jobs.questions.conditions import Condition
from reader.jobs.questions.prefixes import Prefixes, ValuePlace
from reader.jobs.questions.question import Chain
from reader.lists.fields import epc_date
from reader.lists.fields.epc_date import DATE_BITS, DATE_KINDS, YEARS, date_key, dates_in
from wire.bits import binary
from wire.gen2.memory import EPC_START_BITS, Bank

_HEADER = ValuePlace(Bank.EPC, EPC_START_BITS, epc_date.HEADER_BITS)
_DATE = ValuePlace(
    Bank.EPC, EPC_START_BITS + epc_date.KIND_START_BITS, epc_date.KIND_BITS + DATE_BITS
)


class DateCondition:
    """A key is the kind and the date together, so one mask can hold both."""

    def __init__(self, condition: Condition) -> None:
        self._condition, self.name = condition, condition.field.name
        self._first = DATE_KINDS.index(self.name) << DATE_BITS

    def holds(self, epc: str) -> bool | None:
        """False for a tag with no such date, and None if it is no day of the calendar."""
        if self.name not in (dates := dates_in(epc)):
            return False
        if (day := dates[self.name]) is None:
            return None
        return self._condition.admits(date_key(day.year, day.month, day.day))

    @cached_property
    def _keys(self) -> dict[bool, list[int]]:
        """The valid ones in order, by whether they meet it. Day 0 sorts first, but comes last."""
        keys: dict[bool, list[int]] = {True: [], False: []}
        for year, month in ((year, month) for year in YEARS for month in range(1, 13)):
            start, days = date_key(year, month, 0), monthrange(year, month)[1]
            for day in range(days + 1):
                keys[self._condition.admits(start + (day or days))].append(
                    self._first + start + day
                )
        return keys

    @property
    def can_be_met(self) -> bool:
        return bool(self._keys[True])

    def prefixes(self) -> tuple[Prefixes, Prefixes]:
        """Of the date, and of the header. The filter value lies between, and may be any."""

        def unwanted(first: int, last: int) -> bool:
            other_kind = first < self._first or last >= self._first + (1 << DATE_BITS)
            return other_kind or _any_within(self._keys[False], first, last)

        header = epc_date.DSGTIN_HEADER
        return (
            Prefixes(_DATE, lambda a, b: _any_within(self._keys[True], a, b), unwanted),
            Prefixes(_HEADER, lambda a, b: a <= header <= b, lambda a, b: not a == header == b),
        )


def from_the_header(chains: Sequence[Chain]) -> list[Chain]:
    """For one filter a pass: each mask on the date, once for every toggle and filter value."""
    starts = [binary(epc_date.DSGTIN_HEADER << 4 | n, epc_date.KIND_START_BITS) for n in range(16)]
    return [
        (replace(select, pointer=EPC_START_BITS, mask=start + select.mask),)
        for (select,) in chains
        for start in starts
    ]


def _any_within(ordered: Sequence[int], first: int, last: int) -> bool:
    return bisect_left(ordered, first) < bisect_left(ordered, last + 1)
