"""Running the outside programs that boards need."""

import subprocess
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from wire.errors import InputError, needs_extra


class MissingToolError(InputError):
    """A program that this job needs is not installed."""


def require_extra(module: str) -> None:
    """Raise MissingToolError unless this module of the `board` extra is installed."""
    if find_spec(module) is None:
        raise MissingToolError(needs_extra(module, "board"))


def run_program(command: Sequence[str], purpose: str, folder: Path) -> str:
    """Run a program in a folder, and return its standard output.

    Raises:
        InputError: The program failed. The message has `purpose`, and the last lines of output.
    """
    done = subprocess.run(
        command, cwd=folder, input="", capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        last_words = (done.stderr.strip() or done.stdout.strip()).splitlines()[-4:]
        raise InputError(f"could not {purpose}: {' '.join(map(str.strip, last_words))}")
    return done.stdout
