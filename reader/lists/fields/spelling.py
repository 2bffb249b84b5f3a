"""Reading dates and numbers as people write them. Text that could mean two things is refused."""

import re
import unicodedata
from datetime import date
from decimal import Decimal
from fractions import Fraction

from wire.errors import InputError

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = r"(?:(?:t|,? )\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|[+-]\d\d:?\d\d))?)?"
_GAP, _DAY = r"[-/., ]{1,2}", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR, _NAME = r"(?P<year>\d{4})", r"(?P<name>[^\W\d_]{3,12})"
_DATES = [
    re.compile(_WEEKDAY + form + _TIME)
    for form in (
        rf"{_YEAR}{_GAP}(?P<month>\d\d?){_GAP}{_DAY}\.?",
        rf"{_YEAR}[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
        r"(?P<year>(?:19|[2-9]\d)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
        rf"{_DAY}(?: of |{_GAP})?{_NAME}(?:{_GAP})?{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}",
        rf"(?P<first>\d\d?)(?P<gap>{_GAP})(?P<second>\d\d?){_GAP}{_YEAR}",
    )
]
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}([,.' _])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII
)
_LONGEST = 60
DATE_ORDERS = ("dmy", "mdy")


def _tidy(text: str) -> str:
    """Make case, spaces and dashes uniform. Text too long for a date or a number becomes empty."""
    plain = unicodedata.normalize("NFKC", text[: _LONGEST + 1]).lower()
    plain = re.sub("[\u2010-\u2013\u2212]", "-", plain).replace("\u2019", "'")
    return " ".join(plain.split()) if len(text) <= _LONGEST else ""


def parse_date(text: str, order: str | None = None) -> date:
    """Read a date in any of the usual forms, ignoring a time of day after it.

    `order`, "dmy" or "mdy", settles a date such as 03/02/2027. Without it, a date with dots is read
    day first. The message of an InputError is the end of a sentence about `text`.
    """
    tidy = _tidy(text)
    if (parts := _parts(tidy)) is None:
        raise InputError(_why_no_date(tidy))
    if "first" in parts:
        days = _by_order(parts)
        chosen = days.get(order or ("dmy" if "." in parts["gap"] else ""))
        if not chosen and len(either := sorted(set(days.values()))) > 1:
            raise InputError(f"is ambiguous: write {either[0]} or {either[1]}")
        day = chosen or next(iter(days.values()), None)
    else:
        month = _month(parts["name"]) if "name" in parts else int(parts["month"])
        day = calendar_day(int(parts["year"]), month, int(parts["day"]))
    if day is None:
        raise InputError("is no day of the calendar; write it as YYYY-MM-DD")
    return day


def days_by_order(text: str) -> dict[str, date]:
    """Return the day that text such as 03/02/2027 means in each order in which it is valid."""
    parts = _parts(_tidy(text))
    return _by_order(parts) if parts and "first" in parts else {}


def _parts(tidy: str) -> dict[str, str] | None:
    return next((found.groupdict() for form in _DATES if (found := form.fullmatch(tidy))), None)


def _by_order(parts: dict[str, str]) -> dict[str, date]:
    year, first, second = (int(parts[name]) for name in ("year", "first", "second"))
    days = calendar_day(year, second, first), calendar_day(year, first, second)
    return {order: day for order, day in zip(DATE_ORDERS, days, strict=True) if day}


def _month(start: str) -> int:
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(start):
            return number
    raise InputError("names no month in English; write it as YYYY-MM-DD")


def _why_no_date(tidy: str) -> str:
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", tidy):
        return "may be a spreadsheet's count of days; format the column as dates, YYYY-MM-DD"
    return "is no date with a day, a month and a four-digit year; write it as YYYY-MM-DD"


def calendar_day(year: int, month: int, day: int) -> date | None:
    """Return this date, or None if the calendar has no such day."""
    try:
        return date(year, month, day)
    except ValueError:
        return None


def numbers_by_mark(text: str) -> dict[str, Decimal]:
    """Return the number that text means with each decimal mark, "." or ",", that fits it."""
    tidy, numbers = _tidy(text), {}
    grouped = _GROUPED.fullmatch(tidy)
    for mark, other in ((".", ","), (",", ".")):
        if other not in tidy and _PLAIN.fullmatch(plain := tidy.replace(mark, ".")):
            numbers[mark] = Decimal(plain)
        elif grouped and grouped[2] != mark and other not in tidy[grouped.end(1) :]:
            numbers[mark] = Decimal(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or ''}")
    return numbers


def in_doubt(text: str, *, whole: bool) -> bool:
    """Tell whether a number is too ambiguous to read without knowing its decimal mark.

    In a field of `whole` numbers, `1.250` is in doubt. In any other field, `1,250` is.
    """
    suspect = "." if whole else ","
    return suspect in _tidy(text) and len(set(numbers_by_mark(text).values())) > 1


def parse_number(text: str, *, whole: bool) -> Fraction:
    """Read a number with either decimal mark, or raise InputError if it is in doubt."""
    if not (numbers := numbers_by_mark(text)):
        raise InputError("is no number")
    if in_doubt(text, whole=whole):
        small, large = sorted(numbers.values(), key=abs)
        choice = "if it means thousands" if whole else f"or {small}"
        raise InputError(f"is ambiguous: write {large} {choice}")
    return Fraction(numbers["."] if "." in numbers else numbers[","])
