"""Laying a trace out in time, with the same gaps between frames that the meter counts."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from reader.meter import TraceLine
from reader.options import DEFAULT_PROFILE
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError
from wire.framing.frame import Frame
from wire.gen2.commands import AccessCommand, Query
from wire.gen2.line_codes.backscatter import encode_reply
from wire.gen2.line_codes.edges import Waveform
from wire.gen2.line_codes.pie import PieTiming, encode_command
from wire.gen2.timing import PROFILES, Profile

MARGIN_US = 500.0  # of plain carrier, before the first frame and after the last
_HANDLE_BITS = 32


class Burst(NamedTuple):
    """One line of a trace as a waveform, at its time on the air.

    `frame` is the parsed command, or None for a reply or an unknown command. A collision has two
    waveforms.
    """

    line: TraceLine
    frame: Frame | None
    start_us: float
    waveforms: tuple[Waveform, ...]
    profile: Profile

    @property
    def end_us(self) -> float:
        return self.start_us + self.waveforms[0].duration_us

    @property
    def name(self) -> str:
        unnamed = "Unknown" if self.line.dir == "down" else "Reply"
        return self.frame.NAME if self.frame else self.line.frame or unnamed


def end_us(bursts: Sequence[Burst]) -> float:
    """Return when the signal ends, which is a little after the last burst."""
    return bursts[-1].end_us + MARGIN_US


def known_frame(bits: Bits, also: Sequence[type[Frame]] = ()) -> Frame | None:
    """Parse bits as a command, or return None if they are no valid one."""
    with suppress(FrameError):
        return decode(bits, also)
    return None


def asked_by(query: Query, profile: Profile) -> Profile:
    """Return the link that a Query starts, when it is sent with this profile's TRcal."""
    ratio = 64 / 3 if query.dr else 8
    blf_khz = profile.blf_khz * (ratio / profile.divide_ratio)
    return replace(
        profile,
        blf_khz=blf_khz,
        divide_ratio=ratio,
        miller=1 << query.m,
        pilot_tone=bool(query.trext),
    )


def likely_profile(query: Query | None) -> Profile:
    """Return the named profile that sends such a Query, or else the default profile."""
    fitting = (
        each
        for each in PROFILES.values()
        if query and replace(asked_by(query, each), pilot_tone=each.pilot_tone) == each
    )
    return next(fitting, PROFILES[DEFAULT_PROFILE])


def lay_out(
    lines: Iterable[TraceLine], profile: Profile, also: Sequence[type[Frame]] = ()
) -> Iterator[Burst]:
    """Yield a burst for each line, starting with this profile and following each Query."""
    last: Burst | None = None
    for line in lines:
        frame = None
        if line.dir == "down":
            frame = known_frame(line.bits, also)
            if isinstance(frame, Query):
                profile = asked_by(frame, profile)
            timing = PieTiming.of(profile, preamble=isinstance(frame, Query))
            waveforms: tuple[Waveform, ...] = (encode_command(line.bits, timing),)
        else:
            waveforms = _replies(line, last.frame if last else None, profile)
        start_us = last.end_us + _gap_us(last, line) if last else MARGIN_US
        last = Burst(line, frame, start_us, waveforms, profile)
        yield last


def _replies(line: TraceLine, command: Frame | None, profile: Profile) -> tuple[Waveform, ...]:
    delayed = isinstance(command, AccessCommand) and command.DELAYED_REPLY
    pilot_tone = profile.pilot_tone or (delayed and len(line.bits) != _HANDLE_BITS)
    sent = [line.bits]
    if line.frame == "Collision":  # a trace keeps only the OR of what the tags sent
        bits = line.bits or Bits(16)
        sent = [bits, Bits(~bits)]
    return tuple(encode_reply(bits, profile.miller, pilot_tone, profile.tpri_us) for bits in sent)


def _gap_us(last: Burst, line: TraceLine) -> float:
    profile = last.profile
    if line.dir == "up":
        return profile.t1_us if last.line.dir == "down" else MARGIN_US
    if last.line.dir == "up":
        return profile.t2_us
    awaited = last.frame is not None and last.frame.AWAITS_REPLY
    return profile.t1_us + profile.t3_us if awaited else profile.t4_us
