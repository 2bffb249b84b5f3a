"""The first checks: a Select on an EPC picks that tag alone, and Query heeds the flags."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import (
    SELECT_CLAUSE,
    Case,
    FrameCase,
    NotRun,
    Outcome,
    SelectCase,
    TagCheck,
)
from tools.conformance.mask_cases import NOT_COMPARED, flag_checks, mask_case, mask_checks
from tools.conformance.reading import stored_crcs
from tools.conformance.tag_under_test import (
    SHORTEST_EPC_BITS,
    STANDARD,
    UNKNOWN,
    TagUnderTest,
    flipped,
)
from wire.errors import FrameError
from wire.gen2.commands import Ack, QueryRep, Sel, Target
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.gen2.replies import parse_epc, parse_rn16


def _first_answer(bench: AirBench, _: TagUnderTest) -> str | None:
    """Try one singulation, and say at which step it goes wrong, if it does."""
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


FIRST_ANSWER = FrameCase("a singulation", _first_answer, solo=False)


def _garbled(bench: AirBench, command: str) -> str:
    if not bench.waveform:
        hint = "; do the tags obey QueryAdjust? Try one alone" * (command == "Query")
        return f"the reply to {command} is a collision{hint}"
    why = bench.heard.fault if bench.heard else "it has no preamble of FM0 or Miller"
    return f"the reply to {command} is garbled: {why}"


def _heeds_sel(asserted: bool, bench: AirBench, tag: TagUnderTest) -> str | None:
    bench.send(tag.setting(Target.SL, asserted))
    bench.single_out(tag)
    answered = [f"{sel:02b}" for sel in range(4) if bench.slot(tag, sel) is not None]
    if answered in (["00", "01", "10"], ["00", "01", "11"]):
        return None
    found = ", ".join(answered) or "none"
    return f"it should answer Query with Sel 00, 01, and one of 10 and 11, but answers {found}"


def _heeds_target(session: Target, bench: AirBench, tag: TagUnderTest) -> str | None:
    if not tag.alone:
        bench.send(tag.setting(Target.SL))
    # With no ACK the flag stays put, even in a session that Select cannot set.
    sel = Sel.ALL if tag.alone else Sel.SL
    answers = [bench.query(sel, session, at_a) is not None for at_a in (True, False)]
    if sum(answers) == 1:
        return None
    found = "both A and B" if any(answers) else "neither A nor B"
    return f"it answers a Query in {session.name} for {found}"


def _query_flags(tag: TagUnderTest) -> Iterator[Case]:
    for asserted in (True, False):
        yield FrameCase("Query with each Sel", partial(_heeds_sel, asserted))
    for session in (Target.S0, Target.S1, Target.S2, Target.S3):
        rests_on = () if tag.alone else ("other-tags", *flag_checks(tag, Target.SL))
        yield FrameCase(f"Query in {session.name}", partial(_heeds_target, session), rests_on)


def _match(tag: TagUnderTest) -> Iterator[Case]:
    flag, about, (address, _) = tag.mask_flag, "the tag's own EPC", tag.epc_span
    whole = replace(tag, obeys=replace(tag.obeys, span=tag.epc_span)).select(flag)
    if not tag.obeys.span:
        about += " (and it obeys no other Select that was tried)"
        # Only a Query that heeds the flags can show what Select does.
        for select, after in ((whole, True), (tag.select(matching=False), False)):
            yield SelectCase(about, select, after, rests_on=("query-flags",))
        return
    rests_on: tuple[str, ...] = ()
    if tag.obeys.span != tag.epc_span:
        lengths = ", ".join(map(str, tag.obeys.lengths))
        taken = "all" if len(tag.obeys.lengths) == SHORTEST_EPC_BITS else f"those of {lengths}"
        about += (
            f" (the other checks use a mask of {tag.obeys.span[1]} bits; "
            f"of masks up to {SHORTEST_EPC_BITS} bits, it takes {taken})"
        )
        rests_on = mask_checks(tag, Bank.EPC, address, whole.mask)
    yield SelectCase(about, whole, True, flag=flag, rests_on=rests_on)


def _mismatch(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    if tag.obeys.always is False:
        yield NOT_COMPARED
    flag = tag.mask_flag
    own = tag.select(flag)
    yield SelectCase("the EPC inverted", tag.select(flag, matching=False), False, flag=flag)
    for index in range(len(own.mask)):
        if index % 8 in (0, 7) or index == len(own.mask) - 1:
            near_miss = replace(own, mask=flipped(own.mask, index))
            yield SelectCase(f"the EPC with mask bit {index} wrong", near_miss, False, flag=flag)


def _epc_pointer(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    flag, addressing = tag.mask_flag, tag.addressing(Bank.EPC)
    if addressing != STANDARD:
        about = f"it counts Pointer {addressing.counted}, as the other checks therefore do"
        standard = replace(tag, obeys=replace(tag.obeys, addressing={}))
        yield SelectCase(about, standard.select(flag), True, flag=flag)
        return
    for about, address in (
        ("a Pointer one word too high", EPC_START_BITS + 16),
        ("a Pointer counted from the EPC, not from the bank", 0),
        ("a Pointer counted in words", EPC_START_BITS // 16),
        ("a Pointer counted in bytes", EPC_START_BITS // 8),
        ("a Pointer one bit too low", EPC_START_BITS - 1),
        ("a Pointer one bit too high", EPC_START_BITS + 1),
    ):
        yield from mask_case(tag, about, Bank.EPC, address, tag.epc_bits[:16])
    yield from mask_case(tag, "the EPC's first word", Bank.EPC, EPC_START_BITS, tag.epc_bits[:16])


def _others_stay_quiet(bench: AirBench, tag: TagUnderTest) -> Outcome:
    bench.send(tag.select())
    # The first round brings every tag with SL asserted to B, so that the second counts each once.
    others = (each.epc for each in bench.inventory(Sel.SL, 0, [True]) if each.epc != tag.epc)
    selected = list(islice(others, 1)) or [
        each.epc for each in islice(bench.inventory(Sel.SL, 0, [False]), 2)
    ]
    if other := next((epc for epc in selected if epc != tag.epc), None):
        return f"a Select on its EPC left SL asserted on {other}"
    if selected[1:]:
        return "two tags hold this EPC and cannot be told apart; take one away"
    others_answer = any(bench.query(Sel.NOT_SL, 0, at_a) is not None for at_a in (True, False))
    return None if others_answer else NotRun("needs a second tag")


def _other_tags(tag: TagUnderTest) -> Iterator[Case | NotRun]:
    if tag.alone:
        yield NotRun("needs a second tag")
    elif tag.obeys.span != tag.epc_span:
        yield NotRun("needs a Select on a whole EPC")
    else:
        rests_on = ("mask-match", "mask-mismatch", *flag_checks(tag, Target.SL))
        yield FrameCase("a Select on its EPC", _others_stay_quiet, rests_on, solo=False)


def _session_flag(tag: TagUnderTest) -> Iterator[Case]:
    # Each twice: among other tags, reading the flag inverts it, which alone would carry A to B.
    for value in (True, True, False, False):
        select, rests_on = tag.setting(Target.S0, value), flag_checks(tag, Target.S0)
        yield SelectCase("a Select on S0", select, value, flag=Target.S0, rests_on=rests_on)


def _crc_is_right(_: AirBench, tag: TagUnderTest) -> Outcome:
    bits = tag.banks[Bank.EPC].bits
    if tag.crc_is_assumed or UNKNOWN in bits[:EPC_START_BITS]:
        return NotRun(tag.unknown_memory)
    right = stored_crcs(int(bits[16:EPC_START_BITS], 2), tag.epc)
    if bits[:16] in right:
        return None
    found, wanted = int(bits[:16], 2), int(right[0], 2)
    return f"StoredCRC is {found:04X}, but the CRC-16 of its PC and EPC is {wanted:04X}"


CHECKS = (
    TagCheck(
        "query-flags",
        "6.3.2.12.2.1",
        "Query heeds SL and the session's flag",
        _query_flags,
        needs_select=False,
    ),
    TagCheck(
        "mask-match", SELECT_CLAUSE, "A mask equal to the EPC matches", _match, needs_select=False
    ),
    TagCheck("mask-mismatch", SELECT_CLAUSE, "One wrong bit anywhere is no match", _mismatch),
    TagCheck("epc-pointer", "6.3.2.1.2", "The EPC starts at bit 0x20 of its bank", _epc_pointer),
    TagCheck("other-tags", SELECT_CLAUSE, "A mask of one EPC selects no other tag", _other_tags),
    TagCheck("session-flag", "6.3.2.2", "Select sets the S0 flag to A and to B", _session_flag),
    TagCheck(
        "stored-crc",
        "6.3.2.1.2.1",
        "StoredCRC is the CRC-16 of the PC and EPC",
        lambda _: [FrameCase("StoredCRC", _crc_is_right, solo=False)],
        needs_select=False,
    ),
)
