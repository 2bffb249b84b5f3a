"""Reading frames back: from a trace, or from lines of bare bits."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from reader.meter import TraceLine
from wire.bits import Bits, parse_bits
from wire.errors import InputError
from wire.limits import MAX_FRAME_BITS

MAX_LINE_BYTES = 2 * MAX_FRAME_BITS + 1000  # room for a space after every bit
# From a recording: two marks, which have no bits, and a command that only its CRC vouches for.
UNDECODED, COLLISION, UNKNOWN = "Undecoded", "Collision", "Unknown"


def numbered_lines(stream: IO[bytes], source: str) -> Iterator[tuple[str, str]]:
    """Each line that says something, after its place: "trace.jsonl, line 3"."""
    number = 0
    while raw := stream.readline(MAX_LINE_BYTES + 1):
        number += 1
        place = f"{source}, line {number}"
        if len(raw) > MAX_LINE_BYTES:
            raise InputError(f"{place}: longer than the limit of {MAX_LINE_BYTES:,} bytes")
        if b"\0" in raw:
            raise InputError(f"{place}: not UTF-8 text; if it is UTF-16, save it again as UTF-8")
        text = raw.decode("utf-8-sig", errors="replace").strip()
        if text and not text.startswith("#"):
            yield place, text


def file_lines(source: str | os.PathLike[str]) -> Iterator[tuple[str, str]]:
    """`numbered_lines` of a file, or of standard input for `-`."""
    if str(source) == "-":
        yield from numbered_lines(sys.stdin.buffer, "standard input")
        return
    try:
        with open(source, "rb") as stream:
            yield from numbered_lines(stream, str(source))
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None


def read_trace(source: str | os.PathLike[str]) -> Iterator[TraceLine]:
    for place, text in file_lines(source):
        with at_place(place):
            line = parse_line(text)
        yield line


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """Put a line's place in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def parse_line(text: str) -> TraceLine:
    """A trace's JSON object; or bare bits, taken as a reader frame."""
    if not text.startswith("{"):
        return TraceLine("down", "", "", parse_bits(text), 0)
    try:
        line = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("not valid JSON; a trace has one object a line") from None
    direction, bits, survey = line.get("dir"), line.get("bits"), line.get("survey", 0)
    phase, frame = line.get("phase", ""), line.get("frame", "")
    if direction not in ("down", "up") or not isinstance(bits, str):
        raise InputError('a trace line needs "dir" (down or up) and "bits"')
    if not (isinstance(phase, str) and isinstance(frame, str) and isinstance(survey, int)):
        raise InputError('in a trace line, "phase" and "frame" are text and "survey" is a number')
    is_mark = not bits and frame in (UNDECODED, COLLISION)
    return TraceLine(direction, phase, frame, Bits() if is_mark else parse_bits(bits), survey)
