"""Reads the access password from a file or from the environment.

The password is never a command-line argument, because other users of a machine can see those.
"""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from tools.cli.options.common import option
from tools.cli.options.groups import OptionGroup
from wire.errors import InputError

VARIABLE = "OPTC_ACCESS_PASSWORD"
_MOST_BYTES = 200


@dataclass(frozen=True)
class PasswordSource:
    """The `--password-file` option, with `OPTC_ACCESS_PASSWORD` as its fallback."""

    password_file: Annotated[
        Path | None,
        option(
            "--password-file",
            "FILE",
            f"The access password: 8 hex digits. Or set {VARIABLE}.",
            "Link",
        ),
    ] = None

    @property
    def inputs(self) -> list[Path]:
        """Return the password file, if there is one, so that no output overwrites it."""
        return [self.password_file] if self.password_file else []

    def load(self) -> int | None:
        """Return the password from the file or else the environment, or None if neither is given.

        `InputError` is raised if the file cannot be read, or the password is not 8 hex digits. The
        message never repeats what was read, nor the file's name, since a user may have typed the
        password in its place.
        """
        source, text = VARIABLE, os.environ.get(VARIABLE, "")
        if self.password_file:
            source = "--password-file"
            try:
                with self.password_file.open("rb") as stream:
                    data = stream.read(_MOST_BYTES)
            except OSError as error:
                raise InputError(f"{source}: cannot be read: {error.strerror}") from None
            wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
            text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
        elif not text:
            return None
        if not (digits := re.fullmatch("(?:0[xX])?([0-9A-Fa-f]{8})", "".join(text.split()))):
            raise InputError(f"{source} must hold an access password of exactly 8 hex digits")
        return int(digits[1], 16)


PasswordGroup = Annotated[PasswordSource, OptionGroup(PasswordSource)]
