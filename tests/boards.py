"""Things to put at the far end of a serial link."""

import os
import select
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tag_emulator.firmware.hosted_tags import HostedTags
from tag_emulator.firmware.responder import Responder
from tag_emulator.serial_server import new_pty, serve

# Long, so that a busy machine fails no test; nothing waits this long unless a test is failing.
PATIENT = 60


def lacking(reason):
    if os.environ.get("OPTC_REQUIRE_TOOLS") == "1":
        pytest.fail(reason)
    pytest.skip(reason)


def micropython():
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return shutil.which("micropython", path=path) or lacking("needs MicroPython's Unix port")


class UnpluggedError(Exception):
    """Ends a device, and closes its pty."""


@contextmanager
def device(program):
    """Runs `program(read, write)` behind a pty in a thread, and yields the device's name."""
    if not hasattr(os, "openpty"):
        lacking("needs ptys")
    stopped = threading.Event()
    pty = new_pty()
    descriptor, name = pty.__enter__()

    def read():
        while not stopped.is_set():
            if select.select([descriptor], [], [], 0.02)[0]:
                return os.read(descriptor, 4096)
        raise UnpluggedError

    def run():
        try:
            with suppress(UnpluggedError):
                program(read, lambda data: os.write(descriptor, data))
        finally:
            pty.__exit__(None, None, None)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield name
    finally:
        stopped.set()
        thread.join()


def served(field):
    return device(lambda read, write: serve(field, read, write))


def board_program(free_bytes=100_000, tags=HostedTags):
    """The board's responder under CPython, where a tag seems to take only its image."""

    def program(read, write):
        responder = Responder(tags(lambda: free_bytes), write)
        while True:
            for byte in read():
                responder.feed(byte)

    return program


def cpython_board(free_bytes=100_000):
    return device(board_program(free_bytes))


@contextmanager
def micropython_on_pty(folder, *arguments):
    """Yields the process, and the device that leads to its standard input and output."""
    command = [micropython(), "-X", "heapsize=128K", *arguments]
    with (
        new_pty() as (descriptor, name),
        subprocess.Popen(command, cwd=folder, stdin=descriptor, stdout=descriptor) as process,
    ):
        try:
            yield process, name
        finally:
            process.kill()
