"""Sending the frames of a trace again, and holding the replies against the recorded ones."""

import re
from collections.abc import Iterable, Iterator

from reader.meter import TraceLine
from reader.traces.describe import name_of
from reader.traces.diff import TraceDiff, diff_lines
from reader.traces.files import COLLISION, UNDECODED, LinePlace, at_place, parse_line
from reader.traces.recorder import Recorder
from reader.wording import counted
from wire.errors import InputError
from wire.link import Link, Reply

Lines = Iterable[tuple[LinePlace, str]]


def replay(link: Link, lines: Lines) -> Iterator[Reply | None]:
    """Send a trace's reader frames over a link, and yield the reply to each, or None for silence.

    Lines that control the carrier or the clock are applied too. Recorded replies are ignored.
    """
    for place, text in lines:
        if (line := _parse(place, text)) is None:
            _control(link, place, text)
        elif line.dir == "down" and line.bits:  # a recording's marks have no bits
            yield link.exchange(line.bits)


def check_replay(link: Link, lines: Lines) -> TraceDiff:
    """Replay a trace until a reply is not the recorded one, and describe that difference.

    A frame that has no reply after it in the trace must be met with silence.

    Raises:
        InputError: A line cannot be read, or there is no reader frame to send.
    """
    exchange: list[TraceLine] = []
    recorder, count = Recorder(exchange.append), 0
    for place, sent, recorded_place, recorded in _exchanges(link, lines):
        exchange.clear()
        recorder.add(sent.bits, link.exchange(sent.bits))
        heard = exchange[1] if len(exchange) > 1 else None
        if heard and recorded and COLLISION not in (heard.frame, recorded.frame):
            heard = heard._replace(frame=recorded.frame)  # the trace knows best what it is called
        where = f"{recorded_place}" if recorded else f"after {place}"
        now = f"the reply to {name_of(sent)} now"
        if difference := diff_lines(recorded_place.number, where, recorded, now, heard):
            return difference
        count += 1
    if not count:
        raise InputError("--check was given no reader frame to send; give it a trace")
    return TraceDiff(True, text=f"Sent {counted(count, 'frame')}; every reply is as recorded.")


def _exchanges(
    link: Link, lines: Lines
) -> Iterator[tuple[LinePlace, TraceLine, LinePlace, TraceLine | None]]:
    """Pair each reader frame of a trace with its recorded reply.

    Each tuple holds the frame's place, the frame, the reply's place and the reply. If there is no
    reply, the last two are the frame's place and None. Lines that control the carrier or the clock
    are applied to the link as they come.
    """
    waiting: tuple[LinePlace, TraceLine] | None = None
    for place, text in lines:
        line = _parse(place, text)
        if line and line.dir == "up":
            if waiting is None:
                raise InputError(f"{place}: this reply follows no reader frame")
            if line.frame == UNDECODED:
                raise InputError(f"{place}: this reply was not decoded, so it cannot be checked")
            yield *waiting, place, line
            waiting = None
            continue
        if waiting:
            yield *waiting, waiting[0], None
        waiting = (place, line) if line and line.bits else None
        if line is None:
            _control(link, place, text)
    if waiting:
        yield *waiting, waiting[0], None


def _parse(place: LinePlace, text: str) -> TraceLine | None:
    """A line's frame, or None for a line that controls the carrier or the clock."""
    with at_place(place):
        return None if text.startswith(("wait", "carrier")) else parse_line(text)


def _control(link: Link, place: LinePlace, text: str) -> None:
    if text in ("carrier on", "carrier off"):
        link.carrier(text == "carrier on")
    elif wait := re.fullmatch("wait ([0-9]{1,9})", text):
        link.wait(int(wait[1]))
    else:
        raise InputError(
            f"{place}: write `carrier on`, `carrier off`, or `wait` and up to 9 digits of ms"
        )
