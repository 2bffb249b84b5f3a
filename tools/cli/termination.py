"""Lets a command clean up when a signal tells the process to end."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Turn SIGTERM and SIGHUP into `SystemExit` inside the block, so that clean-up code runs.

    By default these signals end the process at once, which would leave temporary files on disk and
    our ROSpec in a reader. The exit status is 128 plus the signal's number. A signal that is
    already handled or ignored is left alone, and nothing changes outside the main thread.
    """

    def unwind(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    # One that is ignored, as under nohup, stays ignored.
    main = threading.current_thread() is threading.main_thread()
    ours = [number for number in _ENDINGS if main and signal.getsignal(number) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, unwind)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
