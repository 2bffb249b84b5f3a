"""The parameters that a protocol declares. Each has the type of its default."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real

from wire.errors import InputError
from wire.sampling.tag_side import Parameter

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def broken_rule(parameters: object) -> str | None:
    if not isinstance(parameters, Mapping):
        return 'parameters must be a dict of names and defaults, such as {"k": 3}'
    for name, default in parameters.items():
        if not (isinstance(name, str) and name.isidentifier()):
            return f"a parameter's name is a Python name, not {name!r:.60}"
        if type(default) not in _WANTED:
            return f"the default of {name} must be an int, float, bool or str, not {default!r:.60}"
    return None


def converted(name: str, kind: type, value: object) -> Parameter:
    """`value`, or the text that spells it, as a `kind`."""
    text = value.strip() if isinstance(value, str) else None
    with suppress(ValueError, KeyError, OverflowError):
        if kind is bool:
            return _BOOLEANS[str(value).strip().lower()]
        if kind is str and isinstance(value, str):
            return value
        if kind is int and (text or isinstance(value, Integral)):
            return int(str(value))
        is_number = kind is float and (text or isinstance(value, Real))
        if is_number and math.isfinite(number := float(str(value))):
            return number
    raise InputError(f"{name} must be {_WANTED[kind]}, not {value!r:.60}")


def checked_values(
    protocol: str, declared: Mapping[str, Parameter], values: Mapping[str, object]
) -> dict[str, Parameter]:
    for name in values.keys() - declared.keys():
        listed = ", ".join(f"{each}={default}" for each, default in declared.items())
        raise InputError(f"{protocol} has no parameter {name!r:.60}; it has {listed or 'none'}")
    return {
        name: converted(f"{protocol}'s {name}", type(declared[name]), value)
        for name, value in values.items()
    }


def parse_assignments(parts: Iterable[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for part in parts:
        name, equals, value = part.partition("=")
        if not equals:
            raise InputError(f"a parameter is given as in FILE.py:k=3, not as {part!r:.60}")
        if name.strip() in values:
            raise InputError(f"the parameter {name!r:.60} is given twice")
        values[name.strip()] = value
    return values
