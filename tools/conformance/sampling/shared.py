"""Checks of what OPT-C and OPT-S share. A tag may know only one, so each is tried by both."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Case, FrameCase, NotRun, Outcome
from tools.conformance.sampling.draws import (
    QUERY_REP,
    Frames,
    StagedDraw,
    expect,
    reports,
    sampling_check,
)
from tools.conformance.tag_under_test import TagUnderTest, flipped
from wire.bits import Bits, binary, number
from wire.framing.crc import CRC16, crc16
from wire.framing.frame import Frame
from wire.gen2.commands import Ack, Nak, QueryRep, Target
from wire.gen2.memory import Bank
from wire.gen2.replies import parse_rn16
from wire.limits import MAX_INFO_WORDS
from wire.sampling.opt_c import REFINE_STEP, CustomFrame, Refine, SurveyStart
from wire.sampling.roll import KEY_BITS, Call, Recall
from wire.tags.hashing import reply_pad

_HASH = "sampling-hash"
_NO_REPORT = NotRun("needs a tag that reports")
# What must be right, besides the first check of its kind, for a tag to take order 1 that way.
_ORDER_CHECKS = {"opt-c-draw": "opt-c-order", "opt-s-seeds": "opt-s-last-block"}


def _ways(draw: StagedDraw, order: int = 1) -> Iterator[tuple[tuple[str, ...], Frames]]:
    for check, frames in draw.ways(order):
        rests_on = (check, _ORDER_CHECKS.get(check, "opt-s-roll-place"))
        yield (*rests_on, *(_HASH, "opt-c-counter") * (order > 1)), frames


def _hash_in_refine(draw: StagedDraw, seed: int, length: int) -> FrameCase:
    slot = draw.slot(REFINE_STEP, seed, length)
    about = (
        f"under nonce {draw.nonce:08X} its key is {draw.key:08X}, so that H(step 1, seed "
        f"{seed}) mod {length} is {slot}, where F has its only 1"
    )
    refines = (*[Refine(0, "0")] * seed, draw.refine(seed, length, "1", "0"))
    return expect(about, (*draw.selected, *refines, *draw.collect), 1, "opt-c-draw", "opt-c-order")


def _hash_in_seeds(draw: StagedDraw) -> FrameCase:
    """Make a case that tests the hash by way of Seeds, for a tag that has no OPT-C.

    The case passes if Refine shows the hash to be right, since the fault is then in reading Seeds.
    """
    entry = draw.entry(61, 1, 1)
    about = (
        f"under nonce {draw.nonce:08X} its key is {draw.key:08X}, so that H(step 0, seed "
        f"{entry.seeds[0]}) mod 61 is 0, and Seeds(n 61, c 1) draws it"
    )
    case = expect(about, draw.seeds(entry), 1, "opt-s-seeds", "opt-s-last-block", "opt-s-select")
    other = _hash_in_refine(draw, 0, 61)
    return replace(case, run=lambda bench, tag: other.run(bench, tag) and case.run(bench, tag))


def _hash(draw: StagedDraw) -> Iterator[Case]:
    if Target.SL in draw.tag.obeys.flags:
        # The last needs over 8 bits. A longer F could overrun a buffer, and H would be blamed.
        for times, length in enumerate((61, 64, 300)):
            yield _hash_in_refine(draw.renewed(times), times % 2, length)
    if not draw.tag.has_neighbours:
        yield from map(_hash_in_seeds, (draw, draw.renewed()))


def _counts_down(draw: StagedDraw, bench: AirBench, _: TagUnderTest) -> Outcome:
    """Give the tag order 4 in each way, and pass it if any way makes it report in slot 4.

    If only some ways fail, the countdown works, and their own checks name the fault.
    """
    if _report(draw, bench) is None:
        return _NO_REPORT
    heard = [list(reports(bench, frames, 8)) for _, frames in draw.ways(4)]
    if [4] in heard:
        return None
    slots = max(heard, key=len)
    found = f"reports in slot {', '.join(map(str, slots))}" if slots else "keeps silent"
    return f"with order 4 it should report at the third QueryRep, in slot 4, but {found}"


def _countdown(draw: StagedDraw) -> Iterator[Case]:
    yield FrameCase("a countdown from 4", partial(_counts_down, draw), (_HASH,))


def _countdown_ends(draw: StagedDraw) -> Iterator[Case]:
    for rests_on, frames in _ways(draw, 3):
        for about, frame in (("a NAK", Nak()), ("a Select", draw.tag.select(Target.S2))):
            interrupted = (*frames, frame, QUERY_REP)
            yield expect(f"{about} in a countdown", interrupted, None, *rests_on, listen=3)
        about = "a QueryRep of S1 in a countdown from 3, then those of S0"
        yield expect(about, (*frames, QueryRep(1), QUERY_REP), 2, *rests_on)


def _report(draw: StagedDraw, bench: AirBench) -> Bits | None:
    heard = (reply for _, frames in draw.ways() for reply in reports(bench, frames, 3).values())
    return next(heard, None)


def _words(draw: StagedDraw, bench: AirBench, tag: TagUnderTest) -> Outcome:
    if (report := _report(draw, bench)) is None:
        return _NO_REPORT
    bits, whole = tag.banks[Bank.USER]
    wanted, sent = bits[16:][: 16 * MAX_INFO_WORDS], report[:-16].to01()
    whole = whole or len(wanted) == 16 * MAX_INFO_WORDS
    if len(report) % 16 or not report or (whole and len(sent) != len(wanted)):
        length = f"{len(wanted) // 16} words" if whole else "whole words"
        return f"a report should be {length} and 16 check bits, but has {len(report)} bits"
    if not sent.startswith(wanted):
        return f"a report should start with User memory from word 1, {wanted}, but is {sent}"
    return None if wanted or whole else NotRun(tag.unknown_memory)


def _check_bits(draw: StagedDraw, bench: AirBench, _: TagUnderTest) -> Outcome:
    if (report := _report(draw, bench)) is None or len(report) < 16:
        return _NO_REPORT
    crc, pad, sent = crc16(report[:-16]), reply_pad(draw.key), number(report[-16:])
    if sent == crc ^ pad:
        return None
    return (
        f"under key {draw.key:08X} the check should be the CRC {crc:04X} XOR {pad:04X}, "
        f"which is {crc ^ pad:04X}, but is {sent:04X}"
    )


def _report_check(draw: StagedDraw) -> Iterator[Case]:
    for each in (draw, draw.renewed()):
        yield FrameCase("a report", partial(_check_bits, each), (_HASH, "sampling-report"))


def _leaves_round(frame: Frame, bench: AirBench, tag: TagUnderTest) -> Outcome:
    bench.single_out(tag)
    if not (slot := bench.slot(tag)) or len(slot) != 16:
        return "it could not be brought to reply"
    bench.send(frame)
    answers = bench.send(Ack(parse_rn16(slot))) is not None
    return f"after {frame.NAME} in reply, it still answers ACK" if answers else None


def _forgets(frames: Frames, bench: AirBench, _: TagUnderTest) -> Outcome:
    reports(bench, frames[:-1], 1)
    bench.cycle_power()
    return "it is still ready after a loss of power" if reports(bench, frames[-1:], 2) else None


def _start(draw: StagedDraw) -> Iterator[Case]:
    for rests_on, frames in _ways(draw):
        *ready, last = frames
        if ready:
            again = (*ready, SurveyStart(draw.renewed().nonce), last)
            yield expect("SurveyStart once it is ready, and then Collect", again, None, *rests_on)
            about = "a second survey, after one that gave it order 1"
            yield expect(about, (*frames, *frames), 1, *rests_on)
            yield FrameCase("a loss of power", partial(_forgets, frames), rests_on)
        if isinstance(first := frames[0], Frame):
            yield FrameCase(f"{first.NAME} in reply", partial(_leaves_round, first), rests_on)


def _damage(frame: Frame) -> Iterator[tuple[str, Bits]]:
    bits, body = frame.bits.to01(), frame.bits[:-16].to01()
    yield f"a {frame.NAME} with its CRC's last bit flipped", Bits(flipped(bits, -1))
    yield f"a {frame.NAME} with a bit after its CRC", Bits(bits + "0")
    yield f"a {frame.NAME} with a bit too many, and a good CRC", CRC16.append(Bits(body + "0"))
    yield f"a {frame.NAME} with a bit too few, and a good CRC", CRC16.append(Bits(body[:-1]))


def _damaged(draw: StagedDraw) -> Iterator[Case]:
    ways = list(_ways(draw))
    if not draw.tag.has_neighbours:
        call = Call(draw.category_id, binary(draw.key, KEY_BITS))
        ways.append((("opt-s-roll", "opt-s-recall", _HASH), (Recall(draw.nonce, (call,)),)))
    for rests_on, frames in ways:
        for index, frame in enumerate(frames):
            for about, bits in _damage(frame) if isinstance(frame, CustomFrame) else ():
                # It must do nothing, and spoil nothing for the whole frame that follows.
                yield expect(about, (*frames[:index], bits, *frames[index:]), 1, *rests_on)
                yield FrameCase(about, partial(_is_ignored, about, frames, index, bits), rests_on)


def _is_ignored(
    about: str, frames: Frames, index: int, damaged: Bits, bench: AirBench, _: TagUnderTest
) -> Outcome:
    """Fail a tag that acts differently when a frame is damaged than when it is left out."""

    def heard(*in_its_place: Bits) -> list[int]:
        bench.cycle_power()
        rest = frames[index + 1 :] or (() if in_its_place else (QUERY_REP,))
        return list(reports(bench, (*frames[:index], *in_its_place, *rest), 2))

    return None if heard(damaged) == heard() else f"it acts on {about}"


_REPORTS = "frames.md, Reports"
CHECKS = tuple(
    sampling_check(f"sampling-{name}", clause, rule, cases)
    for name, clause, rule, cases in (
        ("hash", "frames.md, The hash", "H is Murmur of step and seed, under the key", _hash),
        ("countdown", _REPORTS, "Each QueryRep brings the next order", _countdown),
        ("countdown-ends", _REPORTS, "Any other command ends the countdown", _countdown_ends),
        (
            "report",
            _REPORTS,
            "A report is User memory from word 1",
            lambda draw: [FrameCase("a report", partial(_words, draw))],
        ),
        ("report-check", _REPORTS, "Its check is the CRC XOR a hash of the key", _report_check),
        ("start", "frames.md, States", "A new nonce or power-up starts afresh", _start),
        ("damaged-frames", "frames.md", "A short, long or damaged frame is ignored", _damaged),
    )
)
