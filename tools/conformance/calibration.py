"""Finding some Select that a tag obeys, so that one fault does not hide the others.

Nothing is judged here. Suppose that a tag counts Pointer in words. The check of Pointer then fails,
and the other checks are run with Pointer counted in words, as that tag wants.
"""

from collections.abc import Iterator
from dataclasses import replace

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import CaseBench, FrameCase, SelectCase
from tools.conformance.mask_cases import mask_case
from tools.conformance.reading import stored_crcs
from tools.conformance.tag_under_test import (
    SHORTEST_EPC_BITS,
    STANDARD,
    UNKNOWN,
    Addressing,
    Calibration,
    KnownBank,
    TagUnderTest,
    make_select,
)
from wire.bits import inverted
from wire.gen2.commands import Action, Sel, Target
from wire.gen2.memory import EPC_START_BITS, Bank

_MISCOUNTS = (
    Addressing("from the EPC's start", EPC_START_BITS),
    Addressing("in bytes from the EPC's start", EPC_START_BITS, 8),
    Addressing("in words from the EPC's start", EPC_START_BITS, 16),
    Addressing("in bytes", 0, 8),
    Addressing("in words", 0, 16),
    Addressing("from 0x20 bits before the bank", -EPC_START_BITS),
    Addressing("from 1", -1),
    Addressing("from the bank's second bit", 1),
)
_FLAGS = (Target.SL, Target.S0, Target.S1, Target.S2, Target.S3)
# Each value follows itself and the other, which a flag that is stuck or toggles cannot imitate.
_PATTERN = (True, False, False, True)
_TRIES = 3  # of what a sound tag does, so that a lost frame does not make it a faulty one


def calibrated(bench: CaseBench, tag: TagUnderTest) -> TagUnderTest:
    """Try Selects on a tag, and return the tag with those that work noted in `obeys`."""
    bench.power_up()
    if not (found := _find_select(bench, tag)):
        return tag
    tag, seen = found, found.obeys.flags
    flags = (f for f in _FLAGS if f in seen or any(_sets(bench, found, f) for _ in range(_TRIES)))
    tag = _with(tag, flags=tuple(flags))
    if not tag.alone:
        tag = _among_others(bench, tag)
    if tag.obeys.always is None:
        tag = _with(tag, addressing=_addressing(bench, tag))
    if tag.obeys.span != tag.epc_span:
        spans = ((EPC_START_BITS, length) for length in range(1, SHORTEST_EPC_BITS + 1))
        taken = (span for span in spans if _sets(bench, _with(tag, span=span), tag.mask_flag))
        tag = _with(tag, lengths=tuple(length for _, length in taken))
    return _with_stored_crc(bench, tag)


def still_obeys(tag: TagUnderTest) -> FrameCase:
    """Make the case that ends every check, which shows that the tag has not stopped working."""

    def run(bench: AirBench, _: TagUnderTest) -> str | None:
        for value in (False, True):
            if bench.flag_after(tag, tag.setting(tag.mask_flag, value)) != value:
                return "it no longer obeys Select and Query"
        answers = not tag.alone or bench.acknowledge(bench.slot(tag)) is not None
        return None if answers else "it no longer answers ACK"

    return FrameCase("a plain Select", run, solo=False)


def _with(tag: TagUnderTest, **changes: object) -> TagUnderTest:
    return replace(tag, obeys=replace(tag.obeys, **changes))  # type: ignore[arg-type]


def _sets(bench: CaseBench, tag: TagUnderTest, flag: Target) -> bool:
    if all(bench.flag_after(tag, tag.setting(flag, value)) == value for value in _PATTERN):
        return True
    bench.power_up()  # what a tag cannot take may also upset it
    return False


def _candidates(tag: TagUnderTest, flag: Target) -> Iterator[tuple[tuple[int, int], Addressing]]:
    """Yield the masks to try on a tag, with those that it is likeliest to obey first.

    Each is a pair: the mask's address and length in bits, and a way to count Pointer. An EPC's end
    is tried before its start, since the end tells tags apart.
    """
    whole, first_word = tag.epc_span, (EPC_START_BITS, 16)
    for addressing in (*[STANDARD] * _TRIES, *_MISCOUNTS):
        yield whole, addressing
    for length in range(whole[1] - 16, 0, -16):
        yield (tag.epc_end_bits - length, length), STANDARD
        yield (EPC_START_BITS, length), STANDARD
    yield from ((first_word, addressing) for addressing in _MISCOUNTS)
    if flag == Target.SL:
        yield from (((EPC_START_BITS, n), STANDARD) for n in range(SHORTEST_EPC_BITS - 1, 0, -1))


def _find_select(bench: CaseBench, tag: TagUnderTest) -> TagUnderTest | None:
    for flag in (Target.SL, Target.S0):
        for span, addressing in _candidates(tag, flag):
            tried = replace(tag, obeys=Calibration(span, {Bank.EPC: addressing}, flags=(flag,)))
            if _sets(bench, tried, flag):
                return tried
    # Actions 0 and 4 move a flag both ways even in a tag that takes every mask alike.
    for span, addressing in _candidates(tag, Target.SL):
        if addressing == STANDARD:
            tried = replace(tag, obeys=Calibration(span, flags=(Target.SL,)))
            outcome = bench.flag_after(tried, tried.select(action=Action.ONLY))
            if outcome is not None and _sets(bench, _with(tried, always=outcome), Target.SL):
                return _with(tried, always=outcome)
    return None


def _passes(bench: CaseBench, tag: TagUnderTest, *cases: SelectCase | FrameCase) -> bool:
    runnable = [case for case in cases if not bench.obstacle(tag, case)]
    return bool(runnable) and any(not any(bench.run(tag, runnable)) for _ in range(_TRIES))


def _among_others(bench: CaseBench, tag: TagUnderTest) -> TagUnderTest:
    def answers_alone(air: AirBench, _: TagUnderTest) -> str | None:
        air.send(tag.setting(Target.S0))
        reply = air.acknowledge(air.query(Sel.ALL))
        return None if reply and air.is_from(tag, reply) else "other tags answer"

    filtering = _with(tag, filters_others=True)
    cases = [
        SelectCase("", tag.setting(flag, value), value, flag=flag)
        for flag in (Target.SL, Target.S0)
        for value in (True, False)
    ]
    # Over LLRP, only a short mask is followed by a second filter.
    short = mask_case(tag, "", Bank.EPC, EPC_START_BITS, inverted(tag.epc_bits[:16]))
    cases += [case for case in short if isinstance(case, SelectCase) and bench.misses_tags]
    return _with(
        tag,
        filters_others=_passes(bench, filtering, *cases),
        singles_out=_passes(bench, tag, FrameCase("", answers_alone, solo=False)),
    )


def _holds(bench: CaseBench, tag: TagUnderTest, bank: Bank, pointer: int | None, mask: str) -> bool:
    """Return whether the tag matches this mask at this place, and does not match its inverse."""
    return pointer is not None and all(
        bench.flag_after(tag, make_select(target=tag.mask_flag, bank=bank, pointer=pointer, mask=m))
        == (m == mask)
        for m in (inverted(mask), mask)
    )


def _addressing(bench: CaseBench, tag: TagUnderTest) -> dict[Bank, Addressing]:
    found = tag.addressing(Bank.EPC)
    if found == STANDARD:
        return {}
    # The EPC's start has Pointer 0 in any unit, so its second word must tell which.
    alike = (each for each in _MISCOUNTS if each.origin_bits == found.origin_bits != 0)
    address, word = EPC_START_BITS + 16, tag.epc_bits[16:32]
    found = next(
        (a for a in alike if _holds(bench, tag, Bank.EPC, a.pointer(address), word)), found
    )
    banks = {Bank.EPC: found}
    for bank in (Bank.TID, Bank.USER):
        word = tag.banks[bank].bits[:16]
        if not (word and _holds(bench, tag, bank, 0, word) and found.unit_bits == 1):
            banks[bank] = found
    return banks


def _with_stored_crc(bench: CaseBench, tag: TagUnderTest) -> TagUnderTest:
    """Return the tag with its StoredCRC found by trying masks, if Read did not give it."""
    bits, whole = tag.banks[Bank.EPC]
    if tag.pc is None or UNKNOWN not in bits[:16] or UNKNOWN in bits[16:]:
        return tag

    def holds(address: int, mask: str) -> bool:
        return _holds(bench, tag, Bank.EPC, tag.addressing(Bank.EPC).pointer(address), mask)

    right = stored_crcs(tag.pc, tag.epc)
    found = next((crc for crc in (*right, "0" * 16, "1" * 16) if holds(0, crc)), None)
    if found is None and holds(0, spelt := "".join("01"[holds(at, "1")] for at in range(16))):
        found = spelt
    banks = {**tag.banks, Bank.EPC: KnownBank((found or right[0]) + bits[16:], whole)}
    return replace(tag, banks=banks, crc_is_assumed=found is None)
