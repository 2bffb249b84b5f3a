"""Checks of truncated replies to ACK."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import (
    SELECT_CLAUSE,
    Case,
    FrameCase,
    NotRun,
    Outcome,
    SelectCase,
    TagCheck,
    describe,
)
from tools.conformance.mask_cases import NOT_COMPARED, flag_checks, mask_checks
from tools.conformance.tag_under_test import UNKNOWN, TagUnderTest
from wire.bits import Bits, inverted
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.gen2.commands import Action, Sel, Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.gen2.replies import parse_epc

_PC_START_BITS = 0x10
_CUT = EPC_START_BITS + 16  # a whole word, which any tag that truncates should take


def _truncating(
    tag: TagUnderTest, start: int = EPC_START_BITS, end: int = _CUT
) -> tuple[Select, tuple[str, ...]]:
    """Make a truncating Select whose mask is the bits `start:end` of the tag's EPC bank.

    Return the Select, and the names of the checks that it rests on.
    """
    mask, pointer = tag.banks[Bank.EPC].bits[start:end], tag.addressing(Bank.EPC).pointer(start)
    select = Select(pointer=start if pointer is None else pointer, mask=mask, truncate=1)
    return select, (*mask_checks(tag, Bank.EPC, start, mask), *flag_checks(tag, Target.SL))


def _judge(reply: Bits | None, tag: TagUnderTest, cut_at: int | None) -> str | None:
    """Say what is wrong with a reply to ACK, or return None if it is right.

    `cut_at` is the bit of the EPC bank at which the reply should start, or None for the whole EPC.
    """
    if not reply:
        return "there was no clean reply to ACK"
    whole = False
    with suppress(FrameError):
        whole = parse_epc(reply).epc == tag.epc
    if cut_at is None:
        return None if whole else f"the reply should be the whole EPC, but is {reply.to01()}"
    expected = CRC16.append(Bits("00000" + tag.epc_bits[cut_at - EPC_START_BITS :]))
    if reply == expected:
        return None
    if reply[:-16] == expected[:-16]:
        return "the CRC of the truncated reply does not cover what was sent"
    found = "the whole EPC" if whole else reply.to01()
    return f"the reply should be 00000, the EPC from bit 0x{cut_at:X} and a CRC, but is {found}"


def _replies(selects: Sequence[Select], sel: int, cut_at: int | None, *rests_on: str) -> FrameCase:
    about = f"{', '.join(map(describe, selects))} and Query(Sel {sel:02b})"

    def run(bench: AirBench, tag: TagUnderTest) -> str | None:
        bench.single_out(tag)
        for select in selects:
            bench.send(select)
        fault = _judge(bench.acknowledge(bench.slot(tag, sel)), tag, cut_at)
        return fault and f"after {about}, {fault}"

    return FrameCase(about, run, rests_on)


def _reply(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    if tag.obeys.always is not None:
        yield NOT_COMPARED
        return
    first, end, middle = EPC_START_BITS, tag.epc_end_bits, EPC_START_BITS + 21
    spans = [(first, _CUT), (first, first + 1), (first + 3, middle), (middle, middle)]
    spans += [(_PC_START_BITS, _CUT), (end - 9, end - 1), (end - 16, end)]
    for start, stop in spans:
        if UNKNOWN not in tag.banks[Bank.EPC].bits[start:stop]:
            select, rests_on = _truncating(tag, start, stop)
            yield _replies([select], Sel.SL, stop, *rests_on)


def _sel(tag: TagUnderTest) -> Iterator[Case]:
    select, _ = _truncating(tag)
    yield _replies([replace(select, action=Action.ALL_BUT)], Sel.NOT_SL, _CUT, "action-4-sl")
    yield _replies([select], 0b00, None)
    yield _replies([select], 0b01, None, "query-flags")


def _no_match(tag: TagUnderTest) -> Iterator[Case]:
    select, _ = _truncating(tag)
    yield _replies([replace(select, mask=inverted(select.mask))], Sel.NOT_SL, None)


def _outside(tag: TagUnderTest) -> Iterator[Case]:
    bank, end = tag.banks[Bank.EPC].bits, tag.epc_end_bits
    for start, stop in ((_PC_START_BITS, EPC_START_BITS), (31, 31), (end, end), (end - 8, end + 1)):
        if stop <= len(bank) and UNKNOWN not in bank[start:stop]:
            select, rests_on = _truncating(tag, start, stop)
            yield SelectCase("a mask that ends outside the EPC", select, False, rests_on=rests_on)


def _latest(tag: TagUnderTest) -> Iterator[Case]:
    select, _ = _truncating(tag)
    yield _replies([select, tag.select()], Sel.SL, None)
    yield _replies([select, tag.select(matching=False)], Sel.NOT_SL, None)
    on_s2 = ("other-flags", *flag_checks(tag, Target.S2))
    yield _replies([select, tag.select(Target.S2)], Sel.SL, None, *on_s2)
    yield _replies([select, tag.select(0b111)], Sel.SL, _CUT, "ignore-reserved-target")


def _power_up(bench: AirBench, tag: TagUnderTest) -> Outcome:
    # S0 is lost with the power, but SL outlasts the gap and keeps the other tags quiet.
    bench.send(_truncating(tag)[0] if tag.alone else replace(tag.select(), truncate=1))
    bench.cycle_power()
    slot = bench.slot(tag, Sel.SL)
    # Persistence is not this check's point, and a lone tag that has lost SL can still be asked.
    if slot is None and (slot := bench.slot(tag, Sel.NOT_SL)) == Bits():
        return NotRun("the tag loses SL with its power, and so cannot be told from the others")
    fault = _judge(bench.acknowledge(slot), tag, None)
    return fault and f"after a truncating Select and a short loss of power, {fault}"


def _check(name: str, rule: str, cases: Callable[[TagUnderTest], Iterable[Case]]) -> TagCheck:
    return TagCheck(name, SELECT_CLAUSE, rule, cases, ("truncate-reply",))


CHECKS = (
    TagCheck("truncate-reply", "Table 6.17", "00000, the EPC after the mask, and a CRC", _reply),
    _check("truncate-sel", "Only Sel 10 and 11 truncate", _sel),
    _check("truncate-no-match", "Only a matching tag truncates", _no_match),
    _check("truncate-outside-epc", "The mask must end inside the EPC", _outside),
    _check("truncate-latest", "The latest valid Select decides", _latest),
    _check(
        "truncate-power-up",
        "Power-up ends truncation",
        lambda _: [FrameCase("a loss of power", _power_up, ("other-tags",))],
    ),
)
