"""Numbers that a tag may hold in too few bits: its RN16s, its slot counter, and a Read's fields.

Two of these checks judge random numbers, so a sound tag could fail them by bad luck. The comments
work out that chance. In a default run it is less than one in 10,000,000 for each tag examined.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Case, FrameCase, NotRun, Outcome, SlowCases, TagCheck
from tools.conformance.checks.states import StagedState, enter_open_or_secured, enter_state
from tools.conformance.tag_under_test import POINTER_WIDTHS, TagUnderTest
from wire.bits import Bits
from wire.errors import FrameError
from wire.gen2.commands import Ack, QueryRep, Read, ReqRn, Sel
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.gen2.replies import parse_access_reply, parse_handle, parse_rn16

# 6.3.2.7 keeps the chance of each value between 0.8 and 1.25 times 2^-16. So a bit takes one value,
# or two bits agree, at most 60% of the time. There are 32 ways to have a stuck bit and 240 to have
# a copied one, in each of three kinds of reply: 3 * 272 * 0.6^48 is 1.9e-8.
RN16_COUNT = 48
# With Q at 15, a sound tag answers in the first 1,025 slots in at most 1.25 * 1025 / 32768 of the
# rounds. Its chance of doing so in six rounds running is 3.6e-9.
LARGEST_Q, SLOTS_HEARD, ROUND_COUNT = 15, 1025, 6
# Only silence through half of the slots shows that the counter has all its 15 bits. A sound tag
# answers within that half in at most 60% of the rounds, and 0.6^24 is 4.8e-6.
SLOTS_HEARD_IN_FULL, ROUND_COUNT_IN_FULL = (1 << 14) + 1, 24

_NO_HANDLE = "it could not be brought to open or secured"
_EPC_WORD = EPC_START_BITS // 16


def _stuck_bits(numbers: list[int]) -> str | None:
    """Describe the bits that never change, or else two that always change together."""
    columns = {bit: tuple(number >> bit & 1 for number in numbers) for bit in range(16)}
    for value in (0, 1):
        if stuck := [str(bit) for bit, column in columns.items() if set(column) == {value}]:
            which = f"bits {', '.join(stuck)} are" if stuck[1:] else f"bit {stuck[0]} is"
            return f"{which} always {value}"
    for low, high in combinations(columns, 2):
        if len({a ^ b for a, b in zip(columns[low], columns[high], strict=True)}) == 1:
            return f"bit {high} always follows from bit {low}"
    return None


def _varies(command: str, draw: Callable[[], int]) -> Outcome:
    try:
        numbers = [draw() for _ in range(RN16_COUNT)]
    except FrameError:
        return f"it does not answer every {command} with a sound RN16"
    if not (fault := _stuck_bits(numbers)):
        return None
    first = ", ".join(f"{number:04X}" for number in numbers[:4])
    return f"in {RN16_COUNT} replies to {command} ({first}, ...), {fault}; bit 0 is sent last"


def _rn16s_of_query(bench: AirBench, tag: TagUnderTest) -> Outcome:
    bench.single_out(tag)
    return _varies("Query", lambda: parse_rn16(bench.slot(tag) or Bits()))


def _rn16s_of_req_rn(bench: AirBench, tag: TagUnderTest) -> Outcome:
    if (handle := enter_open_or_secured(bench, tag)) is None:
        return _NO_HANDLE
    return _varies("Req_RN", lambda: parse_handle(bench.send(ReqRn(handle)) or Bits()))


def _handles(bench: AirBench, tag: TagUnderTest) -> Outcome:
    def draw() -> int:
        bench.end_round()
        if (handle := enter_open_or_secured(bench, tag)) is None:
            raise FrameError(_NO_HANDLE)
        return handle

    return _varies("first Req_RN", draw)


def _rn16s(_: TagUnderTest) -> Iterator[Case]:
    yield FrameCase("RN16s in reply to Query", _rn16s_of_query)
    yield FrameCase("RN16s in reply to Req_RN", _rn16s_of_req_rn, ("req-rn",))
    yield FrameCase("handles", _handles, ("req-rn",))


def _refuses_near_misses(
    state: StagedState, command: type[Ack | ReqRn], bench: AirBench, tag: TagUnderTest
) -> Outcome:
    """Check that the tag ignores the command whenever one bit of its RN16 or handle is wrong.

    Return a message for the first fault, or None if the tag ignores all 16 wrong numbers.
    """
    for bit in range(16):
        if (right := enter_state(bench, tag, state)) is None:
            return f"it could not be brought to {state.label}"
        if bench.send(command(wrong := right ^ 1 << bit)) is not None:
            return (
                f"in {state.label}, it answers {command.NAME} with {wrong:04X}, though the number "
                f"that it sent was {right:04X}; does it compare all 16 bits?"
            )
        bench.end_round()
    return None


def _near_misses(_: TagUnderTest) -> Iterator[Case]:
    yield FrameCase("a wrong ACK", partial(_refuses_near_misses, StagedState.REPLY, Ack))
    for state in (StagedState.ACKNOWLEDGED, StagedState.OPEN_OR_SECURED):
        yield FrameCase("a wrong Req_RN", partial(_refuses_near_misses, state, ReqRn), ("req-rn",))


def _waits_for_late_slots(
    slots_heard: int, round_count: int, bench: AirBench, tag: TagUnderTest
) -> Outcome:
    """Fail a tag that answers within the first `slots_heard` slots of every round."""
    bench.single_out(tag)
    at_a = bench.query(Sel.ALL) is not None
    if not at_a and bench.query(Sel.ALL, at_a=False) is None:
        return "it does not answer a Query with Q at 0"
    slots = []
    for _ in range(round_count):
        reply, slot = bench.query(Sel.ALL, at_a=at_a, q=LARGEST_Q), 0
        while reply is None and (slot := slot + 1) < slots_heard:
            reply = bench.send(QueryRep(0))
        if reply is None:
            return None
        slots.append(str(slot))
    return (
        f"Q at {LARGEST_Q} gives it {1 << LARGEST_Q:,} slots, but in {round_count} rounds it chose "
        f"{', '.join(slots)}; does it keep Q or its slot counter in too few bits?"
    )


def _late_slots(slots_heard: int, round_count: int, _: TagUnderTest) -> Iterator[Case]:
    run = partial(_waits_for_late_slots, slots_heard, round_count)
    yield FrameCase("a large Q", run, ("rn16-bits",))


def _gives_no_words(
    word_pointer: int, word_count: int, bench: AirBench, tag: TagUnderTest
) -> Outcome:
    if (handle := enter_open_or_secured(bench, tag)) is None:
        return _NO_HANDLE

    def words(pointer: int, count: int) -> str | None:
        try:
            reply = bench.send(Read(Bank.EPC, pointer, count, handle))
            return parse_access_reply(reply or Bits()).words
        except FrameError:
            return None

    if not words(_EPC_WORD, 1):
        return NotRun("needs a tag that answers Read")
    if not (found := words(word_pointer, word_count)):
        return None
    return (
        f"Read(MemBank 1, WordPtr 0x{word_pointer:X}, WordCount {word_count}) runs past the end "
        f"of any EPC bank, but it answers with the words {found}"
    )


def _reads_past_the_end(_: TagUnderTest) -> Iterator[Case]:
    # Cut to fewer bits, each of these asks for the EPC's first word. No EPC bank passes 35 words.
    fields = [(_EPC_WORD + (1 << width), 1) for width in POINTER_WIDTHS]
    for pointer, count in (*fields, (_EPC_WORD, 65), (_EPC_WORD, 129)):
        yield FrameCase("a Read", partial(_gives_no_words, pointer, count), ("req-rn",))


CHECKS = (
    TagCheck("rn16-bits", "6.3.2.7", "Every bit of an RN16 varies", _rn16s, needs_select=False),
    TagCheck(
        "rn16-compared",
        "Tables B.3 to B.6",
        "An RN16 or a handle with one wrong bit gets no reply",
        _near_misses,
        needs_select=False,
    ),
    TagCheck(
        "slot-counter",
        "6.3.2.6.8",
        "A large Q spreads a tag over that many slots",
        partial(_late_slots, SLOTS_HEARD, ROUND_COUNT),
        needs_select=False,
        in_full=SlowCases(
            "bits 11 to 15 of the counter",
            partial(_late_slots, SLOTS_HEARD_IN_FULL, ROUND_COUNT_IN_FULL),
        ),
    ),
    TagCheck(
        "read-past-end",
        "6.3.2.12.3.2",
        "A large WordPtr or WordCount does not wrap round",
        _reads_past_the_end,
        needs_select=False,
    ),
)
