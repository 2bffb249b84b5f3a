"""`--fields`: the names and types of what the information words hold, in order."""

import re
import reprlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from reader.lists.fields.kinds import Date, FieldType, Hex, Number, Text, Value
from wire.errors import InputError
from wire.limits import MAX_INFO_WORDS

_NAME = re.compile(r"[^\W\d_][\w.\- ]{0,63}")
_NUMBER = re.compile(r"([ui])(8|16|32)(?:\*((?:\d{1,12}\.?|\.\d)\d{0,12}(?:e-?\d)?))?", re.ASCII)
_SIZED = re.compile(r"(hex|text):([1-9]\d{0,3})", re.ASCII)
_TYPES = "u8, u16, u32, i8, i16 or i32, each with an optional *SCALE; date; hex:WORDS; text:BYTES"
_MOST_BITS = 16 * MAX_INFO_WORDS


class InfoField(NamedTuple):
    name: str
    type: FieldType
    start_bits: int

    @property
    def end_bits(self) -> int:
        return self.start_bits + self.type.bits

    def digits(self, info: str) -> str:
        """Its part of the hex words, which is short if they end too soon."""
        return info[self.start_bits // 4 : self.end_bits // 4]

    def key(self, info: str) -> int | None:
        """None if the words end too soon."""
        whole = 4 * len(info) >= self.end_bits
        return int(self.digits(info), 16) ^ self.type.flip if whole else None

    def value(self, info: str) -> Value | None:
        key = self.key(info)
        return None if key is None else self.type.value(key)

    def shown(self, info: str) -> str:
        value = self.value(info)
        if value is None:
            return "not stored" if self.key(info) is None else f"invalid ({self.digits(info)})"
        return f"{value:f}" if isinstance(value, Decimal) else str(value)

    def encode(self, text: str) -> str:
        with self.naming(text):
            return f"{self.type.key(text) ^ self.type.flip:0{self.type.bits // 4}X}"

    @contextmanager
    def naming(self, text: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name} {reprlib.repr(text)} {error}") from None


@dataclass(frozen=True)
class Fields:
    """`Fields("best_before:date,temp:i16*0.1")`. They are big-endian, with no gaps."""

    spec: str

    def __post_init__(self) -> None:
        if not isinstance(self.spec, str):
            raise InputError(f"--fields takes NAME:TYPE,..., not {self.spec!r}")
        _parse(self.spec)

    def __iter__(self) -> Iterator[InfoField]:
        return iter(_parse(self.spec))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self)

    @property
    def word_count(self) -> int:
        return -(-_parse(self.spec)[-1].end_bits // 16)

    def decode(self, info: str) -> dict[str, Value | None]:
        """The values in these hex words. None is no valid value, or words that end too soon."""
        return {each.name: each.value(info) for each in self}

    def encode(self, values: Mapping[str, object]) -> str:
        """The hex words that hold these values, given as they are or as people spell them."""
        if set(values) != set(self.names):
            raise InputError(f"give a value for each of {', '.join(self.names)}, and no other")
        digits = "".join(each.encode(str(values[each.name])) for each in self)
        return digits.ljust(4 * self.word_count, "0")

    def to_json(self, info: str | None) -> dict[str, object] | None:
        if info is None:
            return None
        return {name: _json_value(value) for name, value in self.decode(info).items()}


def described(fields: Fields | None, info: str, beside: Collection[str] = ()) -> str:
    """For a sentence: `temp 4.5`, or the words. Of the fields, those that tell it from `beside`."""
    chosen = [
        each
        for each in fields or ()
        if not beside or any(each.digits(other) != each.digits(info) for other in beside)
    ]
    return ", ".join(f"{each.name} {each.shown(info)}" for each in chosen) or info


def _json_value(value: Value | None) -> object:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date) else value


@lru_cache(maxsize=64)
def _parse(spec: str) -> tuple[InfoField, ...]:
    fields: dict[str, InfoField] = {}
    start_bits = 0
    for part in spec.split(",", _MOST_BITS // 8):
        name, colon, kind = (piece.strip() for piece in part.partition(":"))
        if not (colon and _NAME.fullmatch(name)):
            raise InputError(
                f"--fields: {reprlib.repr(part)} is not NAME:TYPE, with a name that starts with a "
                "letter. An example is best_before:date,temp:i16*0.1"
            )
        if name.casefold() in fields:
            raise InputError(f"--fields: {name} is named twice")
        fields[name.casefold()] = field = InfoField(name, _type(name, kind), start_bits)
        if (start_bits := field.end_bits) > _MOST_BITS:
            raise InputError(f"--fields: they take more than the limit of {MAX_INFO_WORDS} words")
    return tuple(fields.values())


def _type(name: str, text: str) -> FieldType:
    kind = text.lower().replace(" ", "")
    if kind == "date":
        return Date()
    if sized := _SIZED.fullmatch(kind):
        return Hex(16 * int(sized[2])) if sized[1] == "hex" else Text(8 * int(sized[2]))
    if number := _NUMBER.fullmatch(kind):
        if not (scale := Decimal(number[3] or 1)):
            raise InputError(f"--fields: the scale of {name} must be above 0, as in u8*0.5")
        return Number(int(number[2]), number[1] == "i", scale)
    raise InputError(f"--fields: {name} has no type {reprlib.repr(text)}. The types are {_TYPES}")
