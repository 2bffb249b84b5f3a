"""Stopping a user's code that does not end, and reporting its faults.

Any fault becomes a `ProtocolError` that names the file, the line and the rule that was broken. Only
the command line may use signals, so the time limit is kept by a thread that watches the clock and
raises an exception in the thread that overruns.
"""

import ctypes
import os
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from reader.protocols.definition import Protocol, Source
from wire.errors import InputError, OptcError

_POLL_SECONDS = 0.05


class TimedOut(BaseException):
    """Raised inside code that overruns. It is no Exception, so that code will not catch it."""


class _Watchdog:
    """Raises TimedOut in any thread that passes its deadline.

    One watching thread serves all deadlines and lives while there are any, because starting a
    thread for each frame would be slow.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._deadlines: dict[object, tuple[int, float]] = {}
        self._thread: threading.Thread | None = None

    def start(self, key: object, seconds: float) -> None:
        with self._lock:
            self._deadlines[key] = threading.get_ident(), time.monotonic() + seconds
            if not (self._thread and self._thread.is_alive()):  # none lives on after a fork
                self._thread = threading.Thread(target=self._watch, daemon=True)
                self._thread.start()

    def cancel(self, key: object) -> None:
        with self._lock:
            self._deadlines.pop(key, None)

    def _watch(self) -> None:
        while True:
            time.sleep(_POLL_SECONDS)
            with self._lock:
                for key, (thread, deadline) in list(self._deadlines.items()):
                    if deadline < time.monotonic():
                        del self._deadlines[key]
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(
                            ctypes.c_ulong(thread), ctypes.py_object(TimedOut)
                        )
                if not self._deadlines:
                    self._thread = None
                    return


_watchdog = _Watchdog()


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise TimedOut inside the block if it runs for too long. None sets no limit."""
    key = object()
    try:
        if seconds is not None:
            _watchdog.start(key, seconds)
        yield
    finally:
        _watchdog.cancel(key)


class ProtocolError(InputError):
    """A protocol of your own cannot be loaded, or its code failed or broke one of the rules.

    The message names the file and the line. This is a kind of `InputError`.
    """


def fault_at(path: str, line: int | None, rule: str) -> ProtocolError:
    """Make the error for a rule that was broken at this file and line."""
    return ProtocolError(f"{path}, line {line}: {rule}" if line else f"{path}: {rule}")


def defined_at(code: object, source: Source) -> tuple[str, int | None]:
    """Return a function's file and first line, or the protocol's file if they are unknown."""
    inner = getattr(code, "__code__", None)
    return (inner.co_filename, inner.co_firstlineno) if inner else (source.path, None)


def source_of(protocol: Protocol) -> Source:
    """Return a protocol's file, or the file of its reader side if it was given as an object."""
    reader = getattr(protocol.reader, "func", protocol.reader)
    return protocol.source or Source(defined_at(reader, Source(str(protocol.name)))[0])


@contextmanager
def guarding(
    source: Source, doing: str, seconds: float | None, function: object = None
) -> Iterator[None]:
    """Run a user's code with a time limit, and turn any failure into a ProtocolError.

    `doing` names the code in the message, as in "the tag side". If the traceback has no line of the
    user's, as when a returned value is wrong, the message points at `function`.
    """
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
    """Return the last line that ran in the protocol's file, or in its installed package."""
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
