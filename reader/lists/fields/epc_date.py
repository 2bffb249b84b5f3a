"""Reading the date that a DSGTIN+ EPC carries, such as an expiry date (Tag Data Standard 2.0)."""

import re
from calendar import monthrange
from datetime import date

from reader.lists.fields.kinds import FieldType
from reader.lists.fields.spelling import calendar_day, parse_date

DSGTIN_HEADER, HEADER_BITS = 0xFB, 8
# A toggle and the filter value follow the header. Then come the kind of date, and the date.
KIND_START_BITS, KIND_BITS, DATE_BITS = 12, 4, 16
DATE_KINDS = (
    *("production", "packaging", "best_before", "sell_by"),
    *("expiry", "first_freeze", "harvest"),
)
YEARS = range(2000, 2100)
_DATED = re.compile(f"{DSGTIN_HEADER:X}[0-9A-F][0-6][0-9A-F]{{4}}")


def date_key(year: int, month: int, day: int) -> int:
    """Pack a date into the 16 bits that a DSGTIN+ EPC has for it."""
    return (year - YEARS.start) << 9 | month << 5 | day


class EpcDate(FieldType):
    """The type of the date in an EPC: 7 bits of year, 4 of month and 5 of day.

    In GS1's standards, day 0 means the last day of the month.
    """

    bits = DATE_BITS

    def value(self, key: int) -> date | None:
        year, month, day = YEARS.start + (key >> 9), key >> 5 & 15, key & 31
        if year not in YEARS or not 1 <= month <= 12:
            return None
        return calendar_day(year, month, day or monthrange(year, month)[1])

    def place(self, text: str) -> int:
        day = parse_date(text)
        return date_key(day.year, day.month, day.day)


def date_kind(epc: str) -> str | None:
    """Return which of the `DATE_KINDS` this EPC carries, or None if it carries no date."""
    return DATE_KINDS[int(epc[3])] if _DATED.match(epc) else None


def dates_in(epc: str) -> dict[str, date | None]:
    """Return the EPC's date under the name of its kind, or an empty dict if it has no date.

    The date is None if its bits are not a day of the calendar.
    """
    kind = date_kind(epc)
    return {kind: EpcDate().value(int(epc[4:8], 16))} if kind else {}
