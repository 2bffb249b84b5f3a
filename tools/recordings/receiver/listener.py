"""Naming the frames that are heard, and checking their timing against the standard.

Frames are taken in order, because each command decides how the next reply is read.
"""

from collections.abc import Sequence
from functools import lru_cache
from statistics import median_low

import numpy as np

from reader.traces.files import COLLISION, UNDECODED, UNKNOWN
from tools.recordings.heard import RecordedFrame
from tools.recordings.receiver.dialogue import UNASKED, Dialogue, ends_in_crc
from tools.recordings.receiver.downlink import Downlink
from tools.recordings.receiver.subcarrier import Stretch
from tools.recordings.receiver.uplink import COLLIDED, HeardReply, ReplyCoding, find_reply
from tools.recordings.samples import Samples
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError, InputError
from wire.framing.frame import Frame
from wire.gen2.commands import AccessCommand, Query
from wire.gen2.line_codes.chips import coding_name
from wire.gen2.line_codes.pie import PieCommand, PieTiming
from wire.gen2.timing import Profile


def in_us(timing: PieTiming, per_us: float) -> PieTiming:
    """Convert a timing that was measured in samples to microseconds."""
    return PieTiming(*(length and length / per_us for length in vars(timing).values()))


def profile_of(query: Query, timing: PieTiming) -> Profile | None:
    """Return the link that a Query asks for, by its measured timing, or None without TRcal."""
    if not timing.trcal_us:
        return None
    ratio = 64 / 3 if query.dr else 8
    data1_us, blf_khz = timing.rtcal_us - timing.tari_us, 1000 * ratio / timing.trcal_us
    return Profile(timing.tari_us, data1_us, blf_khz, ratio, 1 << query.m, bool(query.trext))


def reply_faults(
    asked: Profile, miller: int, blf_khz: float, t1_us: float | None, resolution_us: float
) -> dict[str, str]:
    """Return a message for each way in which a reply differs from what the Query asked for.

    `t1_us` is None for a reply that is allowed to be late.
    """
    faults = {}
    if miller != asked.miller:
        wanted = coding_name(asked.miller)
        faults["coding"] = f"coding is {coding_name(miller)}, but the Query asked for {wanted}"
    blur = resolution_us / asked.trcal_us
    share = asked.frequency_tolerance
    if abs(blf_khz / asked.blf_khz - 1) > share + blur:
        low, high = asked.blf_khz * (1 - share), asked.blf_khz * (1 + share)
        faults["link frequency"] = (
            f"link frequency is {blf_khz:.4g} kHz, outside {low:.4g} to {high:.4g}"
        )
    low, high = asked.t1_limits_us
    slack_us = asked.tpri_us / 2 + resolution_us + blur * high  # a first chip may lie at idle
    if t1_us is not None and not low - slack_us <= t1_us <= high + slack_us:
        faults["T1"] = f"T1 is {t1_us:.4g} us, outside {low:.4g} to {high:.4g}"
    return faults


_BELIEVABLE_TARI_US = (2.5, 125)
_FEWEST_SAMPLES = 32
_QUIET_SPELLS = 50


class Listener:
    """Turns the commands and replies that are found into named frames, in order.

    Positions are in samples within the current block, which starts at the recording's sample
    `offset`.
    """

    def __init__(self, per_us: float, also: Sequence[type[Frame]]) -> None:
        self.offset = 0
        self.noise_variance: float | None = None  # of the carrier before tags may answer
        self._per_us = per_us
        self._decode = lru_cache(256)(lambda bits: decode(bits, also))
        self._dialogue, self._expected = Dialogue(), UNASKED
        self._asked: Profile | None = None
        self._hint: ReplyCoding | None = None
        self._t1_from_us: float | None = None
        self._awaited = True

    def measure_noise(self, samples: Samples, commands: Sequence[PieCommand]) -> None:
        """Measure the noise just after the commands, when no tag may reply yet."""
        spells = (
            samples[
                int(each.end_us + each.timing.tari_us / 2) : int(
                    each.end_us + 0.7 * each.timing.rtcal_us
                )
            ]
            for each in commands[:_QUIET_SPELLS]
        )
        if variances := [float(np.var(spell, ddof=1)) for spell in spells if len(spell) > 3]:
            self.noise_variance = median_low(variances)

    def mark(self, direction: str, start: float, end: float, fault: str) -> RecordedFrame:
        """Record a place where a signal could not be decoded, and why."""
        if direction == "down":
            self._dialogue.lose_track()
            self._expected, self._t1_from_us, self._awaited = UNASKED, None, True
        name = COLLISION if fault == COLLIDED else UNDECODED
        return RecordedFrame(direction, name, Bits(), self._us(start), self._us(end), fault)

    def command(self, command: PieCommand, downlink: Downlink, cut: bool) -> RecordedFrame:
        """Name a command, check its timing, and note the reply to expect.

        `cut` says that the recording ends in it.
        """
        span = self._us(command.start_us), self._us(command.end_us)
        try:
            frame = self._decode(command.bits)
        except FrameError as error:
            frame = None
            if not ends_in_crc(command.bits):
                fault = "the recording ends in mid-command" if cut else str(error)
                self.mark("down", command.start_us, command.end_us, fault)
                return RecordedFrame("down", UNDECODED, Bits(), *span, fault, heard=command.bits)
        timing = in_us(command.timing, self._per_us)
        if faults := timing.out_of_tolerance(1 / self._per_us):
            timing = in_us(downlink.remeasured(command).timing, self._per_us)
            faults = timing.out_of_tolerance((1 + 10 * downlink.jitter(command)) / self._per_us)
        if not span[0]:
            faults.pop("delimiter", None)  # the recording starts within it
        if not _BELIEVABLE_TARI_US[0] < timing.tari_us < _BELIEVABLE_TARI_US[1]:
            raise InputError(
                f"the sample rate must be wrong: it makes Tari {timing.tari_us:.3g} us, where "
                "Gen2 has 6.25 to 25. By the delimiter, --rate is about "
                f"{command.timing.delimiter_us / 12.5 * 1e6:,.0f}"
            )
        if isinstance(frame, Query):
            self._asked = profile_of(frame, timing)
            if self._asked:
                self._hint = ReplyCoding(
                    self._asked.blf_khz / 1000 / self._per_us, self._asked.miller
                )
        self._expected = self._dialogue.answer_to(frame)
        self._awaited = frame is None or frame.AWAITS_REPLY
        delayed = frame is None or (isinstance(frame, AccessCommand) and frame.DELAYED_REPLY)
        self._t1_from_us = None if delayed else span[1]
        name = frame.NAME if frame else UNKNOWN
        return RecordedFrame("down", name, command.bits, *span, None, faults)

    def answer(self, samples: Samples, start: int, cut: bool) -> HeardReply | None:
        """Return the reply in a stretch of carrier, or None if it holds only silence or noise.

        A signal that cannot be decoded comes back as a reply with a `fault`. `start` is the
        stretch's position in the block, and `cut` says that the recording ends with it.
        """
        if len(samples) < _FEWEST_SAMPLES:
            return None
        stretch = Stretch(samples, self._per_us)
        if not stretch.is_active:
            return None
        answer = find_reply(stretch, self._expected, self._hint, cut)
        if answer.fault and not self._is_more_than_noise(stretch, answer):
            return None
        return answer._replace(start=start + answer.start, end=start + answer.end)

    def _is_more_than_noise(self, stretch: Stretch, answer: HeardReply) -> bool:
        """Tell whether a signal that gave no bits is a tag, or only noise shaped by a filter."""
        if answer.link and answer.link.miller > 1:
            return True  # noise can pass for FM0's short preamble, but not for Miller's
        if self.noise_variance is None or not self._awaited:
            return False
        if stretch.is_only_drift(self.noise_variance):
            return False
        white = self.noise_variance < 1.25 * stretch.noise * (1 if stretch.is_real else 2)
        louder = white or stretch.variance > 2.5 * self.noise_variance
        return louder and stretch.is_like_a_reply(self.noise_variance)

    def reply(self, answer: HeardReply) -> RecordedFrame:
        """Name a reply, and check its timing against what the Query asked for."""
        expected, t1_from_us = self._expected, self._t1_from_us
        self._expected, self._t1_from_us = UNASKED, None
        if not answer.link and self._asked and self._asked.blf_khz > 1000 * self._per_us / 3:
            fault = f"the sample rate is too low for a reply at {self._asked.blf_khz:.0f} kHz"
            return self.mark("up", answer.start, answer.end, fault)
        if answer.fault or not answer.link:
            return self.mark("up", answer.start, answer.end, answer.fault or "")
        self._hint = answer.link
        start_us, faults = self._us(answer.start), {}
        if self._asked:
            blf_khz = 1000 * answer.link.frequency * self._per_us
            t1_us = None if t1_from_us is None else start_us - t1_from_us
            faults = reply_faults(self._asked, answer.link.miller, blf_khz, t1_us, 1 / self._per_us)
        name = expected.name or ("RN16" if len(answer.bits) == 16 else "Report")
        return RecordedFrame("up", name, answer.bits, start_us, self._us(answer.end), None, faults)

    def _us(self, position: float) -> float:
        return (self.offset + position) / self._per_us
