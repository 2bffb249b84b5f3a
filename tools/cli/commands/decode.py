"""`optc decode`."""

import json
import os
import sys
from collections.abc import Iterator
from typing import Annotated

import typer

from tools.cli.options.common import Json, option
from tools.cli.terminal import plain
from wire.errors import InputError


def _lines(sources: list[str]) -> Iterator[tuple[str, str]]:
    from tools.files.traces import numbered_lines

    for number, source in enumerate(sources, start=1):
        if source == "-":
            yield from numbered_lines(sys.stdin.buffer, "standard input")
        elif not source.strip("01_ ") or source.startswith("{"):
            yield f"argument {number}", source
        elif not os.path.exists(source):
            raise InputError(f"{source[:80]!r} is neither a frame of 0s and 1s nor a file")
        else:
            try:
                with open(source, "rb") as stream:
                    yield from numbered_lines(stream, source)
            except OSError as error:
                raise InputError(f"{source}: cannot be read: {error.strerror}") from None


def decode(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="BITS...", help="Frames, or traces. Default: standard input."),
    ] = None,
    as_json: Json = False,
    protocol: Annotated[
        str | None, option("--protocol", "FILE.py", "Also know this protocol's own frames.")
    ] = None,
) -> None:
    """Name reader frames and their fields; also reads a trace."""
    from tools.files.traces import blaming, parse_line
    from tools.jobs.describe import describe, frames_of

    also = frames_of(protocol)
    for place, text in _lines(sources or ["-"]):
        with blaming(place):
            line = parse_line(text)
            name, fields = describe(line, also)
        in_trace = {"dir": line.dir} if text.startswith("{") else {}
        if as_json:
            print(json.dumps({"frame": name, "fields": fields} | in_trace))
        else:
            values = (f"{key}={_compact(value)}" for key, value in fields.items())
            print(plain(" ".join([*(f"{d:4}" for d in in_trace.values()), name, *values])))


def _compact(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
