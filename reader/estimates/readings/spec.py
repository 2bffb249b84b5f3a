"""The options `--reading` and `--margin`, which say which fields are sensor readings."""

import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from math import inf

from reader.lists.fields.kinds import Number
from reader.lists.fields.spec import Fields, InfoField
from reader.lists.fields.spelling import parse_number
from wire.errors import InputError


@dataclass(frozen=True)
class ReadingSpec:
    """One field that is a reading, and what the user asks of it.

    Attributes:
        field: The field, which is a number.
        step: The least by which two of its values can differ.
        text: The reading as `--reading` takes it, such as "temp=2..8".
        low: The lowest value that is acceptable.
        high: The highest value that is acceptable.
        margin: How closely the mean must be known, if `--margin` says.
    """

    field: InfoField
    step: Decimal
    text: str
    low: float = -inf
    high: float = inf
    margin: float | None = None

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def limits(self) -> list[float]:
        """The low limit and the high limit, leaving out any that was not given."""
        return [limit for limit in (self.low, self.high) if abs(limit) < inf]

    @property
    def limits_in_words(self) -> str:
        if self.low == -inf:
            return f"up to {self.high:.12g}"
        return f"{self.low:.12g} " + ("or more" if self.high == inf else f"to {self.high:.12g}")

    def value(self, info: str | None) -> float | None:
        """Return the reading in a tag's information, or None if it has none."""
        value = self.field.value(info or "")
        return float(value) if isinstance(value, int | Decimal) else None

    def values(self, infos: Iterable[str | None]) -> list[float]:
        """Return the readings of those tags that have one."""
        return [value for info in infos if (value := self.value(info)) is not None]

    def outside(self, info: str | None) -> bool:
        """Tell whether a tag's reading is outside the limits. A value on a limit is inside."""
        value = self.value(info)
        return value is not None and not self.low <= value <= self.high

    def shown(self, value: float, *, finer: bool = False) -> str:
        """Write a value with the field's own decimal places, or `finer`, to a tenth of a step."""
        last_digit = self.step.adjusted() if finer else self.step.normalize().as_tuple().exponent
        return f"{value:z.{max(0, -int(last_digit)) + finer}f}"


def parse_readings(
    fields: Fields | None, readings: Sequence[str], margins: Sequence[str] = ()
) -> tuple[ReadingSpec, ...]:
    """Parse `--reading` and `--margin`. A field that has only a margin is a reading too."""
    specs: dict[str, ReadingSpec] = {}
    for text in readings:
        name, equals, limits = text.partition("=")
        spec = _named(fields, "--reading", name)
        if specs.setdefault(spec.name, spec) is not spec:
            raise InputError(f"--reading: {spec.name} is given twice")
        if equals:
            specs[spec.name] = _limited(spec, limits.strip())
    for text in margins:
        name, _, amount = text.partition("=")
        spec = _named(fields, "--margin", name)
        if not amount.strip() or (margin := _number(spec, "--margin", amount)) <= 0:
            raise InputError(
                f"--margin {reprlib.repr(text)}: write NAME=X with X above 0, as in temp=0.2"
            )
        specs[spec.name] = replace(specs.get(spec.name, spec), margin=margin)
    return tuple(specs.values())


def ignored_bits(fields: Fields | None, specs: Sequence[ReadingSpec]) -> str:
    """Return a hex mask of the bits in which a category's tags may differ and still agree."""
    return fields.ignored([spec.name for spec in specs]) if fields else ""


def outside_limits(
    specs: Sequence[ReadingSpec], held: Iterable[tuple[str, str | None]]
) -> list[tuple[str, ReadingSpec, str]]:
    """Find the readings that are outside their limits, among pairs of EPC and information.

    Return the EPC, the reading and its value as text, for each one.
    """
    return [
        (epc, spec, spec.field.shown(info or ""))
        for epc, info in held
        for spec in specs
        if spec.outside(info)
    ]


def _named(fields: Fields | None, option: str, name: str) -> ReadingSpec:
    if fields is None:
        raise InputError(f"{option} needs --fields, as in --fields temp:i16*0.1")
    if not (field := fields.named(name.strip())):
        raise InputError(
            f"{option}: there is no field {reprlib.repr(name)}; --fields has "
            + ", ".join(fields.names)
        )
    if not isinstance(field.type, Number):
        raise InputError(f"{option}: {field.name} is no number, so it has no mean")
    return ReadingSpec(field, field.type.scale, field.name)


def _limited(spec: ReadingSpec, limits: str) -> ReadingSpec:
    first, dots, last = map(str.strip, limits.partition(".."))
    if not (dots and (first or last)) or last.startswith("."):
        raise InputError(
            f"--reading {spec.name}={reprlib.repr(limits)}: write LOW..HIGH, as in {spec.name}=2..8"
        )
    low = _number(spec, "--reading", first) if first else -inf
    high = _number(spec, "--reading", last) if last else inf
    if low > high:
        raise InputError(f"--reading {spec.name}: the lower limit comes first, {last}..{first}")
    return replace(spec, text=f"{spec.name}={limits}", low=low, high=high)


def _number(spec: ReadingSpec, option: str, text: str) -> float:
    try:
        return float(parse_number(text, whole=False))
    except InputError as error:
        raise InputError(f"{option} {spec.name}: {reprlib.repr(text)} {error}") from None
