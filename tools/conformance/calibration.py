"""What an unfinished tag may lack altogether.

The first check that needs a missing feature fails and names it. The others are not run.
"""

from dataclasses import replace

from tools.conformance.air_bench import AirBench, sel_for
from tools.conformance.cases import Feature
from tools.conformance.subject import SHORTEST_EPC_BITS, Subject
from wire.bits import inverted
from wire.gen2.commands import (
    Ack,
    Action,
    Nak,
    QueryAdjust,
    QueryRep,
    ReqRn,
    Sel,
    Select,
    Target,
    UpDn,
)
from wire.gen2.memory import EPC_START_BITS
from wire.gen2.replies import parse_rn16

REDRAW = QueryAdjust(0, UpDn.KEEP)  # with Q at 0, any tag still in the round answers at once


def _asserts_sl(bench: AirBench, subject: Subject, select: Select) -> bool:
    bench.send(select)
    return any(bench.answers(subject, Sel.SL, 0, at_a) for at_a in (True, False))


def _select(bench: AirBench, subject: Subject) -> str | None:
    own = subject.select()
    answers = _asserts_sl(bench, subject, own)
    # Action 4 moves the flag even in a tag that takes every mask alike.
    for other in (subject.select(matching=False), subject.select(action=Action.ALL_BUT)):
        if _asserts_sl(bench, subject, other) != answers:
            return None
    with bench.aside():
        short_masks = _short_masks(bench, subject)
    does = "answers" if answers else "ignores"
    return f"it {does} Query(Sel 11) whether Select asserts SL or deasserts it{short_masks}"


def _sides(bench: AirBench, subject: Subject, select: Select) -> list[bool]:
    """The values of SL that it answers to. A tag that a Select only confuses is silent at times."""
    bench.send(select)
    return [
        asserted
        for asserted in (True, False)
        if any(bench.answers(subject, sel_for(asserted), 0, at_a) for at_a in (True, False))
    ]


def _short_masks(bench: AirBench, subject: Subject) -> str:
    """Some tags take masks of a few lengths only."""
    taken, uncompared = [], []
    for length in range(1, SHORTEST_EPC_BITS + 1):
        own = Select(pointer=EPC_START_BITS, mask=subject.epc_bits[:length])
        if _sides(bench, subject, own) != [True]:
            continue
        if _sides(bench, subject, replace(own, action=Action.ALL_BUT)) == [False]:
            taken.append(str(length))
            if _sides(bench, subject, replace(own, mask=inverted(own.mask))) == [True]:
                uncompared.append(str(length))
    if not taken:
        return ""
    found = f". Of masks up to {SHORTEST_EPC_BITS} bits, it takes those of {', '.join(taken)}"
    return found + f", and does not compare those of {', '.join(uncompared)}" * bool(uncompared)


def _session_select(bench: AirBench, subject: Subject) -> str | None:
    bench.send(subject.select())
    answered = []
    for matching in (True, False):
        bench.send(subject.select(Target.S0, matching=matching))
        sides = (matching, not matching)  # so that a sound tag ends in ready
        answered.append([at_a for at_a in sides if bench.query(Sel.SL, 0, at_a) is not None])
    stuck = answered[0] == answered[1] and len(answered[0]) == 1
    return "its S0 flag stays put whether Select sets it to A or to B" if stuck else None


def _in_reply(bench: AirBench, subject: Subject) -> int | None:
    bench.send(subject.select(Target.S0))
    slot = bench.query(Sel.ALL)
    return parse_rn16(slot) if slot and len(slot) == 16 else None


def _query_adjust(bench: AirBench, subject: Subject) -> str | None:
    if _in_reply(bench, subject) is not None and not bench.send(REDRAW):
        return "in reply, with Q at 0, it does not answer QueryAdjust"
    return None


def _nak(bench: AirBench, subject: Subject) -> str | None:
    if (rn16 := _in_reply(bench, subject)) is None:
        return None
    bench.send(Nak())
    return "after a NAK it still answers ACK" if bench.send(Ack(rn16)) else None


def _req_rn(bench: AirBench, subject: Subject) -> str | None:
    if (rn16 := _in_reply(bench, subject)) is None or not bench.send(Ack(rn16)):
        return None
    handle = bench.send(ReqRn(rn16))
    bench.send(QueryRep(0))
    return None if handle else "once acknowledged, it does not answer Req_RN"


SELECT = Feature("Select on its EPC", _select)
SESSION_SELECT = Feature("Select on a session's flag", _session_select)
QUERY_ADJUST = Feature("QueryAdjust", _query_adjust)
NAK = Feature("NAK", _nak)
REQ_RN = Feature("Req_RN", _req_rn)
