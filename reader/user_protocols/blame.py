"""Turning a fault in someone else's code into a message with its file, line and rule."""

import ctypes
import os
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from reader.rounds.definition import Source
from wire.errors import InputError, OptcError


class ProtocolError(InputError):
    """A protocol's file cannot be loaded, or its code raised or broke a rule."""


class _Overdue(BaseException):
    """Not an Exception, so that the code that it stops does not catch it."""


def broken(path: str, line: int | None, rule: str) -> ProtocolError:
    return ProtocolError(f"{path}, line {line}: {rule}" if line else f"{path}: {rule}")


def defined_at(code: object, source: Source) -> tuple[str, int | None]:
    """The file and first line of a function, as far as they can be told."""
    inner = getattr(code, "__code__", None)
    return (inner.co_filename, inner.co_firstlineno) if inner else (source.path, None)


@contextmanager
def guarding(
    source: Source, doing: str, seconds: float | None, suspect: object = None
) -> Iterator[None]:
    """`suspect` is the function to name if the fault shows only after it has returned."""
    try:
        with _time_limit(seconds):
            yield
    except (Exception, SystemExit, _Overdue) as error:
        place = _innermost(error, source) or defined_at(suspect, source)
        if isinstance(error, _Overdue):
            rule = f"{doing} was stopped here after {seconds:g} s; every step must end"
        elif isinstance(error, SyntaxError) and error.filename and error.lineno:
            place, rule = (error.filename, error.lineno), f"not valid Python: {error.msg}"
        elif isinstance(error, OptcError):
            rule = f"{doing} broke a rule: {error}"
        else:
            rule = f"{doing} raised {type(error).__name__}: {error}".removesuffix(": ")
        raise broken(*place, rule) from error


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


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    """Only the command line may use signals, so a timer raises in this thread instead."""
    if seconds is None:
        yield
        return
    thread, lock, running = ctypes.c_ulong(threading.get_ident()), threading.Lock(), True
    raise_in: Callable[..., int] = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def interrupt() -> None:
        with lock:
            if running:
                raise_in(thread, ctypes.py_object(_Overdue))

    timer = threading.Timer(seconds, interrupt)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        with lock:
            running = False
        timer.cancel()
