"""Turning a fault in someone else's code into a message with its file, line and rule."""

import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from reader.rounds.definition import Protocol, Source
from reader.user_protocols.time_limit import TimedOut, time_limit
from wire.errors import InputError, OptcError


class ProtocolError(InputError):
    """A protocol's file cannot be loaded, or its code raised or broke a rule."""


def fault_at(path: str, line: int | None, rule: str) -> ProtocolError:
    return ProtocolError(f"{path}, line {line}: {rule}" if line else f"{path}: {rule}")


def defined_at(code: object, source: Source) -> tuple[str, int | None]:
    """The file and first line of a function, as far as they can be told."""
    inner = getattr(code, "__code__", None)
    return (inner.co_filename, inner.co_firstlineno) if inner else (source.path, None)


def source_of(protocol: Protocol) -> Source:
    """Its file; for one that was given as an object, the file of its reader side."""
    reader = getattr(protocol.reader, "func", protocol.reader)
    return protocol.source or Source(defined_at(reader, Source(str(protocol.name)))[0])


@contextmanager
def guarding(
    source: Source, doing: str, seconds: float | None, function: object = None
) -> Iterator[None]:
    """`function` is named if the fault shows only after it has returned."""
    try:
        with time_limit(seconds):
            yield
    except (Exception, SystemExit, TimedOut) as error:
        place = _innermost(error, source) or defined_at(function, source)
        if isinstance(error, TimedOut):
            rule = f"{doing} was stopped here after {seconds:g} s; every step must end"
        elif isinstance(error, SyntaxError) and error.filename and error.lineno:
            place, rule = (error.filename, error.lineno), f"not valid Python: {error.msg}"
        elif isinstance(error, OptcError):
            rule = f"{doing} broke a rule: {error}"
        else:
            rule = f"{doing} raised {type(error).__name__}: {error}".removesuffix(": ")
        raise fault_at(*place, rule) from error


def _innermost(error: BaseException, source: Source) -> tuple[str, int | None] | None:
    """The last line that ran in the protocol's file, or anywhere in its installed package."""
    package = source.path
    for _ in range(_depth(source)):
        package = os.path.dirname(package)
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if f"{frame.f_code.co_filename}{os.sep}".startswith(package + os.sep)
    ]
    return places[-1] if places else None


def _depth(source: Source) -> int:
    if source.module is None:
        return 0
    return source.module.count(".") + (os.path.basename(source.path) == "__init__.py")
