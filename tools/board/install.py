"""Copying the firmware to a stock MicroPython board."""

import io
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, redirect_stdout, suppress
from itertools import count
from typing import Any, NamedTuple

from reader.links.serial.link import SerialLink
from reader.links.serial.port import SerialPort
from reader.links.serial.session import DEFAULT_TIMEOUT_SECONDS, NoFirmwareError, SerialSession
from tools.board.firmware_files import MAIN, PACKAGE, compiled_files
from tools.board.programs import require_extra
from tools.links.options import LinkOptions
from tools.links.serial import open_session
from wire.errors import InputError, LinkError

_BYTECODE_VERSION = 6  # MicroPython 1.19 and later
_GREETING_SECONDS = 2.5  # what a board without the firmware costs; enough for one that resets
_PROMPT_SECONDS = 0.3
_START_SECONDS = 60  # an emulated board takes far longer over its imports than a chip does
_CTRL_C, _CTRL_D = b"\3", b"\4"


class Installed(NamedTuple):
    """What `install` did.

    Attributes:
        file_count: How many files were copied.
        byte_count: Their size in all.
        backup: The new name of the board's own main.py, if it had one.
        room: How many tags the board can now hold.
    """

    file_count: int
    byte_count: int
    backup: str | None
    room: int


def install(url: str, options: LinkOptions, may_replace_main: Callable[[], bool]) -> Installed:
    """Copy the firmware to a MicroPython board, and start it.

    If the board has a main.py of its own, `may_replace_main` is called. If that returns false,
    nothing is written and InputError is raised.
    """
    require_extra("mpremote")
    files, seconds = compiled_files(), options.timeout or _GREETING_SECONDS
    # One connection throughout: some boards restart, and so run main.py, at every opening.
    with closing(open_session(url, options).port) as port:
        if not _gives_prompt(port):
            with suppress(LinkError):
                SerialSession(port, seconds).leave()
        try:
            with _raw_repl(port, seconds) as board:
                _check_version(board, url)
                backup = _backup_name(board, url, may_replace_main)
                _copy(board, files, backup)
        except InputError:
            port.write(_CTRL_D)  # let its own program run again
            raise
        port.write(_CTRL_D)  # a soft reset, which unlike a hard one keeps USB connected
        room = _room_once_started(port, options.timeout or _START_SECONDS)
    return Installed(len(files), sum(map(len, files.values())), backup, room)


def _gives_prompt(port: SerialPort) -> bool:
    """Return whether Ctrl-C brings up a REPL, which it does not while our firmware runs."""
    port.write(_CTRL_C)
    heard, deadline = b"", time.monotonic() + _PROMPT_SECONDS
    while not heard.endswith(b">>> ") and time.monotonic() < deadline:
        heard = heard[-3:] + port.read()
    return heard.endswith(b">>> ")


def _room_once_started(port: SerialPort, seconds: float) -> int:
    try:
        return SerialLink(SerialSession(port, seconds)).room().tags
    except NoFirmwareError:
        raise LinkError(
            f"{port.url}: the firmware is installed, but had not started after {seconds:g} s. "
            "Give the board longer, or reset it; then run `optc board check`"
        ) from None


@contextmanager
def _raw_repl(port: SerialPort, seconds: float) -> Iterator[Any]:
    from mpremote.transport import TransportError
    from mpremote.transport_serial import SerialTransport

    # mpremote cannot be given an open port, so it opens a dummy and then has that replaced.
    board = SerialTransport("loop://")
    board.serial = port.device
    poll_seconds = port.device.timeout
    try:
        port.device.timeout = DEFAULT_TIMEOUT_SECONDS  # it expects a read to wait for its bytes
        _interrupt(board, port, seconds)
        try:
            yield board
        finally:
            board.exit_raw_repl()
            port.device.timeout = poll_seconds
    except (TransportError, OSError) as error:
        cause = str(error).strip().splitlines()[-1:]
        raise LinkError(f"{port.url}: the copying failed: {''.join(cause)}") from None


def _interrupt(board: Any, port: SerialPort, seconds: float) -> None:
    from mpremote.transport import TransportError

    for _ in range(3):  # a board that is still booting misses Ctrl-C
        port.write(_CTRL_C)
        with suppress(TransportError), redirect_stdout(io.StringIO()):  # it prints what it heard
            board.enter_raw_repl(timeout_overall=seconds)
            return
    raise LinkError(
        f"{port.url}: no MicroPython REPL answers; is MicroPython flashed on it? "
        "If the board is only slow, raise --timeout"
    )


def _check_version(board: Any, url: str) -> None:
    board.exec("import os, sys")
    if board.eval("getattr(sys.implementation, '_mpy', 0) & 0xFF") != _BYTECODE_VERSION:
        raise InputError(
            f"{url}: its MicroPython does not load version {_BYTECODE_VERSION} of .mpy files; "
            "flash MicroPython 1.19 or a later 1.x"
        )


def _backup_name(board: Any, url: str, may_replace: Callable[[], bool]) -> str | None:
    """Choose a free name for the board's own main.py, or return None if it has none."""
    names = board.eval("os.listdir()")
    if "main.py" not in names or board.fs_readfile("main.py") == MAIN.encode():
        return None
    if not may_replace():
        raise InputError(
            f"{url} has a main.py of its own, so nothing was changed; "
            "--force replaces it and keeps a copy on the board"
        )
    return next(name for n in count() if (name := f"main.py.bak{n or ''}") not in names)


def _copy(board: Any, files: dict[str, bytes], backup: str | None) -> None:
    names = board.eval("os.listdir()")
    # Our main.py goes first and comes last, so that half an installation is never started.
    if "main.py" in names and not backup:
        board.fs_rmfile("main.py")
    if PACKAGE in names:
        for name in board.eval(f"os.listdir({PACKAGE!r})"):
            board.fs_rmfile(f"{PACKAGE}/{name}")
    else:
        board.fs_mkdir(PACKAGE)
    for path, data in files.items():
        if backup and path == "main.py":
            board.exec(f"os.rename('main.py', {backup!r})")
        board.fs_writefile(path, data)
