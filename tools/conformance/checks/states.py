"""A Select in each state that can be reached without a password (Annex B)."""

from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from functools import partial

from tools.conformance.air_bench import AirBench, sel_for
from tools.conformance.cases import Case, Check
from tools.conformance.features import NAK, QUERY_ADJUST, REDRAW, REQ_RN
from tools.conformance.subject import Subject
from wire.bits import Bits
from wire.errors import FrameError
from wire.gen2.commands import Ack, Nak, QueryRep, ReqRn, Sel, Target
from wire.gen2.replies import parse_handle, parse_rn16

_RESERVED_TARGET = 0b111


class _State(IntEnum):
    READY = 1
    ARBITRATE = 2
    REPLY = 3
    ACKNOWLEDGED = 4
    OPEN_OR_SECURED = 5  # the tag's access password decides which

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


_WAYS_IN = {_State.ARBITRATE: (NAK,), _State.OPEN_OR_SECURED: (REQ_RN,)}


def _enter(bench: AirBench, subject: Subject, state: _State, *, asserted: bool) -> int | None:
    """Bring the subject alone into a state. Returns the number that an ACK must then carry."""
    bench.send(subject.select(matching=asserted))
    bench.send(subject.select(Target.S0))
    if state == _State.READY:
        bench.query(Sel.SL, at_a=False)  # it fits no tag, so it does what Select may not have done
        return 0
    with suppress(FrameError):
        rn16 = parse_rn16(bench.query(Sel.ALL) or Bits())
        if state == _State.ARBITRATE:
            bench.send(Nak())
        if state < _State.ACKNOWLEDGED:
            return rn16
        if bench.send(Ack(rn16)):
            if state == _State.ACKNOWLEDGED:
                return rn16
            return parse_handle(bench.send(ReqRn(rn16)) or Bits())
    return None


def _executes(state: _State, matching: bool, bench: AirBench, subject: Subject) -> str | None:
    if _enter(bench, subject, state, asserted=not matching) is None:
        return f"it could not be brought to {state.label}"
    bench.send(subject.select(matching=matching))
    after = f"after a Select in {state.label} that {'matched' if matching else 'did not match'}"
    if slot := bench.send(REDRAW):
        bench.acknowledge(slot)
        return f"{after}, it answered QueryAdjust, so it had not gone to ready"
    if bench.answers(subject, sel_for(matching)):
        return None
    if bench.answers(subject, sel_for(not matching)):
        return f"{after}, SL had not changed"
    return f"{after}, its inventoried flag was inverted: by the Select, or as it was not in ready"


def _stays(state: _State, bench: AirBench, subject: Subject) -> str | None:
    rn16 = _enter(bench, subject, state, asserted=True)
    if rn16 is None:
        return f"it could not be brought to {state.label}"
    bench.send(subject.select(_RESERVED_TARGET))
    if state == _State.ARBITRATE:
        reply = bench.acknowledge(bench.send(REDRAW))
    else:
        reply = bench.send(Ack(rn16))
        bench.send(QueryRep(0))
    return None if reply else f"a Select with a reserved Target took it out of {state.label}"


def _both_outcomes(state: _State, subject: Subject) -> Iterator[Case]:
    return (partial(_executes, state, matching) for matching in (True, False))


CHECKS = (
    *(
        Check(
            f"state-{state.label.replace(' ', '-')}",
            "Tables B.5, B.6" if state == _State.OPEN_OR_SECURED else f"Table B.{state.value}",
            "Select acts, ends in ready and inverts no flag",
            partial(_both_outcomes, state),
            needs=(QUERY_ADJUST, *_WAYS_IN.get(state, ())),
        )
        for state in _State
    ),
    Check(
        "ignore-keeps-state",
        "Table C.8",
        "An ignored Select changes no state",
        lambda _: [partial(_stays, state) for state in _State if state != _State.READY],
        ("ignore-reserved-target",),
        (QUERY_ADJUST, NAK, REQ_RN),
    ),
)
