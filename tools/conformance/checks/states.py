"""Checks of Select in each state that needs no password, and of the ways into them (Annex B)."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import IntEnum
from functools import partial

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Case, FrameCase, Outcome, TagCheck
from tools.conformance.mask_cases import flag_checks
from tools.conformance.tag_under_test import TagUnderTest
from wire.bits import Bits
from wire.errors import FrameError
from wire.gen2.commands import Ack, Nak, QueryAdjust, QueryRep, ReqRn, Sel, Target, UpDn
from wire.gen2.replies import parse_handle, parse_rn16

_RESERVED_TARGET = 0b111
_REDRAW = QueryAdjust(0, UpDn.KEEP)  # with Q at 0, any tag still in the round answers at once


class StagedState(IntEnum):
    """The states of Gen2 that the suite can bring a tag into, numbered as Annex B's tables are."""

    READY = 1
    ARBITRATE = 2
    REPLY = 3
    ACKNOWLEDGED = 4
    OPEN_OR_SECURED = 5  # the tag's access password decides which

    @property
    def label(self) -> str:
        """The state's name, as a message gives it."""
        return self.name.lower().replace("_", " ")

    @property
    def check(self) -> str:
        """The name of the check of Select in this state."""
        return f"state-{self.label.replace(' ', '-')}"

    @property
    def way_in(self) -> tuple[str, ...]:
        """The checks of the commands that are needed to bring a tag into this state."""
        return {StagedState.ARBITRATE: ("nak",), StagedState.OPEN_OR_SECURED: ("req-rn",)}.get(
            self, ()
        )


# What is asked of a tag in some state, given the number that an ACK must then carry.
_Test = Callable[[AirBench, TagUnderTest, int], Outcome]


def enter_state(bench: AirBench, tag: TagUnderTest, state: StagedState) -> int | None:
    """Bring the tag, and no other, into a state of a round in S0.

    Returns:
        The RN16 or handle that an ACK must now carry, or None if the tag did not get there.
    """
    if Target.S0 in tag.obeys.flags:
        bench.send(tag.setting(Target.S0))
    if state == StagedState.READY:
        return 0
    with suppress(FrameError):
        rn16 = parse_rn16(bench.slot(tag) or Bits())
        if state == StagedState.ARBITRATE:
            bench.send(Nak())
        if state < StagedState.ACKNOWLEDGED:
            return rn16
        if bench.send(Ack(rn16)):
            if state == StagedState.ACKNOWLEDGED:
                return rn16
            return parse_handle(bench.send(ReqRn(rn16)) or Bits())
    return None


def enter_open_or_secured(bench: AirBench, tag: TagUnderTest) -> int | None:
    """Singulate the tag and return its handle, or None if it gives none."""
    return enter_state(bench, tag, StagedState.OPEN_OR_SECURED)


def _in(state: StagedState, about: str, test: _Test, *rests_on: str, sl: bool = False) -> FrameCase:
    def run(bench: AirBench, tag: TagUnderTest) -> Outcome:
        if tag.obeys.span:
            bench.send(tag.setting(Target.SL, sl))
        if (rn16 := enter_state(bench, tag, state)) is None:
            return f"it could not be brought to {state.label}"
        fault = test(bench, tag, rn16)
        return f"in {state.label}, {fault}" if isinstance(fault, str) else fault

    return FrameCase(about, run, (*state.way_in, *rests_on))


def _redraws(
    frame: QueryAdjust, should: bool, bench: AirBench, _: TagUnderTest, __: int
) -> Outcome:
    if (bench.send(frame) is not None) == should:
        return None
    did = "does not answer" if should else "answers"
    return f"it {did} a QueryAdjust of S{frame.session} that keeps Q at 0; the round is in S0"


def _redraws_in_ready(bench: AirBench, _: TagUnderTest, __: int) -> Outcome:
    bench.end_round()
    fault = "after a Query that did not fit it, it answers QueryAdjust"
    return None if bench.send(_REDRAW) is None else fault


def _query_adjust(tag: TagUnderTest) -> Iterator[Case]:
    other_session = QueryAdjust(1, UpDn.KEEP)
    yield _in(StagedState.REPLY, "QueryAdjust", partial(_redraws, _REDRAW, True))
    yield _in(StagedState.ARBITRATE, "QueryAdjust", partial(_redraws, _REDRAW, True))
    yield _in(
        StagedState.REPLY, "another session's QueryAdjust", partial(_redraws, other_session, False)
    )
    yield _in(StagedState.ACKNOWLEDGED, "QueryAdjust", partial(_redraws, _REDRAW, False))
    # Unless Query heeds the flags, there may be none that fits no tag.
    can_miss = Target.SL in tag.obeys.flags or (tag.alone and bool(tag.obeys.flags))
    rests_on = ["query-flags"] * (not can_miss)
    yield _in(StagedState.READY, "QueryAdjust", _redraws_in_ready, *rests_on)


def _nak(bench: AirBench, _: TagUnderTest, rn16: int) -> Outcome:
    bench.send(Nak())
    return "after a NAK it still answers ACK" if bench.send(Ack(rn16)) else None


def _req_rn(bench: AirBench, _: TagUnderTest, rn16: int) -> Outcome:
    if (reply := bench.send(ReqRn(rn16))) is None:
        return "it does not answer Req_RN"
    try:
        parse_handle(reply)
    except FrameError as error:
        return f"its reply to Req_RN is wrong ({error})"
    return None


def _acts(asserts: bool, bench: AirBench, tag: TagUnderTest, _: int) -> Outcome:
    bench.send(tag.setting(Target.SL, asserts))
    does = "assert" if asserts else "deassert"
    return None if bench.has_sl(tag) == asserts else f"it ignored a Select that should {does} SL"


def _leaves(by_ack: bool, asserts: bool, bench: AirBench, tag: TagUnderTest, rn16: int) -> Outcome:
    bench.send(tag.setting(Target.SL, asserts))
    frame = Ack(rn16) if by_ack else _REDRAW
    if bench.send(frame) is None:
        return None
    return f"after a Select it answered {frame.NAME}, so it had not gone to ready"


def _keeps_flag(asserts: bool, bench: AirBench, tag: TagUnderTest, rn16: int) -> Outcome:
    bench.send(tag.setting(Target.SL, asserts))
    if bench.send(Ack(rn16)) is not None:
        return None  # it is still in the round, which another case names
    return None if bench.answers(tag, Sel.ALL) else "a Select on SL inverted the round's flag"


def _select_in(state: StagedState, tag: TagUnderTest) -> Iterator[Case]:
    def aspect(name: str, *more: str) -> list[str]:
        """Name the same cases in the earlier states, so that a fault in all is reported once."""
        earlier = [each.check for each in StagedState if each < state]
        return [f"{check}/{each}" for check in earlier for each in (name, *more)]

    acts, leaves, keeps = "a Select", "the end of the round", "the round's flag"
    sl, s0 = flag_checks(tag, Target.SL), flag_checks(tag, Target.S0)
    for asserts in (True, False):
        yield _in(state, acts, partial(_acts, asserts), *sl, *aspect(acts), sl=not asserts)
        rests_on = [*sl, *aspect(leaves, acts)]
        if state >= StagedState.REPLY:
            yield _in(state, leaves, partial(_leaves, True, asserts), *rests_on)
        if state in (StagedState.ARBITRATE, StagedState.REPLY):
            yield _in(state, leaves, partial(_leaves, False, asserts), "query-adjust", *rests_on)
        rests_on = [*sl, *s0, "other-flags", *aspect(keeps)]
        yield _in(state, keeps, partial(_keeps_flag, asserts), *rests_on)


def _stays(state: StagedState, bench: AirBench, tag: TagUnderTest, rn16: int) -> Outcome:
    bench.send(tag.select(_RESERVED_TARGET))
    reply = bench.send(_REDRAW if state == StagedState.ARBITRATE else Ack(rn16))
    bench.send(QueryRep(0))
    return None if reply else "a Select with a reserved Target took it out of the round"


def _ignored_in_each(_: TagUnderTest) -> Iterator[Case]:
    for state in list(StagedState)[1:]:
        rests_on = ["query-adjust"] * (state == StagedState.ARBITRATE)
        yield _in(state, "a reserved Target", partial(_stays, state), *rests_on)


CHECKS = (
    TagCheck(
        "nak",
        "6.3.2.12.2.5",
        "NAK sends a tag to arbitrate",
        lambda _: [
            _in(state, "NAK", _nak) for state in (StagedState.REPLY, StagedState.ACKNOWLEDGED)
        ],
        needs_select=False,
    ),
    TagCheck(
        "query-adjust",
        "6.3.2.12.2.2",
        "Only tags still in the round draw again",
        _query_adjust,
        needs_select=False,
    ),
    TagCheck(
        "req-rn",
        "6.3.2.12.3.1",
        "An acknowledged tag gives a handle",
        lambda _: [_in(StagedState.ACKNOWLEDGED, "Req_RN", _req_rn)],
        needs_select=False,
    ),
    *(
        TagCheck(
            state.check,
            "Tables B.5, B.6" if state == StagedState.OPEN_OR_SECURED else f"Table B.{state.value}",
            "Select acts, ends in ready and inverts no flag",
            partial(_select_in, state),
        )
        for state in StagedState
    ),
    TagCheck(
        "ignore-keeps-state",
        "Table C.8",
        "An ignored Select changes no state",
        _ignored_in_each,
        ("ignore-reserved-target",),
    ),
)
