"""The types that a field can have: number, date, hex and text.

Each type maps its values to whole numbers, called keys, which sort as the values do. A condition
such as `temp < 4` is therefore a range of keys.
"""

import re
import unicodedata
from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import dataclass
from datetime import date
from decimal import Context, Decimal
from fractions import Fraction

from reader.lists.fields.spelling import calendar_day, parse_date, parse_number
from wire.errors import InputError

Value = int | Decimal | date | str

_EXACT = Context(prec=60)  # The caller's own decimal context must not round values.
# Programs print 0.1 + 0.2 as 0.30000000000000004. A number with that many digits is rounded to the
# field's nearest step, if it is within this share of a step.
_FLOAT_DIGITS, _FLOAT_NOISE = 15, Fraction(1, 10**6)


class FieldType(ABC):
    """The base class of the types, which converts between text, keys and values.

    The message of an InputError from these methods is the end of a sentence, such as "is no
    number". The caller puts the field's name and the text in front of it.
    """

    bits: int

    @property
    def flip(self) -> int:
        """The bits that differ between a key and what a tag stores, which is `key ^ flip`."""
        return 0

    @abstractmethod
    def value(self, key: int) -> Value | None:
        """Return the value that a key stands for, or None if it stands for no valid value."""

    @abstractmethod
    def place(self, text: str) -> Fraction | int:
        """Return where a written value lies among the keys.

        A value that the field cannot hold may lie between two keys, or beyond them all.
        """

    def key(self, text: str) -> int:
        """Return the key of a written value, or raise InputError if the field cannot hold it."""
        return int(self.place(text))

    def first_valid(self, key: int) -> int:
        """Return the first key, from `key` upwards, that may stand for a valid value."""
        return key


@dataclass(frozen=True)
class Number(FieldType):
    """A signed or unsigned whole number, which is multiplied by `scale` to give the value."""

    bits: int
    signed: bool
    scale: Decimal

    @property
    def flip(self) -> int:
        """The top bit of a signed number, since inverting it makes two's complement sort."""
        return self.signed << self.bits - 1

    @property
    def whole(self) -> bool:
        """Whether every value of the field is a whole number."""
        return self.scale == int(self.scale)

    def value(self, key: int) -> int | Decimal:
        steps = key - self.flip
        return steps * int(self.scale) if self.whole else _EXACT.multiply(steps, self.scale)

    def place(self, text: str) -> Fraction:
        steps = parse_number(text, whole=self.whole) / Fraction(self.scale)
        noisy = len(text) > _FLOAT_DIGITS and abs(steps - round(steps)) < _FLOAT_NOISE
        return Fraction(round(steps) if noisy else steps) + self.flip

    def key(self, text: str) -> int:
        place, last = self.place(text), (1 << self.bits) - 1
        if place.denominator != 1 or not 0 <= place <= last:
            raise InputError(
                f"does not fit: the field holds {self.value(0)} to {self.value(last)}, "
                f"in steps of {self.scale:f}"
            )
        return int(place)


class Date(FieldType):
    """A date that is stored as eight BCD digits, YYYYMMDD."""

    bits = 32

    def value(self, key: int) -> date | None:
        digits = f"{key:08X}"
        if not digits.isdigit():
            return None
        return calendar_day(int(digits[:4]), int(digits[4:6]), int(digits[6:]))

    def place(self, text: str) -> int:
        return _bcd(parse_date(text))

    def first_valid(self, key: int) -> int:
        days = range(1, date.max.toordinal() + 1)
        index = bisect_left(days, key, key=lambda day: _bcd(date.fromordinal(day)))
        return _bcd(date.fromordinal(days[index])) if index < len(days) else 1 << self.bits


def _bcd(day: date) -> int:
    return int(day.isoformat().replace("-", ""), 16)


@dataclass(frozen=True)
class Hex(FieldType):
    """Raw words, which are written and shown as hex digits."""

    bits: int

    def value(self, key: int) -> str:
        return f"{key:0{self.bits // 4}X}"

    def place(self, text: str) -> int:
        digits = re.sub(r"^0[xX]|[ :-]", "", text)
        if not re.fullmatch(f"[0-9A-Fa-f]{{{self.bits // 4}}}", digits):
            raise InputError(f"does not fit: the field holds exactly {self.bits // 4} hex digits")
        return int(digits, 16)


@dataclass(frozen=True)
class Text(FieldType):
    """Text that is stored as UTF-8, padded with zero bytes. It has no control characters."""

    bits: int

    def value(self, key: int) -> str | None:
        try:
            text = key.to_bytes(self.bits // 8).rstrip(b"\0").decode()
        except UnicodeDecodeError:
            return None
        return text if _is_text(text) else None

    def place(self, text: str) -> Fraction:
        """Return the key of this text, as a fraction that can be compared with other keys.

        Text that is too long for the field gives the key of the part that fits, plus one half.
        """
        if not _is_text(text):
            raise InputError("holds a control character")
        data, size = text.encode(), self.bits // 8
        return int.from_bytes(data[:size].ljust(size, b"\0")) + Fraction(len(data) > size, 2)

    def key(self, text: str) -> int:
        if (place := self.place(text)).denominator != 1:
            raise InputError(
                f"does not fit: it has {len(text.encode())} bytes, and the field holds "
                f"{self.bits // 8}"
            )
        return int(place)


def _is_text(text: str) -> bool:
    return not any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text)
