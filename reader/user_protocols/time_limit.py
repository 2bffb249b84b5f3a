"""Stopping someone else's code that does not end.

Only the command line may use signals, so one thread watches the clock and raises in the others.
"""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_POLL_SECONDS = 0.05


class TimedOut(BaseException):
    """Not an Exception, so that the code that it stops does not catch it."""


class _Watchdog:
    """Its thread lasts while there are deadlines, since one for each frame would be slow."""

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
    key = object()
    try:
        if seconds is not None:
            _watchdog.start(key, seconds)
        yield
    finally:
        _watchdog.cancel(key)
