"""`--fields`: the names and types of what the information words hold, in order."""

import re
import reprlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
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
_NUMBER = re.compile(
    r"([ui])([1-9]|[12]\d|3[0-2])(?:\*((?:\d{1,12}\.?|\.\d)\d{0,12}(?:e-?\d)?))?", re.ASCII
)
_SIZED = re.compile(r"(hex|text):([1-9]\d{0,3})", re.ASCII)
_SKIP = re.compile(r"skip *: *([1-9]\d{0,3})", re.ASCII | re.IGNORECASE)
_TYPES = (
    "uN or iN, of 1 to 32 bits, with an optional *SCALE; date; hex:WORDS; text:BYTES. "
    "skip:N passes over N bits"
)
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
        if (key := self.key(info)) is None:
            return info[self.start_bits // 4 :]
        return self._hex(key)

    def _hex(self, key: int) -> str:
        return f"{key ^ self.type.flip:0{-(-self.type.bits // 4)}X}"

    def key(self, info: str) -> int | None:
        """None if the words end too soon."""
        if (spare_bits := 4 * len(info) - self.end_bits) < 0:
            return None
        return (int(info, 16) >> spare_bits & (1 << self.type.bits) - 1) ^ self.type.flip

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
            return self._hex(self.type.key(text))

    @contextmanager
    def naming(self, text: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name} {reprlib.repr(text)} {error}") from None


@dataclass(frozen=True)
class Fields:
    """`Fields("best_before:date,temp:i16*0.1")`. They are big-endian; `skip:N` leaves a gap."""

    spec: str

    def __post_init__(self) -> None:
        if not isinstance(self.spec, str):
            raise InputError(f"--fields takes NAME:TYPE,..., not {self.spec!r}")
        _parse(self.spec)

    def __iter__(self) -> Iterator[InfoField]:
        return iter(_parse(self.spec).fields)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self)

    @property
    def word_count(self) -> int:
        return -(-_parse(self.spec).bits // 16)

    def named(self, name: str) -> InfoField | None:
        return next((each for each in self if each.name.casefold() == name.casefold()), None)

    def ignored(self, readings: Collection[str] = ()) -> str:
        """The bits in which tags may differ and yet agree, in hex; empty if there are none.

        They are the `readings`, and whatever a sensor packs between and after the fields.
        """
        if not readings and sum(each.type.bits for each in self) == _parse(self.spec).bits:
            return ""
        return self._packed(
            ((each, (1 << each.type.bits) - 1) for each in self if each.name not in readings),
            start=(1 << 16 * self.word_count) - 1,
        )

    def _packed(self, values: Iterable[tuple[InfoField, int]], start: int = 0) -> str:
        for each, value in values:
            start ^= value << 16 * self.word_count - each.end_bits
        return f"{start:0{4 * self.word_count}X}"

    def decode(self, info: str) -> dict[str, Value | None]:
        """The values in these hex words. None is no valid value, or words that end too soon."""
        return {each.name: each.value(info) for each in self}

    def encode(self, values: Mapping[str, object]) -> str:
        """The hex words that hold these values, given as they are or as people spell them."""
        if set(values) != set(self.names):
            raise InputError(f"give a value for each of {', '.join(self.names)}, and no other")
        return self._packed((each, int(each.encode(str(values[each.name])), 16)) for each in self)

    def to_json(self, info: str | None) -> dict[str, object] | None:
        if info is None:
            return None
        return {name: json_value(value) for name, value in self.decode(info).items()}


def without(ignored: str, info: str) -> str:
    """These hex words with the `ignored` bits at zero."""
    if not (digits := min(len(ignored), len(info))):
        return info
    return f"{int(info[:digits], 16) & ~int(ignored[:digits], 16):0{digits}X}{info[digits:]}"


def votes(infos: Iterable[str], ignored: str = "") -> list[tuple[str, int]]:
    """Each value and how often, the commonest first. Of those that agree, the first stands."""
    first: dict[str, str] = {}
    return Counter(first.setdefault(without(ignored, info), info) for info in infos).most_common()


def described(fields: Fields | None, info: str, beside: Collection[str] = ()) -> str:
    """For a sentence: `temp 4.5`, or the words. Of the fields, those that tell it from `beside`."""
    chosen = [
        each
        for each in fields or ()
        if not beside or any(each.digits(other) != each.digits(info) for other in beside)
    ]
    return ", ".join(f"{each.name} {each.shown(info)}" for each in chosen) or info


def json_value(value: Value | None) -> object:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date) else value


class _Parsed(NamedTuple):
    fields: tuple[InfoField, ...]
    bits: int


@lru_cache(maxsize=64)
def _parse(spec: str) -> _Parsed:
    fields: dict[str, InfoField] = {}
    start_bits = 0
    for part in spec.split(",", _MOST_BITS):
        if skip := _SKIP.fullmatch(part.strip()):
            start_bits += int(skip[1])
        else:
            field = _field(part, start_bits)
            if fields.setdefault(field.name.casefold(), field) is not field:
                raise InputError(f"--fields: {field.name} is named twice")
            start_bits = field.end_bits
        if start_bits > _MOST_BITS:
            raise InputError(f"--fields: they take more than the limit of {MAX_INFO_WORDS} words")
    if not fields:
        raise InputError("--fields: name at least one field, as in skip:4,temp:i12*0.0625")
    return _Parsed(tuple(fields.values()), start_bits)


def _field(part: str, start_bits: int) -> InfoField:
    name, colon, kind = (piece.strip() for piece in part.partition(":"))
    if not (colon and _NAME.fullmatch(name)):
        raise InputError(
            f"--fields: {reprlib.repr(part)} is not NAME:TYPE, with a name that starts with a "
            "letter. An example is best_before:date,temp:i16*0.1"
        )
    return InfoField(name, _type(name, kind), start_bits)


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
