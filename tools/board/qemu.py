"""Running the MicroPython firmware on QEMU's Cortex-M0."""

import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from tools.board.image import QEMU
from tools.links.options import LinkOptions
from tools.links.serial import connect
from wire.errors import LinkError

_MACHINE = ("-M", "microbit", "-display", "none", "-monitor", "none", "-serial", "pty")
_BOOT_SECONDS = 15


class EmulatedBoard(NamedTuple):
    """A running emulated board: its `--link` value, and QEMU's process."""

    url: str
    process: "subprocess.Popen[str]"


@contextmanager
def emulated_board(image: Path) -> Iterator[EmulatedBoard]:
    """Run an image in QEMU until the block ends, giving the board once it answers."""
    with ExitStack() as stack:
        process = stack.enter_context(
            subprocess.Popen(
                [QEMU, *_MACHINE, "-kernel", image],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        device = _announced_pty(process)
        # While nobody holds the pty, QEMU looks for a client only once a second.
        stack.callback(os.close, os.open(device, os.O_RDWR | os.O_NOCTTY))
        connect(device, LinkOptions(timeout=_BOOT_SECONDS)).close()
        yield EmulatedBoard(device, process)


def _announced_pty(process: "subprocess.Popen[str]") -> str:
    said = ""
    for line in process.stdout or ():
        if found := re.search(r"redirected to (\S+)", line):
            return found[1]
        said += line
    raise LinkError(f"QEMU did not start: {' '.join(said.split())}")
