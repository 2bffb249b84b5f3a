"""Checking that an argument which names a file really is a path."""

import os

from wire.errors import InputError, described


def as_path(given: object, what: str) -> str:
    """The path as text. `what` names the argument in the error for anything that is no path.

    Without this check, `open` would take a number for a file descriptor.
    """
    if not isinstance(given, str | bytes | os.PathLike):
        raise InputError(f"{what} must be a path, as text or a Path, not {described(given)}")
    return os.fsdecode(given)
