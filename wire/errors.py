"""The project's errors. Each says whose fault it is."""

from numbers import Integral


class OptcError(Exception):
    """The root of every error that optc raises on purpose."""


class InputError(OptcError):
    """A file, an option or an argument cannot be used."""


class FrameError(InputError):
    """Bits that are no frame, or fields that fit no frame."""


class LinkError(OptcError):
    """The link to the tags failed."""


def needs_extra(library: str, extra: str) -> str:
    return f"this needs {library}. In the optc checkout, run: pip install '.[{extra}]'"


def described(value: object) -> str:
    """A wrong argument's type and the start of its value, for an error message."""
    shown = repr(value)
    if value is None or isinstance(value, type):
        return shown
    return f"the {type(value).__name__} {shown if len(shown) <= 60 else shown[:57] + '...'}"


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """The value as an int. Raises InputError unless it is a whole number in this range."""
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(
            f"{name} must be a whole number from {least} to {most:,}, not {value!r:.60}"
        )
    return int(value)
