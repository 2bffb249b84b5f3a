"""The errors that optc raises, and helpers that word their messages."""

from numbers import Integral


class OptcError(Exception):
    """The base class of every error that optc raises on purpose.

    Catch it to handle them all. Its message names the cause, and is fit to show to a user.
    """


class InputError(OptcError):
    """A file, an option or an argument cannot be used, and the caller must correct it."""


class FrameError(InputError):
    """Some bits are not a valid frame, or a value does not fit its field in a frame.

    This is a kind of `InputError`.

    Examples:
        >>> optc.Query(q=16)
        Traceback (most recent call last):
        wire.errors.FrameError: Query: q: 16 is outside 0..15
    """


class LinkError(OptcError):
    """The link to the tags failed: a reader or board is unreachable, silent or refusing."""


def needs_extra(library: str, extra: str) -> str:
    """Word the error for a missing optional library, with the command that installs it."""
    return (
        f'this needs {library}. Run: pip install "PATH/TO/optc[{extra}]", '
        "with the path of optc's source folder or wheel"
    )


def described(value: object) -> str:
    """Describe a wrong argument for an error message, by its type and the start of its value."""
    shown = repr(value)
    if value is None or isinstance(value, type):
        return shown
    return f"the {type(value).__name__} {shown if len(shown) <= 60 else shown[:57] + '...'}"


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as an int, or raise InputError unless it is from `least` to `most`."""
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(
            f"{name} must be a whole number from {least} to {most:,}, not {value!r:.60}"
        )
    return int(value)
