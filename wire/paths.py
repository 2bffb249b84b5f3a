"""Checking that an argument which names a file really is a path."""

import os

from wire.errors import InputError, described


def as_path(given: object, what: str) -> str:
    """Return a path as text, or raise an InputError that calls the argument `what`.

    Without this check, `open` would take a number for a file descriptor.
    """
    if not isinstance(given, str | bytes | os.PathLike):
        raise InputError(f"{what} must be a path, as text or a Path, not {described(given)}")
    return os.fsdecode(given)
