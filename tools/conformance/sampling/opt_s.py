"""Checks of OPT-S's frames: Seeds, Roll and Recall."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Case, FrameCase
from tools.conformance.sampling.draws import (
    Frames,
    StagedDraw,
    expect,
    lone_entry,
    reports,
    sampling_check,
)
from tools.conformance.tag_under_test import TagUnderTest, flipped
from wire.bits import binary
from wire.sampling.opt_c import Collect, SurveyStart
from wire.sampling.opt_s import Entry, Seeds
from wire.sampling.roll import KEY_BITS, Call, Recall, Roll

_HASH, _SEEDS, _ROLL, _ENTRIES = "sampling-hash", "opt-s-seeds", "opt-s-roll", "opt-s-entries"
_SELECT, _LAST_BLOCK, _BLOCK = "opt-s-select", "opt-s-last-block", "opt-s-block"


def _ever_reports(about: str, frames: Frames) -> FrameCase:
    def run(bench: AirBench, _: TagUnderTest) -> str | None:
        return None if reports(bench, frames, 3) else f"it never reports after {about}"

    return FrameCase(about, run)


def _seeds(draw: StagedDraw) -> Iterator[Case]:
    about = "SurveyStart, Seeds(n 1, c 1) and Collect"
    yield _ever_reports(about, draw.by_seeds())


def _steps(
    draws: Iterable[tuple[int, int, int | None]], rests_on: Iterable[str], draw: StagedDraw
) -> Iterator[Case]:
    for size, sample_size, order in draws:
        entry = draw.entry(size, sample_size, order)
        seeds = ", ".join(map(str, entry.seeds))
        about = f"Seeds(n {size}, c {sample_size}; {seeds}), under key {draw.key:08X}"
        more = [_HASH] * (size > 1) + [_LAST_BLOCK] * (sample_size > 1)
        yield expect(about, draw.seeds(entry), order, *rests_on, *more, listen=sample_size)


def _entries(draw: StagedDraw) -> Iterator[Case]:
    own, rests_on = draw.entry(5, 2, 2), (_HASH, _SELECT, _LAST_BLOCK)

    def other(steps: int, size: int = 5, sample_size: int = 2) -> Entry:
        return replace(draw.entry(size, sample_size, 1), category_id=draw.other_id(steps))

    layouts = {
        "its entry follows the marker 110": (other(1, 9, 3), own),
        "its entry follows others with each marker": (other(1), other(2), other(3, 7), own),
        "other entries follow its own": (own, other(1), other(2, 7), other(1, 3, 3)),
        "the first of two entries for its category counts": (own, draw.entry(5, 2, 1)),
    }
    if draw.category_id > 1:
        for marker, size in (("0", 5), ("10", 8)):
            before = replace(other(1, size), category_id=draw.category_id - 1)
            layouts[f"its entry follows the marker {marker}"] = before, own
    for about, entries in layouts.items():
        yield expect(about, draw.seeds(*entries), 2, *rests_on)
    yield expect("no entry is for its category", draw.seeds(lone_entry(draw.other_id())), None)
    yield expect("c is above n", draw.seeds(draw.entry(3, 9, 3)), 3, *rests_on)
    start, mine, collect = draw.seeds(own)
    frames: Frames = (start, Seeds((other(1),)), mine, collect)
    yield expect("its entry is in a second frame", frames, 2, *rests_on)
    frames = (start, mine, Seeds((lone_entry(draw.category_id),)), collect)
    yield expect("a second Seeds, once it is ready", frames, 2, *rests_on)


def _roll(draw: StagedDraw) -> Iterator[Case]:
    yield _ever_reports("Roll(n 1, c 1)", draw.by_roll())


def _roll_place(draw: StagedDraw) -> Iterator[Case]:
    rests_on = (_HASH, _SEEDS, _SELECT, _LAST_BLOCK, _ENTRIES)
    roll = partial(Roll, draw.nonce)
    own = draw.entry(30, 4, 3)
    others = [
        replace(draw.entry(n, c, 1), category_id=draw.other_id()) for n, c in ((9, 5), (2, 6))
    ]
    yield expect("order 3 in the first entry", [roll((own, *others))], 3, *rests_on)
    about = "order 3, after entries that draw 5 of 9 tags, and 6 of 2"
    yield expect(about, [roll((*others, own))], 10, *rests_on, listen=14)
    yield expect("it is not drawn", [roll((draw.entry(30, 4, None),))], None, *rests_on, listen=5)
    frames: Frames = (SurveyStart(draw.renewed().nonce), roll((own,)))
    yield expect("a Roll after a SurveyStart with another nonce", frames, 3, *rests_on)
    frames = (roll((*others, own)), Collect(draw.category_id))
    yield expect("Collect after a Roll that gave it order 3", frames, 3, *rests_on, listen=10)
    frames = (roll((own,)), Roll(draw.renewed().nonce, (others[0],)), Collect(draw.category_id))
    yield expect("Collect after a Roll, and a Roll for other categories", frames, 3, *rests_on)


def _recall(draw: StagedDraw) -> Iterator[Case]:
    own, key = draw.category_id, binary(draw.key, KEY_BITS)

    def case(about: str, calls: Iterable[tuple[int, str]], slot: int | None) -> Case:
        recall = Recall(draw.nonce, tuple(Call(*call) for call in calls))
        about = f"{about}, where its key is {draw.key:08X}"
        return expect(about, [recall], slot, _HASH, _ROLL, listen=len(recall.calls))

    for width in (KEY_BITS, 13, 1):
        prefix = key[:width]
        yield case(f"a call of {width} bits", [(own, prefix)], 1)
        yield case(f"a call of {width} bits, the last wrong", [(own, flipped(prefix, -1))], None)
    right, wrong = key[:8], flipped(key[:8], 0)
    yield case("another category's call with its prefix", [(draw.other_id(), right)], None)
    ahead = [(draw.other_id(3), right), (draw.other_id(), right), (own, wrong)]
    yield case("the fourth call and the fifth fit it", [*ahead, (own, right), (own, right)], 4)
    frames = (*draw.by_roll(), Recall(draw.nonce, (Call(own, wrong),)), Collect(own))
    yield expect("Collect after a Roll, and then a Recall of its category", frames, None, _ROLL)


_STEPS = "frames.md, OPT-S entries"
_LAST_BLOCKS = [(1, 1, 1), (10, 10, 1), *((m, m, m) for m in range(2, 11))]
_SELECTS = [(2, 1, 1), (2, 1, None), (20, 5, 4), (20, 5, None), (200, 10, 7), (200, 10, None)]
_BLOCKS = [(11, 11, 8), (11, 11, 9), (16, 16, 16), (17, 17, 1), (17, 17, 17), (64, 64, 60)]
_HALVES = [(65, 65, 32), (65, 65, 33), (131, 131, 65), (131, 131, 131)]
CHECKS = (
    sampling_check(_SEEDS, _STEPS, "A tag that is drawn reports", _seeds),
    *(
        sampling_check(name, _STEPS, rule, cases, _SEEDS)
        for name, rule, cases in (
            (_LAST_BLOCK, "Last block: each takes a slot", partial(_steps, _LAST_BLOCKS, ())),
            (_SELECT, "Select: c of the n go on", partial(_steps, _SELECTS, ())),
            (_BLOCK, "Block: 8 take a slot, and the rest add 8", partial(_steps, _BLOCKS, ())),
            ("opt-s-halve", "Halve: half go first", partial(_steps, _HALVES, (_BLOCK, _SELECT))),
            (_ENTRIES, "A tag finds its own entry", _entries),
        )
    ),
    sampling_check(_ROLL, "frames.md, Roll and Recall", "A tag that is drawn reports", _roll),
    sampling_check(
        "opt-s-roll-place",
        "frames.md, Roll and Recall",
        "Its place is its order plus the earlier samples",
        _roll_place,
        _ROLL,
    ),
    sampling_check(
        "opt-s-recall", "frames.md, Roll and Recall", "Its place is its first call's", _recall
    ),
)
