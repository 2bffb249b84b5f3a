"""Checks of what only a waveform shows: a reply's start, its frequency and its preamble."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Case, FrameCase, NotRun, Outcome, TagCheck
from tools.conformance.tag_under_test import TagUnderTest
from wire.bits import Bits
from wire.gen2.commands import Ack, QueryRep, Sel
from wire.gen2.line_codes.backscatter import Backscatter
from wire.gen2.line_codes.chips import MILLERS, coding_name, lead_bits
from wire.gen2.replies import parse_rn16
from wire.gen2.timing import TRCAL_RANGES_US, Profile

_Judge = Callable[[Profile, Backscatter], str | None]


def _t1(asked: Profile, heard: Backscatter) -> str | None:
    low, high = asked.t1_limits_us
    if low <= heard.start_us <= high:
        return None
    return f"began after {heard.start_us:.1f} us, but T1 is {low:.1f} to {high:.1f} us"


def _frequency(asked: Profile, heard: Backscatter) -> str | None:
    khz, share = 1000 / heard.tpri_us, asked.frequency_tolerance
    if abs(khz / asked.blf_khz - 1) <= share:
        return None
    return f"ran at {khz:.1f} kHz, but DR and TRcal ask for {asked.blf_khz:.1f} kHz +/- {share:.0%}"


def _preamble(asked: Profile, heard: Backscatter) -> str | None:
    lead = lead_bits(asked.miller, asked.pilot_tone)
    if heard.miller != asked.miller:
        return f"was in {coding_name(heard.miller)}"
    if heard.lead_bits != lead:
        return f"began with {heard.lead_bits} bit times of tone, not {lead}"
    return heard.fault and f"is not whole: {heard.fault}"


def _query_name(asked: Profile) -> str:
    ratio = "8" if asked.divide_ratio == 8 else "64/3"
    return f"Query(DR {ratio}, {coding_name(asked.miller)}, TRext {asked.pilot_tone:d})"


def _singulate(asked: Profile, judge: _Judge, bench: AirBench, _: TagUnderTest) -> Outcome:
    """Singulate a tag, and let `judge` examine the waveforms of its RN16 and its EPC.

    Return the first fault found, or None if there is none. A missing reply counts as a fault only
    in the check of the preamble, and gives `NotRun` in the others.
    """
    about = _query_name(asked)

    def fault(reply: Bits | None, what: str) -> Outcome:
        if bench.heard:
            found = judge(asked, bench.heard)
            return found and f"after {about}, the {what} {found}"
        found = f"after {about}, there was no {what}" + " with a preamble" * (reply is not None)
        # A reply that is missing altogether is named once, under the preamble.
        return found if judge is _preamble else NotRun(found)

    for target in (0, 1, 0, 1):  # twice, as the state machine is not the point here
        slot = bench.send(asked.query(sel=Sel.ALL, session=0, target=target, q=0))
        if slot is not None:
            break
    outcome = fault(slot, "RN16")
    if not outcome and slot and len(slot) == 16:
        outcome = fault(bench.send(Ack(parse_rn16(slot))), "EPC")
    elif not outcome and slot and judge is _preamble:
        # With no dummy, a last 1 is taken for it.
        outcome = f"after {about}, the RN16 had {len(slot)} bits before a dummy 1, not 16"
    bench.send(QueryRep(0))
    return outcome


_ROWS = (
    ("reply-preamble", "6.3.1.3.2", "A reply has the code and preamble asked for", _preamble),
    ("reply-frequency", "Table 6.9", "The link frequency is DR / TRcal", _frequency),
    ("reply-t1", "Table 6.16", "A reply starts T1 after the command", _t1),
)
NAMES = tuple(row[0] for row in _ROWS)


def checks(profile: Profile) -> tuple[TagCheck, ...]:
    """Make the three checks of waveforms, for every uplink that the profile's TRcal allows."""
    rates = [
        replace(profile, divide_ratio=ratio, blf_khz=1000 * ratio / profile.trcal_us)
        for ratio, (low, high) in TRCAL_RANGES_US.items()
        if low <= round(profile.trcal_us, 3) <= high
    ]
    codings = [
        replace(rate, miller=miller, pilot_tone=pilot_tone)
        for rate, miller, pilot_tone in product(rates, MILLERS, (False, True))
    ]

    def cases(judge: _Judge, _: TagUnderTest) -> Iterator[Case]:
        for asked in codings:
            yield FrameCase(_query_name(asked), partial(_singulate, asked, judge), solo=False)

    return tuple(
        TagCheck(
            name, clause, rule, partial(cases, judge), needs_select=False, needs_calibration=False
        )
        for name, clause, rule, judge in _ROWS
    )
