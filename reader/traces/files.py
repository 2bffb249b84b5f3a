"""Reading frames back: from a trace, or from lines of bare bits."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from reader.meter import TraceLine
from wire.bits import Bits, parse_bits
from wire.errors import InputError, described
from wire.framing.frame import FrameLike, frame_bits
from wire.limits import MAX_FRAME_BITS

MAX_LINE_BYTES = 2 * MAX_FRAME_BITS + 1000  # room for a space after every bit
# From a recording: two marks, which have no bits, and a command that only its CRC vouches for.
UNDECODED, COLLISION, UNKNOWN = "Undecoded", "Collision", "Unknown"


TraceLike = str | os.PathLike[str] | Iterable[TraceLine | FrameLike | Mapping[str, object]]


class LinePlace(NamedTuple):
    """A line of a file or of a list, counted from 1. As text it reads "trace.jsonl, line 3".

    A frame that was given on the command line has no `source`, and reads "frame 3".
    """

    source: str
    number: int

    def __str__(self) -> str:
        return f"{self.source}, line {self.number}" if self.source else f"frame {self.number}"


def numbered_lines(stream: IO[bytes], source: str) -> Iterator[tuple[LinePlace, str]]:
    """Read a stream, and yield the place and the stripped text of each line.

    Blank lines and comments are skipped. A line that is too long or holds a NUL raises InputError.
    """
    number = 0
    while raw := stream.readline(MAX_LINE_BYTES + 1):
        place = LinePlace(source, number := number + 1)
        if len(raw) > MAX_LINE_BYTES:
            raise InputError(f"{place}: longer than the limit of {MAX_LINE_BYTES:,} bytes")
        if b"\0" in raw:
            raise InputError(f"{place}: not UTF-8 text; if it is UTF-16, save it again as UTF-8")
        text = raw.decode("utf-8-sig", errors="replace").strip()
        if text and not text.startswith("#"):
            yield place, text


def file_lines(path: str | os.PathLike[str]) -> Iterator[tuple[LinePlace, str]]:
    """Read a file, and yield the place and the text of each line, as `numbered_lines` does.

    The path `-` stands for standard input.
    """
    if str(path) == "-":
        yield from numbered_lines(sys.stdin.buffer, "standard input")
        return
    try:
        with open(path, "rb") as stream:
            yield from numbered_lines(stream, str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def starts_like_a_trace(path: str | os.PathLike[str]) -> bool:
    """Whether this is an ordinary file whose first line is a trace's JSON object."""
    if not os.path.isfile(path):  # to look into a pipe would use up its first line
        return False
    try:
        _, text = next(file_lines(path), (None, ""))
        return text.startswith("{") and bool(parse_line(text))
    except InputError:
        return False


def source_name(trace: TraceLike, otherwise: str) -> str:
    """What messages call a trace: its path, or `otherwise` if it is no file."""
    if not isinstance(trace, str | os.PathLike):
        return otherwise
    return "standard input" if str(trace) == "-" else str(trace)


def placed_lines(trace: TraceLike, name: str) -> Iterator[tuple[LinePlace, TraceLine]]:
    """Read a trace, and yield a pair for each line: where it stands, and its parsed `TraceLine`.

    The trace is a file's path or a list. A `LinePlace` holds the line's number and the file's path,
    or `name` for a list. A file's blank lines and comments are skipped. A line that cannot be
    parsed raises an InputError that names its place.
    """
    given: Iterable[tuple[LinePlace, object]]
    if isinstance(trace, str | os.PathLike):
        given = file_lines(trace)
    elif isinstance(trace, Iterable) and not isinstance(trace, TraceLine | bytes | Mapping):
        given = ((LinePlace(name, number), each) for number, each in enumerate(trace, start=1))
    else:
        raise InputError(f"a trace is a path or a list of TraceLine, not {described(trace)}")
    for place, each in given:
        with at_place(place):
            line = _as_line(each)
        yield place, line


def read_trace(trace: TraceLike) -> Iterator[TraceLine]:
    """Yield each `TraceLine` of a trace, which is a file's path or a list."""
    return (line for _, line in placed_lines(trace, "the trace"))


def _as_line(given: Any) -> TraceLine:
    if isinstance(given, TraceLine):
        return given
    if isinstance(given, str):
        return parse_line(given.strip())
    if isinstance(given, Mapping):
        return _from_json(given)
    return TraceLine("down", "", "", frame_bits(given), 0)


@contextmanager
def at_place(place: LinePlace | str) -> Iterator[None]:
    """Put a line's place in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def parse_line(text: str) -> TraceLine:
    """Parse one line of a trace: a JSON object, or bare bits, which count as a reader frame."""
    if not text.startswith("{"):
        return TraceLine("down", "", "", parse_bits(text), 0)
    try:
        line = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("not valid JSON; a trace has one object a line") from None
    return _from_json(line)


def _from_json(line: Mapping[str, object]) -> TraceLine:
    direction, bits, survey = line.get("dir"), line.get("bits"), line.get("survey", 0)
    phase, frame = line.get("phase", ""), line.get("frame", "")
    if (
        not isinstance(direction, str)
        or direction not in ("down", "up")
        or not isinstance(bits, str)
    ):
        raise InputError('a trace line needs "dir" (down or up) and "bits"')
    if not (isinstance(phase, str) and isinstance(frame, str) and isinstance(survey, int)):
        raise InputError('in a trace line, "phase" and "frame" are text and "survey" is a number')
    is_mark = not bits and frame in (UNDECODED, COLLISION)
    return TraceLine(direction, phase, frame, Bits() if is_mark else parse_bits(bits), survey)
