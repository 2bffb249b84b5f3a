"""Truncated replies to ACK."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import SELECT_CLAUSE, Case, Check, Outcome, Trial, Untested, describe
from tools.conformance.subject import UNKNOWN, Subject
from wire.bits import Bits, inverted
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.gen2.commands import Action, Sel, Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.gen2.replies import parse_epc

_PC_START_BITS = 0x10
_MIDDLE = EPC_START_BITS + 21


def _truncating(subject: Subject, start: int = EPC_START_BITS, end: int = _MIDDLE) -> Select:
    mask = subject.banks[Bank.EPC].bits[start:end]
    return Select(pointer=start, mask=mask, truncate=1)


def _judge(reply: Bits | None, subject: Subject, cut_at: int | None) -> str | None:
    """`cut_at` is where in the bank the reply should start; None for the whole EPC."""
    if not reply:
        return "there was no clean reply to ACK"
    whole = False
    with suppress(FrameError):
        whole = parse_epc(reply).epc == subject.epc
    if cut_at is None:
        return None if whole else f"the reply should be the whole EPC, but is {reply.to01()}"
    expected = CRC16.append(Bits("00000" + subject.epc_bits[cut_at - EPC_START_BITS :]))
    if reply == expected:
        return None
    if reply[:-16] == expected[:-16]:
        return "the CRC of the truncated reply does not cover what was sent"
    found = "the whole EPC" if whole else reply.to01()
    return f"the reply should be 00000, the EPC from bit 0x{cut_at:X} and a CRC, but is {found}"


def _replies(
    selects: Sequence[Select], sel: int, cut_at: int | None, bench: AirBench, subject: Subject
) -> str | None:
    for select in (subject.select(Target.S0), *selects):
        bench.send(select)
    fault = _judge(bench.acknowledge(bench.query(sel)), subject, cut_at)
    return fault and f"after {', '.join(map(describe, selects))} and Query(Sel {sel:02b}), {fault}"


def _reply(subject: Subject) -> Iterator[Case]:
    first, end = EPC_START_BITS, subject.epc_end_bits
    spans = [(first, first + 1), (first, first + 16), (first + 3, _MIDDLE), (_MIDDLE, _MIDDLE)]
    spans += [(_PC_START_BITS, first + 4), (end - 9, end - 1), (end - 9, end)]
    for start, stop in spans:
        if UNKNOWN not in subject.banks[Bank.EPC].bits[start:stop]:
            yield partial(_replies, [_truncating(subject, start, stop)], Sel.SL, stop)


def _sel(subject: Subject) -> Iterator[Case]:
    select = _truncating(subject)
    yield partial(_replies, [replace(select, action=Action.ALL_BUT)], Sel.NOT_SL, _MIDDLE)
    for sel in (0b00, 0b01):
        yield partial(_replies, [select], sel, None)


def _no_match(subject: Subject) -> Iterator[Case]:
    select = _truncating(subject)
    yield partial(_replies, [replace(select, mask=inverted(select.mask))], Sel.NOT_SL, None)


def _outside(subject: Subject) -> Iterator[Case]:
    bank, end = subject.banks[Bank.EPC].bits, subject.epc_end_bits
    for start, stop in ((_PC_START_BITS, EPC_START_BITS), (31, 31), (end, end), (end - 8, end + 1)):
        if stop <= len(bank) and UNKNOWN not in bank[start:stop]:
            yield Trial(
                "a mask that ends outside the EPC", _truncating(subject, start, stop), False
            )


def _latest(subject: Subject) -> Iterator[Case]:
    select = _truncating(subject)
    yield partial(_replies, [select, subject.select()], Sel.SL, None)
    yield partial(_replies, [select, subject.select(Target.S2)], Sel.SL, None)
    yield partial(_replies, [select, subject.select(matching=False)], Sel.NOT_SL, None)
    yield partial(_replies, [select, subject.select(0b111)], Sel.SL, _MIDDLE)


def _power_up(bench: AirBench, subject: Subject) -> Outcome:
    # S0 is lost with the power, but SL outlasts the gap and keeps the other tags quiet.
    bench.send(replace(subject.select(), truncate=1))
    bench.cycle_power()
    slot = bench.query(Sel.SL)
    # Persistence is not this check's point, and a lone tag that has lost SL can still be asked.
    if slot is None and (slot := bench.query(Sel.NOT_SL)) == Bits():
        return Untested("the tag loses SL with its power, and so cannot be told from the others")
    fault = _judge(bench.acknowledge(slot), subject, None)
    return fault and f"after a truncating Select and a short loss of power, {fault}"


def _check(name: str, rule: str, cases: Callable[[Subject], Iterable[Case]], *after: str) -> Check:
    return Check(name, SELECT_CLAUSE, rule, cases, ("truncate-reply", *after))


CHECKS = (
    Check(
        "truncate-reply",
        "Table 6.17",
        "00000, the EPC after the mask, and a CRC",
        _reply,
        ("mask-bit-length", "pointer-bit-address", "length-zero"),
    ),
    _check("truncate-sel", "Only Sel 10 and 11 truncate", _sel, "action-4-sl"),
    _check("truncate-no-match", "Only a matching tag truncates", _no_match),
    _check("truncate-outside-epc", "The mask must end inside the EPC", _outside),
    _check(
        "truncate-latest",
        "The latest valid Select decides",
        _latest,
        "action-0-s2",
        "ignore-reserved-target",
    ),
    _check("truncate-power-up", "Power-up ends truncation", lambda _: [_power_up]),
)
