"""The C tag, written out and built as a user would."""

import subprocess
from pathlib import Path

from tests.boards import lacking
from tests.tools.links.examples import require
from tools.board.source import write_board_source

_UNO_NEEDS = ("/usr/share/arduino/hardware/arduino/avr", "/usr/include/simavr")


def require_uno():
    require("avr-gcc")
    for path in _UNO_NEEDS:
        if not Path(path).exists():
            lacking(f"{path} is not installed")


def made(folder, *targets, **tag):
    require("make")
    require("cc")
    if "uno" in targets:
        require_uno()
    write_board_source(folder, **tag)
    subprocess.run(["make", "-s", *targets], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder


def host_program(tmp_path_factory):
    """The default tag, built once."""
    program = tmp_path_factory.getbasetemp() / "host_tag" / "tag"
    return program if program.exists() else made(program.parent, "tag") / "tag"


def uno_sketch(tmp_path_factory):
    """The folder of the default sketch and its simulator, built once."""
    folder = tmp_path_factory.getbasetemp() / "sketch"
    return folder if (folder / "simulated-uno").exists() else made(folder, "uno", "simulated-uno")
