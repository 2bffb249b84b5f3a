"""Measured timing against the standard's."""

from wire.gen2.commands import Query
from wire.gen2.line_codes.chips import coding_name
from wire.gen2.line_codes.pie import PieTiming
from wire.gen2.timing import Profile


def in_us(timing: PieTiming, per_us: float) -> PieTiming:
    """From a timing that was measured in samples."""
    return PieTiming(*(length and length / per_us for length in vars(timing).values()))


def profile_of(query: Query, timing: PieTiming) -> Profile | None:
    if not timing.trcal_us:
        return None
    ratio = 64 / 3 if query.dr else 8
    data1_us, blf_khz = timing.rtcal_us - timing.tari_us, 1000 * ratio / timing.trcal_us
    return Profile(timing.tari_us, data1_us, blf_khz, ratio, 1 << query.m, bool(query.trext))


def reply_faults(
    asked: Profile, miller: int, blf_khz: float, t1_us: float | None, resolution_us: float
) -> dict[str, str]:
    """`t1_us` is None for a reply that may be delayed."""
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
