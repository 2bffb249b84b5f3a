"""Getting the bytes of a user's file, and putting its name on errors."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager

from reader.lists.files.limits import MAX_FILE_BYTES
from reader.lists.files.problems import ListError
from wire.errors import InputError
from wire.paths import as_path


def printable_name(path: str | os.PathLike[str], what: str) -> str:
    """Return a file's name in a form that is safe to print.

    If `path` is not a path, raise an InputError that calls the argument `what`.
    """
    name = as_path(path, what)
    return name if name.isprintable() and name else repr(name)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Turn a ListError in the block into an InputError that starts with the file and line."""
    try:
        yield
    except ListError as error:
        place = f"{name}, line {error.line}" if error.line else name
        raise InputError(f"{place}: {error}") from error.__cause__


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return the whole content of a file or a pipe, or raise ListError if it is too large."""
    too_large = ListError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
    data = io.BytesIO()
    try:
        with open(path, "rb") as stream:
            if os.fstat(stream.fileno()).st_size > MAX_FILE_BYTES:
                raise too_large
            while chunk := stream.read(1 << 20):  # a pipe does not tell its size
                if data.tell() + len(chunk) > MAX_FILE_BYTES:
                    raise too_large
                data.write(chunk)
    except (OSError, ValueError) as error:
        raise ListError(f"cannot be read: {getattr(error, 'strerror', error)}.") from error
    return data.getvalue()
