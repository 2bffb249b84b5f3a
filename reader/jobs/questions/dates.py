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
    """A condition on the date in a DSGTIN+ EPC.

    Its keys are the kind of date and the date together, so that one mask can match both.
    """

    def __init__(self, condition: Condition) -> None:
        self._condition, self.name = condition, condition.field.name
        self._first = DATE_KINDS.index(self.name) << DATE_BITS

    def holds(self, epc: str) -> bool | None:
        """Return whether the EPC's date meets the condition.

        An EPC with no date of this kind gives False, and a date that is not in the calendar gives
        None.
        """
        if self.name not in (dates := dates_in(epc)):
            return False
        if (day := dates[self.name]) is None:
            return None
        return self._condition.admits(date_key(day.year, day.month, day.day))

    @cached_property
    def _keys(self) -> dict[bool, list[int]]:
        """The valid keys in order, grouped by whether they meet the condition.

        Day 0 has the lowest key of its month, but means the month's last day.
        """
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
        """Whether any valid date meets the condition."""
        return bool(self._keys[True])

    def prefixes(self) -> tuple[Prefixes, Prefixes]:
        """Return the prefixes for the date, and those for the EPC's header.

        They are separate because the filter value, which may be anything, lies between them.
        """

        def unwanted(first: int, last: int) -> bool:
            other_kind = first < self._first or last >= self._first + (1 << DATE_BITS)
            return other_kind or _any_within(self._keys[False], first, last)

        header = epc_date.DSGTIN_HEADER
        return (
            Prefixes(_DATE, lambda a, b: _any_within(self._keys[True], a, b), unwanted),
            Prefixes(_HEADER, lambda a, b: a <= header <= b, lambda a, b: not a == header == b),
        )


def from_the_header(chains: Sequence[Chain]) -> list[Chain]:
    """Extend masks on the date back to the header, for a reader that takes one filter a pass.

    Each mask becomes sixteen passes, one for every toggle bit and filter value.
    """
    starts = [binary(epc_date.DSGTIN_HEADER << 4 | n, epc_date.KIND_START_BITS) for n in range(16)]
    return [
        (replace(select, pointer=EPC_START_BITS, mask=start + select.mask),)
        for (select,) in chains
        for start in starts
    ]


def _any_within(ordered: Sequence[int], first: int, last: int) -> bool:
    return bisect_left(ordered, first) < bisect_left(ordered, last + 1)
