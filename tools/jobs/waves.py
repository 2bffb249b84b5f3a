"""The jobs that turn a trace into a waveform, and a radio recording into a trace."""

import logging
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from reader.meter import TraceLine
from reader.protocols.definition import ProtocolLike
from reader.traces.describe import describe_briefly, frames_of
from reader.traces.files import COLLISION, TraceLike, at_place, read_trace
from reader.wording import counted
from tools.files.output import replace_file
from tools.plots.exchange import MOST_FRAMES, plot_exchange
from tools.recordings import baseband
from tools.recordings.files import sigmf
from tools.recordings.files.opening import open_recording
from tools.recordings.files.vcd import write_vcd
from tools.recordings.heard import RecordedFrame
from tools.recordings.receiver.stream import receive
from tools.recordings.timeline import Burst, asked_by, known_frame, lay_out, likely_profile
from wire.errors import InputError
from wire.gen2.commands import Ack, Query, QueryAdjust, QueryRep
from wire.gen2.timing import profile_named
from wire.paths import as_path

_PICTURES = (".png", ".svg", ".pdf")
_SAMPLED = (".cf32", sigmf.ARCHIVE, sigmf.META, sigmf.DATA)
_SLOTS = (Query.NAME, QueryAdjust.NAME, QueryRep.NAME)

_log = logging.getLogger("optc")


def decode_recording(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    protocol: ProtocolLike | None = None,
    format: str | None = None,
    channel: str | None = None,
) -> Iterator[RecordedFrame]:
    """Decode the Gen2 and sampling frames in a radio recording.

    The file is read a block at a time, so it may be of any length. Each kind of timing that is
    outside the standard is logged once, as a warning.

    Args:
        path: The recording: SigMF, WAV, bare samples such as .cf32, or a text column of amplitudes.
        rate_hz: The samples per second, for a file that does not state its rate.
        protocol: A protocol of your own, whose frames are then recognised too.
        format: The type of bare samples, such as "cf32", if the file's name does not give it.
        channel: Which of several interleaved channels to decode. "2/3" is the second of three.

    Yields:
        Each command and reply, in order of time.

    Raises:
        InputError: The file cannot be read, or its format or sample rate is unknown.
    """
    also, path = frames_of(protocol), as_path(path, "a recording")
    told: set[str] = set()
    whole, unheard, before = 0, 0, ""
    with at_place(str(path)), open_recording(Path(path), rate_hz, format, channel) as recording:
        for frame in receive(recording, also):
            whole += not frame.fault
            unheard += frame.frame == Ack.NAME and before in _SLOTS
            before = frame.frame
            for name, text in frame.out_of_tolerance.items():
                if name not in told:
                    _log.warning(f"out of tolerance, first at {frame.start_us:,.0f} us: {text}")
                    told.add(name)
            yield frame
    rate = f"{recording.rate_hz:,.0f} Hz"
    doubt = ". If it interleaves two channels, give --channel 1/2 or 2/2" * (channel is None)
    if not whole:
        _log.warning(f"{path}: no frames found; check --format, and that its rate is {rate}{doubt}")
    elif told & {"delimiter", "Tari"}:
        _log.warning(
            f"a wrong sample rate also puts timing out of tolerance; this was {rate}{doubt}"
        )
    if unheard:
        _log.warning(
            f"no reply shows before {counted(unheard, 'ACK')}, though the reader heard one: "
            "in this recording the tags are too faint, or another signal hides them"
        )


def write_wave(
    trace: TraceLike,
    path: str | os.PathLike[str],
    *,
    rate_hz: float = 2e6,
    profile: str | None = None,
    protocol: ProtocolLike | None = None,
    first: int = 1,
    last: int | None = None,
    replies: bool = True,
) -> None:
    """Write the waveform of a trace: as a picture, for a logic viewer, or as radio samples.

    Args:
        trace: The lines of a trace, or the path of a file that holds them.
        path: The file to write. Its ending chooses the format: .png, .svg or .pdf for a picture,
            .vcd for a logic viewer, and .sigmf or .cf32 for samples.
        rate_hz: The samples per second, for .sigmf and .cf32.
        profile: The timing: "paper", "dense-m4" or "dense-m8". By default it is chosen to fit the
            trace's Query.
        protocol: A protocol of your own, if the trace has its frames.
        first: The first frame to write, counted from 1.
        last: The last frame to write. By default it is the trace's last, but a picture holds only
            40 frames.
        replies: Whether to include the tags' replies.

    Raises:
        InputError: The trace cannot be read, there are no such frames, the format is unknown, the
            rate is too low, or the file cannot be written.

    Examples:
        >>> tags, trace = optc.generate(1, 5, seed=1), []
        >>> _ = optc.sample(tags, optc.SurveyOptions(protocol="opt-c", c=1), trace=trace.append)
        >>> optc.write_wave(trace, "air.sigmf", last=1)
        >>> [each.frame for each in optc.decode_recording("air.sigmf")]
        ['SurveyStart']
    """
    target, inputs = Path(as_path(path, "the file to write")), []
    suffix = target.suffix.lower()
    if suffix not in (".vcd", *_SAMPLED, *_PICTURES):
        raise InputError(f"{path}: the format is chosen by .vcd, .sigmf, .cf32, .png or .svg")
    if isinstance(trace, str | os.PathLike):
        inputs = [Path(trace)]
    if suffix in _PICTURES and last is not None and last - first >= MOST_FRAMES:
        raise InputError(f"a picture holds up to {MOST_FRAMES} frames; choose fewer with --frames")
    most = MOST_FRAMES if suffix in _PICTURES and last is None else None
    lines, query, in_force = _chosen(read_trace(trace), first, last, most)
    link = profile_named(profile) if profile else likely_profile(query)
    if query and in_force:
        link = asked_by(query, link)
    bursts = list(lay_out(lines, link, frames_of(protocol)))
    if not replies:
        bursts = [burst for burst in bursts if burst.line.dir == "down"]
    if not bursts:
        raise InputError("there are no frames to write")
    if suffix in _PICTURES:
        details = [describe_briefly(burst.line, burst.frame) for burst in bursts]
        plot_exchange(target, bursts, details, inputs=inputs)
    elif suffix == ".vcd":
        write_vcd(target, bursts, inputs)
    else:
        _write_samples(target, bursts, rate_hz, inputs)


def _chosen(
    trace: Iterable[TraceLine], first: int, last: int | None, most: int | None
) -> tuple[list[TraceLine], Query | None, bool]:
    """Return the chosen lines, the Query that sets their link, and whether it precedes them.

    That Query is the last one before the lines, or else the first one among them.
    """
    if first < 1 or (last is not None and last < first):
        raise InputError("frames are counted from 1, and the last cannot come before the first")
    lines: list[TraceLine] = []
    query, before, marks, number = None, False, 0, 0
    for number, line in enumerate(trace, start=1):
        if last is not None and number > last:
            break
        if len(lines) == most:
            _log.warning(f"showing frames {first} to {number - 1}; --frames chooses others")
            break
        wanted = line.dir == "down" and len(line.bits) == 22 and (number < first or not query)
        if wanted and isinstance(frame := known_frame(line.bits), Query):
            query, before = frame, number < first
        if number >= first:
            if line.bits or line.frame == COLLISION:
                lines.append(line)
            else:
                marks += 1
    if number < first:
        raise InputError(f"the trace has {counted(number, 'frame')}, so none is number {first}")
    if marks:
        _log.warning(f"left out {counted(marks, 'undecoded frame')}")
    return lines, query, before


def _write_samples(path: Path, bursts: list[Burst], rate_hz: float, inputs: list[Path]) -> None:
    baseband.check_rate_holds(bursts, rate_hz)
    blocks = baseband.baseband(bursts, rate_hz)
    if path.suffix.lower() == ".cf32":
        with replace_file(path, inputs=inputs, binary=True) as stream:
            stream.writelines(block.astype("<c8").tobytes() for block in blocks)
        return
    per_us = rate_hz / 1e6
    labels = (
        (round(each.start_us * per_us), round((each.end_us - each.start_us) * per_us), each.name)
        for each in bursts
    )
    sigmf.write_sigmf(path, blocks, rate_hz, baseband.sample_count(bursts, rate_hz), labels, inputs)
