"""What every other check takes for granted: that Action 0 on an EPC picks that tag alone."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from tools.conformance.air_bench import AirBench, sel_for
from tools.conformance.cases import (
    SELECT_CLAUSE,
    Case,
    Check,
    Outcome,
    Trial,
    Untested,
    compare,
    flag_value,
)
from tools.conformance.features import SELECT, SESSION_SELECT
from tools.conformance.subject import SHORTEST_EPC_BITS, Subject, flipped
from wire.errors import FrameError
from wire.gen2.commands import Ack, QueryRep, Sel, Target
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.gen2.replies import parse_epc, parse_rn16


def first_answer(bench: AirBench, _: Subject) -> str | None:
    """Where a singulation goes wrong."""
    slot = bench.query(Sel.ALL)
    slot = bench.query(Sel.ALL, at_a=False) if slot is None else slot
    if slot is None:
        wiring = "; check the polarity of each pin, and the clock" * bool(bench.waveform)
        return f"Query got no reply{wiring}"
    if len(slot) != 16:
        return f"Query got {len(slot)} bits, not 16" if slot else _garbled(bench, "Query")
    reply = bench.send(Ack(parse_rn16(slot)))
    garbled = _garbled(bench, "ACK")
    bench.send(QueryRep(0))
    if not reply:
        return "ACK got no reply" if reply is None else garbled
    try:
        bit_count = 4 * len(parse_epc(reply).epc)
    except FrameError as error:
        return str(error)
    return f"the EPC has {bit_count} bits" if bit_count < SHORTEST_EPC_BITS else None


def _garbled(bench: AirBench, command: str) -> str:
    if not bench.waveform:
        return f"the reply to {command} is a collision"
    why = bench.heard.fault if bench.heard else "it has no preamble of FM0 or Miller"
    return f"the reply to {command} is garbled: {why}"


def _match(subject: Subject) -> Iterator[Case]:
    yield Trial("the tag's own EPC", subject.select(), True, isolated=False)


def _mismatch(subject: Subject) -> Iterator[Case]:
    yield Trial("the EPC inverted", subject.select(matching=False), False, isolated=False)
    own = subject.select()
    for start in range(0, len(own.mask), 8):
        for index in (start, start + 7):
            near_miss = replace(own, mask=flipped(own.mask, index))
            yield Trial(f"the EPC with mask bit {index} wrong", near_miss, False, isolated=False)


def _epc_pointer(subject: Subject) -> Iterator[Case]:
    own = subject.select()
    for about, pointer in (
        ("a Pointer counted from the EPC, not from the bank", own.pointer - EPC_START_BITS),
        ("a Pointer 0x20 too high", own.pointer + EPC_START_BITS),
        ("a Pointer counted in words", own.pointer // 16),
        ("a Pointer counted in bytes", own.pointer // 8),
        ("a Pointer one bit too low", own.pointer - 1),
        ("a Pointer one bit too high", own.pointer + 1),
    ):
        yield from compare(subject, about, Bank.EPC, pointer, own.mask, isolated=False)


def _others_stay_quiet(bench: AirBench, subject: Subject) -> Outcome:
    bench.send(subject.select())
    # The first round brings every tag that woke to B, so that the second counts each once.
    others = (tag.epc for tag in bench.inventory(Sel.SL, 0, [True]) if tag.epc != subject.epc)
    woken = list(islice(others, 1)) or [
        tag.epc for tag in islice(bench.inventory(Sel.SL, 0, [False]), 2)
    ]
    if other := next((epc for epc in woken if epc != subject.epc), None):
        return f"a Select on its EPC left SL asserted on {other}"
    if woken[1:]:
        return "two tags hold this EPC and cannot be told apart; take one away"
    others_answer = any(bench.query(Sel.NOT_SL, 0, at_a) is not None for at_a in (True, False))
    return None if others_answer else Untested("needs a second tag")


def _session_flag(subject: Subject) -> Iterator[Case]:
    # Each twice: reading the flag inverts it, which alone would carry a tag from A to B.
    for matching in (True, True, False, False):
        select = subject.select(Target.S0, matching=matching)
        yield Trial("Action 0 on S0", select, matching, flag=Target.S0)


def _query_heeds_flags(bench: AirBench, subject: Subject) -> str | None:
    for asserted in (True, False):
        bench.send(subject.select(matching=asserted))
        for sel in range(4):
            bench.send(subject.select(Target.S0))
            expected = sel != sel_for(not asserted)
            if bench.answers(subject, sel) != expected:
                did = "ignored" if expected else "answered"
                return f"with SL {flag_value(Target.SL, asserted)}, it {did} Query(Sel {sel:02b})"
    bench.send(subject.select())
    for session in (Target.S0, Target.S1, Target.S2, Target.S3):
        for at_a in (True, False):
            bench.send(subject.select(session, matching=at_a))
            # With no ACK the flag stays put, even in a session that Select cannot set.
            if all(bench.query(Sel.SL, session, asked) is not None for asked in (True, False)):
                return f"it answers a Query in {session.name} for both A and B"
    return None


# Each rests on those before it: a tag that never matches would pass `mask-mismatch` by default.
CHECKS = (
    Check(
        "mask-match", SELECT_CLAUSE, "A mask equal to the EPC asserts SL", _match, needs=(SELECT,)
    ),
    Check(
        "mask-mismatch",
        SELECT_CLAUSE,
        "One wrong bit anywhere is no match",
        _mismatch,
        ("mask-match",),
    ),
    Check(
        "epc-pointer",
        "6.3.2.1.2",
        "The EPC starts at bit 0x20 of its bank",
        _epc_pointer,
        ("mask-match", "mask-mismatch"),
        (SELECT,),
        explains="mask-match",
    ),
    Check(
        "other-tags",
        SELECT_CLAUSE,
        "A mask of one EPC wakes no other tag",
        lambda _: [_others_stay_quiet],
        ("mask-mismatch", "epc-pointer"),
    ),
    Check(
        "session-flag",
        "6.3.2.2",
        "Select sets the S0 flag to A and to B",
        _session_flag,
        ("other-tags",),
        (SESSION_SELECT,),
    ),
    Check(
        "query-flags",
        "6.3.2.12.2.1",
        "Query heeds SL and the session's flag",
        lambda _: [_query_heeds_flags],
        ("session-flag",),
    ),
)
