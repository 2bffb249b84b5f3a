"""The `--fields` option, which names and types the values in a tag's information words."""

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
    """One named field of a tag's information, and the bit at which it starts.

    The argument `info` of its methods is all of the tag's information, in hex.
    """

    name: str
    type: FieldType
    start_bits: int

    @property
    def end_bits(self) -> int:
        return self.start_bits + self.type.bits

    def digits(self, info: str) -> str:
        """Return the field's bits in hex, or as many digits as there are if `info` is too short."""
        if (key := self.key(info)) is None:
            return info[self.start_bits // 4 :]
        return self._hex(key)

    def _hex(self, key: int) -> str:
        return f"{key ^ self.type.flip:0{-(-self.type.bits // 4)}X}"

    def key(self, info: str) -> int | None:
        """Return the key that the field holds, or None if `info` is too short."""
        if (spare_bits := 4 * len(info) - self.end_bits) < 0:
            return None
        return (int(info, 16) >> spare_bits & (1 << self.type.bits) - 1) ^ self.type.flip

    def value(self, info: str) -> Value | None:
        """Return the field's value, or None if it is invalid or `info` is too short."""
        key = self.key(info)
        return None if key is None else self.type.value(key)

    def shown(self, info: str) -> str:
        """Return the field's value as text for the user, or else say why it has none."""
        value = self.value(info)
        if value is None:
            return "not stored" if self.key(info) is None else f"invalid ({self.digits(info)})"
        return f"{value:f}" if isinstance(value, Decimal) else str(value)

    def encode(self, text: str) -> str:
        """Return the hex digits that store a written value in this field."""
        with self.naming(text):
            return self._hex(self.type.key(text))

    @contextmanager
    def naming(self, text: str) -> Iterator[None]:
        """Put the field's name and `text` in front of any InputError that the block raises."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name} {reprlib.repr(text)} {error}") from None


@dataclass(frozen=True)
class Fields:
    """The names and types of the values that are packed into a tag's information words.

    Attributes:
        spec: The fields in order, as `NAME:TYPE` with commas between. They are packed from the top
            bit of the first word. A type is `uN` or `iN` for an unsigned or signed number of 1 to
            32 bits, with an optional `*SCALE`; `date`; `hex:WORDS`; or `text:BYTES`. The entry
            `skip:N` leaves a gap of N bits.

    Raises:
        InputError: The spec is malformed, names a field twice, or takes more than 64 words.

    Examples:
        >>> fields = optc.Fields("best_before:date,temp:i16*0.1")
        >>> fields.encode({"best_before": "2031-01-05", "temp": 4.5})
        '20310105002D'
        >>> fields.decode("20310105002D")
        {'best_before': datetime.date(2031, 1, 5), 'temp': Decimal('4.5')}
    """

    spec: str

    def __post_init__(self) -> None:
        if not isinstance(self.spec, str):
            raise InputError(f"--fields takes NAME:TYPE,..., not {self.spec!r}")
        _parse(self.spec)

    def __iter__(self) -> Iterator[InfoField]:
        return iter(_parse(self.spec).fields)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the fields, in order."""
        return tuple(each.name for each in self)

    @property
    def word_count(self) -> int:
        """How many 16-bit words the fields take, with their gaps."""
        return -(-_parse(self.spec).bits // 16)

    def named(self, name: str) -> InfoField | None:
        """Return the field with this name, in either case, or None if there is none."""
        return next((each for each in self if each.name.casefold() == name.casefold()), None)

    def ignored(self, readings: Collection[str] = ()) -> str:
        """Return a mask of the bits to ignore when checking that a category's tags agree.

        Args:
            readings: The names of the fields that differ from tag to tag, such as a temperature.

        Returns:
            Hex words with a 1 for each bit of a reading, and for each bit that is in no field. The
            text is empty if there are no readings and no skipped bits.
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
        """Read the value of each field from a tag's information.

        Args:
            info: The information words, in hex.

        Returns:
            Each field's value by name, as an int, a Decimal, a date or text. A value is None if its
            bits are invalid for its type, or if `info` ends before the field does.
        """
        return {each.name: each.value(info) for each in self}

    def encode(self, values: Mapping[str, object]) -> str:
        """Pack a value for each field into information words.

        Args:
            values: Each field's value by name, either as a Python value or as text.

        Returns:
            The information words, in hex.

        Raises:
            InputError: A field is missing or unknown, or a value does not fit its field.
        """
        if set(values) != set(self.names):
            raise InputError(f"give a value for each of {', '.join(self.names)}, and no other")
        return self._packed((each, int(each.encode(str(values[each.name])), 16)) for each in self)

    def to_json(self, info: str | None) -> dict[str, object] | None:
        """Decode `info` into values that JSON can hold: dates become text, and Decimals floats."""
        if info is None:
            return None
        return {name: json_value(value) for name, value in self.decode(info).items()}


def without(ignored: str, info: str) -> str:
    """Return the hex words `info` with the bits of the mask `ignored` set to zero."""
    if not (digits := min(len(ignored), len(info))):
        return info
    return f"{int(info[:digits], 16) & ~int(ignored[:digits], 16):0{digits}X}{info[digits:]}"


def votes(infos: Iterable[str], ignored: str = "") -> list[tuple[str, int]]:
    """Count how often each value comes, and return the counts with the commonest first.

    Values that differ only in `ignored` bits are counted together, under the first of them.
    """
    first: dict[str, str] = {}
    return Counter(first.setdefault(without(ignored, info), info) for info in infos).most_common()


def described(fields: Fields | None, info: str, beside: Collection[str] = ()) -> str:
    """Describe a tag's information for a message, as in `temp 4.5`, or as hex without fields.

    Given other information in `beside`, name only the fields in which `info` differs from it.
    """
    chosen = [
        each
        for each in fields or ()
        if not beside or any(each.digits(other) != each.digits(info) for other in beside)
    ]
    return ", ".join(f"{each.name} {each.shown(info)}" for each in chosen) or info


def json_value(value: Value | None) -> object:
    """Convert a field's value for JSON: a date becomes text, and a Decimal a float."""
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date) else value


class _Parsed(NamedTuple):
    """The fields of a spec, and how many bits they take with their gaps."""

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
            raise InputError(
                f"--fields: the fields take more than the limit of {MAX_INFO_WORDS} words"
            )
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
