"""Checks of Coarse, Refine, Finish and Collect, which are the paper's OPT-C1 and OPT-C2."""

from collections.abc import Iterator
from itertools import count

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Case, FrameCase
from tools.conformance.sampling.draws import StagedDraw, expect, reports, sampling_check
from tools.conformance.tag_under_test import TagUnderTest
from wire.gen2.commands import Sel, Target
from wire.sampling.opt_c import (
    COARSE_STEP,
    REFINE_STEP,
    Coarse,
    Collect,
    Finish,
    Refine,
    coarse_threshold,
)

_HASH, _ORDER = "sampling-hash", "opt-c-order"
_FIRST = Refine(0, "1")  # which gives order 1 to any tag that is selected


def _draw(draw: StagedDraw) -> Iterator[Case]:
    def run(bench: AirBench, _: TagUnderTest) -> str | None:
        # Whatever its hash and its counter, a tag has a slot somewhere.
        for vector in ("1", "1" * 16):
            if reports(bench, (*draw.selected, Refine(0, vector), *draw.collect), len(vector) + 2):
                return None
        return "it never reports after SurveyStart, Coarse(n 1, c 1), an F of ones, and Collect"

    yield FrameCase("a draw of one tag from one", run)


def coarse_to(
    draw: StagedDraw, size: int, sample_size: int, slot: int
) -> tuple[StagedDraw, Coarse]:
    """Make a Coarse frame that puts the tag in this slot, and return a draw and that frame.

    The draw has the nonce under which the frame works. It may differ from the one given, because
    among many slots a nonce may have no suitable seed.
    """
    draws = map(draw.renewed, count())
    seeds = ((each, each.seed_for(COARSE_STEP, size, slot)) for each in draws)
    return next((each, Coarse(seed, size, sample_size)) for each, seed in seeds if seed is not None)


def _threshold(draw: StagedDraw) -> Iterator[Case]:
    # 3 sqrt(c) is whole for 1 and 4, and rounds down for the others. The last needs over 16 bits.
    for size, sample_size in ((9, 1), (12, 4), (40, 5), (100, 10), (1000, 50), (70_001, 60_000)):
        limit = coarse_threshold(sample_size)
        for slot in (0, limit, limit + 1):
            each, coarse = coarse_to(draw, size, sample_size, slot)
            about = (
                f"Coarse(seed {coarse.seed}, n {size}, c {sample_size}) gives it H mod n = {slot}, "
                f"and tags up to {limit} are selected"
            )
            frames = (*each.start, coarse, _FIRST, *each.collect)
            yield expect(about, frames, 1 if slot <= limit else None, _HASH, _ORDER)


def _coarse(draw: StagedDraw) -> Iterator[Case]:
    rest, sure = (_FIRST, *draw.collect), Coarse(0, 1, 1)
    start, asserted = draw.start
    deasserted = draw.tag.setting(Target.SL, False)
    yield expect("Coarse, with SL deasserted", (start, deasserted, sure, *rest), None, _ORDER)
    frames = (start, deasserted, sure, _FIRST, Finish(), asserted, sure, *rest)
    yield expect("another category's draw, and then its own", frames, 1, _ORDER)
    each, unselecting = coarse_to(draw, 9, 1, 8)
    frames = (*each.start, unselecting, sure, *rest)
    yield expect("a second Coarse, once unselected", frames, None, _ORDER, _HASH, "opt-c-threshold")


def _order(draw: StagedDraw) -> Iterator[Case]:
    yield expect("F is a single 1", draw.by_opt_c(), 1)
    for times, pattern in enumerate(("1" * 9, "10" * 8, "0011" * 10)):
        each = draw.renewed(times)
        slot = each.slot(REFINE_STEP, 0, len(pattern))
        vector = pattern[:slot] + "1" + pattern[slot + 1 :]
        order = vector[: slot + 1].count("1")
        frames = (*each.selected, Refine(0, vector), *each.collect)
        yield expect(
            f"its slot is {slot} of F = {vector}", frames, order, _HASH, listen=len(vector)
        )
    frames = (*draw.selected, _FIRST, Refine(1, "111"), *draw.collect)
    yield expect("a further Refine, once it is ready", frames, 1, listen=4)


def _counter(draw: StagedDraw) -> Iterator[Case]:
    for lengths in ((6,), (7, 2, 5), (300,)):
        passed_over = [draw.refine(seed, length, "0", "1") for seed, length in enumerate(lengths)]
        ones = sum(lengths) - len(lengths)
        frames = (*draw.selected, *passed_over, Refine(len(lengths), "1"), *draw.collect)
        about = f"its slot is 0 in {len(lengths)} of F that hold {ones} ones, and then F is 1"
        yield expect(about, frames, ones + 1, _HASH, _ORDER)
    frames = (*draw.selected, Refine(0, "00000"), Refine(1, "1"), *draw.collect)
    yield expect("F is all zeros, and then a single 1", frames, 1, _ORDER)


def _finish(draw: StagedDraw) -> Iterator[Case]:
    frames = (*draw.selected, Finish(), _FIRST, *draw.collect)
    yield expect("Finish while it is selected, and then a Refine", frames, None, _ORDER)
    yield expect("Finish once it is ready", draw.by_opt_c(), 1, _ORDER)


def _missed(draw: StagedDraw) -> Iterator[Case]:
    sure, collect = Coarse(0, 1, 1), Collect(draw.category_id)
    for about, frames in (
        ("a Refine of seed 1, where 0 is due", (*draw.selected, Refine(1, "1"))),
        ("a Refine of seed 0 again", (*draw.selected, Refine(0, "0"), _FIRST)),
        ("a Refine before any Coarse, with SL asserted", (*draw.start, _FIRST, sure, _FIRST)),
        ("a Finish before any Coarse, with SL asserted", (*draw.start, Finish(), sure, _FIRST)),
        ("a second Coarse while it is selected", (*draw.selected, sure, _FIRST)),
        ("a Collect while it is selected", (*draw.selected, collect, _FIRST)),
    ):
        yield expect(about, (*frames, *draw.collect), None, _ORDER, "opt-c-coarse", "opt-c-finish")


def _collect(draw: StagedDraw) -> Iterator[Case]:
    *ready, collect = draw.by_opt_c()
    if not draw.tag.has_neighbours:
        yield expect("another category's Collect", (*ready, Collect(draw.other_id())), None, _ORDER)
    yield expect("a second Collect", (*ready, collect, collect), 1, _ORDER)
    frames = (*draw.selected, draw.refine(0, 2, "0", "1"), collect)
    yield expect("Collect while it is selected, with no order", frames, None, _ORDER, _HASH)

    def in_a_round(bench: AirBench, tag: TagUnderTest) -> str | None:
        reports(bench, ready, 1)
        bench.single_out(tag)
        bench.slot(tag, Sel.ALL)
        return None if bench.send(collect) is None else "it answers Collect from Gen2's reply state"

    yield FrameCase("Collect in an inventory round", in_a_round, (_ORDER,))


_DRAW = "opt-c-draw"
CHECKS = (
    sampling_check(_DRAW, "OPT-C1 and OPT-C2", "A tag that is drawn reports", _draw),
    *(
        sampling_check(f"opt-c-{name}", clause, rule, cases, _DRAW)
        for name, clause, rule, cases in (
            ("order", "OPT-C2, step 4", "On a 1 of F, add the ones up to its slot", _order),
            ("counter", "OPT-C2, step 4", "On a 0 of F, add all its ones to cnt", _counter),
            ("threshold", "OPT-C1, step 2", "Selected if H mod n <= c + 3 sqrt(c)", _threshold),
            ("coarse", "OPT-C1, step 2", "Only unacknowledged tags with SL take part", _coarse),
            ("finish", "OPT-C2, step 6", "Selected tags become unselected", _finish),
            ("missed-frame", "frames.md, States", "A tag that missed a frame drops out", _missed),
            ("collect", "frames.md, Reports", "Only the category's ready tags report", _collect),
        )
    ),
)
