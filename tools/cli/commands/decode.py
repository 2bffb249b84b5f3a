"""`optc decode`."""

import json
import os
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reader.wording import plain
from tools.cli.options.common import Json, option
from wire.errors import InputError

if TYPE_CHECKING:
    from reader.meter import TraceLine
    from reader.traces.files import LinePlace
    from tools.recordings.heard import RecordedFrame
    from wire.framing.frame import Frame


def decode(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="BITS...", help="Frames, traces or recordings. Default: standard input."
        ),
    ] = None,
    as_json: Json = False,
    protocol: Annotated[
        str | None, option("--protocol", "FILE.py", "Also know this protocol's own frames.")
    ] = None,
    rate: Annotated[
        float | None, option("--rate", "HZ", "A recording's sample rate in Hz, such as 2e6.")
    ] = None,
    raw_format: Annotated[
        str | None, option("--format", "NAME", "Bare samples: cf32, cs16, cs8, cu8 or f32.")
    ] = None,
    channel: Annotated[
        str | None, option("--channel", "K/N", "Channel K, from 1, of N that are interleaved.")
    ] = None,
) -> None:
    """Name reader frames and their fields; also reads a trace or a radio recording."""
    from reader.traces.describe import frames_of
    from reader.traces.files import file_lines

    also = frames_of(protocol)
    fruitless = False
    for number, source in enumerate(sources or ["-"], start=1):
        if source == "-":
            if rate is not None or raw_format or channel:
                raise InputError("a recording is read from a file, so give its name")
            _print_lines(file_lines(source), also, as_json)
        elif not source.strip("01_ ") or source.startswith("{"):
            _print_lines([(f"argument {number}", source)], also, as_json)
        elif not os.path.exists(source):
            raise InputError(f"{source[:80]!r} is neither a frame of 0s and 1s nor a file")
        elif raw_format is not None or channel is not None or _is_recording(source, rate):
            from tools.jobs.waves import decode_recording

            frames = decode_recording(
                source, rate_hz=rate, protocol=protocol, format=raw_format, channel=channel
            )
            fruitless |= not _print_recording(frames, also, as_json)
        else:
            _print_lines(file_lines(source), also, as_json)
    if fruitless:
        raise typer.Exit(1)


def _is_recording(source: str, rate: float | None) -> bool:
    """Return whether a file is a recording of a signal, rather than text with frames."""
    from tools.recordings.files.opening import is_recording

    try:
        return is_recording(Path(source), rate_given=rate is not None)
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None


def _print_lines(
    lines: Iterable[tuple["LinePlace | str", str]], also: Sequence[type["Frame"]], as_json: bool
) -> None:
    """Decode and print each line of a trace or of bits, trying the frame types in `also` too."""
    from reader.traces.describe import describe, doubt_about, spelled
    from reader.traces.files import at_place, parse_line

    for place, text in lines:
        with at_place(place):
            line = parse_line(text)
            name, fields = describe(line, also)
        in_trace = {"dir": line.dir} if text.startswith("{") else {}
        doubt = doubt_about(line)
        if as_json:
            doubted = {"checked": False, "doubt": doubt} if doubt else {}
            print(json.dumps({"frame": name, "fields": fields} | in_trace | doubted))
        else:
            words = [*(f"{d:4}" for d in in_trace.values()), name, *spelled(fields)]
            print(plain(" ".join(words) + (f" ({doubt})" if doubt else "")))


def _print_recording(
    frames: Iterable["RecordedFrame"], also: Sequence[type["Frame"]], as_json: bool
) -> bool:
    """Print each frame found in a recording, and return whether any was free of faults."""
    from reader.traces.describe import describe, doubt_about, spelled

    @lru_cache(64)  # most frames of an inventory are the same few
    def fields(line: "TraceLine") -> list[str]:
        doubt = doubt_about(line)
        return spelled(describe(line, also)[1]) + ([f"({doubt})"] if doubt else [])

    found = False
    for frame in frames:
        found |= not frame.fault
        if as_json:
            print(json.dumps(frame.to_json()))
        else:
            words = [f"({frame.fault})"] if frame.fault else fields(frame.line)
            print(
                plain(" ".join([f"{frame.start_us:10.1f} us {frame.dir:4}", frame.frame, *words]))
            )
    return found
