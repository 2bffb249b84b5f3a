"""Checks of the seeds, sizes, IDs and counters that a tag may hold in too few bits.

The other checks use small numbers, so that they name a wrong step. These use large ones, chosen so
that a tag which drops their top bits does something else.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from tools.conformance.cases import Case
from tools.conformance.sampling.draws import StagedDraw, expect, lone_entry, sampling_check
from tools.conformance.sampling.opt_c import coarse_to
from wire.bits import Bits
from wire.framing.codes import Ebv
from wire.framing.crc import CRC16
from wire.sampling.opt_c import COARSE_STEP, Coarse, Collect, Refine, coarse_threshold
from wire.sampling.opt_s import Entry, schedule
from wire.sampling.roll import Roll
from wire.tags.hashing import MAX_SEED, slots

_Seeds = NDArray[np.uint32]
_TOP_SEED_BIT = (MAX_SEED + 1) // 2
_LARGE_SIZE = 0xFFFFFD  # n has 24 bits
_PAST_A_BYTE = 257
_ONES_A_REFINE, _ONES_FOR_16_BITS = 256, 1 << 15
_CUTS = range(8, 24)


def _telling_seed(
    draw: StagedDraw, step: int, size: int, seeds: range, wanted: range
) -> tuple[StagedDraw, int]:
    """Find a seed that puts the tag in a `wanted` slot only if no high bits are dropped.

    Return the draw, perhaps under another nonce, and the seed. A tag that cuts the seed or `size`
    short would miss the wanted slots.
    """

    def hits(each: StagedDraw, tried: _Seeds, modulus: int) -> NDArray[np.bool_]:
        found = slots(np.array([each.key], np.uint32), step, tried, modulus)
        return (found >= wanted.start) & (found < wanted.stop)

    def telling(each: StagedDraw) -> list[int]:
        kept = np.arange(seeds.start, seeds.stop, dtype=np.uint32)
        kept = kept[hits(each, kept, size)]
        for mask in ((1 << width) - 1 for width in _CUTS if len(kept)):
            if seeds.start > mask:
                kept = kept[~hits(each, kept & np.uint32(mask), size)]
            if size > mask:
                kept = kept[~hits(each, kept, size & mask)]
        return [int(seed) for seed in kept]

    return next((each, seed) for each in map(draw.renewed, count()) for seed in telling(each))


def _opt_c(draw: StagedDraw) -> Iterator[Case]:
    sound = ("sampling-hash", "opt-c-order", "opt-c-counter", "opt-c-threshold", "opt-c-collect")
    for size, sample_size in ((4001, 1), (_LARGE_SIZE, 100)):
        limit, seeds = coarse_threshold(sample_size), range(_TOP_SEED_BIT, MAX_SEED + 1)
        each, seed = _telling_seed(draw, COARSE_STEP, size, seeds, range(limit + 1))
        frames = (*each.start, Coarse(seed, size, sample_size), Refine(0, "1"), *each.collect)
        about = f"Coarse(seed {seed}, n {size}, c {sample_size}) selects it"
        yield expect(about, frames, 1, *sound)

    # A tag may test (H mod n - c)^2 <= 9 c. These squares are 0 in 16 bits, and in 32.
    for slot in (1 + (1 << 8), 1 + (1 << 16)):
        each, coarse = coarse_to(draw, slot + 1, 1, slot)
        about = f"Coarse(seed {coarse.seed}, n {slot + 1}, c 1) gives it H mod n = {slot}"
        yield expect(about, (*each.start, coarse, Refine(0, "1"), *each.collect), None, *sound)

    empty = [Refine(seed, "0") for seed in range(_PAST_A_BYTE)]
    frames = (*draw.selected, *empty, Refine(len(empty), "1"), *draw.collect)
    yield expect(f"F is 0 in {len(empty)} Refines, and then 1", frames, 1, *sound)

    # Its order is then 2^15 + 1, which a counter of any fewer than 16 bits takes for 1.
    refine_count = _ONES_FOR_16_BITS // _ONES_A_REFINE
    full = [draw.refine(seed, _ONES_A_REFINE + 1, "0", "1") for seed in range(refine_count)]
    frames = (*draw.selected, *full, Refine(refine_count, "1"), *draw.collect)
    about = f"with order {_ONES_FOR_16_BITS + 1:,}, in the first few slots"
    yield expect(about, frames, None, *sound)

    *ready, _ = draw.by_opt_c()
    for wrong_id in filter(None, (draw.category_id ^ 1 << width for width in (15, 16, 32))):
        collect = CRC16.append(Bits(Collect.CODE + Ebv().digits(wrong_id)))
        about = f"Collect for category {wrong_id}, where its own is {draw.category_id}"
        yield expect(about, (*ready, collect), None, *sound)


def _opt_s(draw: StagedDraw) -> Iterator[Case]:
    steps = ("last-block", "select", "block", "halve", "entries")
    sound = ("sampling-hash", *(f"opt-s-{name}" for name in steps))

    def case(each: StagedDraw, entry: Entry, order: int) -> Case:
        seeds = ", ".join(map(str, entry.seeds[:3])) + ", ..." * (len(entry.seeds) > 3)
        about = f"Seeds(n {entry.size}, c {entry.sample_size}; {seeds}), under key {each.key:08X}"
        return expect(about, each.seeds(entry), order, *sound)

    # These ranges keep the Rice codes, and so the frames, short.
    seeds = range(_TOP_SEED_BIT, _TOP_SEED_BIT + 2048)
    each, seed = _telling_seed(draw, 0, 10, seeds, range(1, 2))
    yield case(each, Entry(draw.category_id, 10, 10, (seed,)), 2)

    each, seed = _telling_seed(draw, 0, _LARGE_SIZE, range(4096), range(64))
    ordering = each.entry(65, 64, 1).seeds[1:]  # the steps after Select do not depend on n
    yield case(each, Entry(draw.category_id, _LARGE_SIZE, 64, (seed, *ordering)), 1)

    yield case(draw, draw.entry(_PAST_A_BYTE, _PAST_A_BYTE, _PAST_A_BYTE), _PAST_A_BYTE)

    zeros = tuple(0 for _ in schedule(_PAST_A_BYTE, _PAST_A_BYTE))
    ahead = Entry(draw.other_id(), _PAST_A_BYTE, _PAST_A_BYTE, zeros)
    roll = Roll(draw.nonce, (ahead, lone_entry(draw.category_id)))
    about = f"a Roll draws {_PAST_A_BYTE} tags before it"
    yield expect(about, [roll], _PAST_A_BYTE + 1, *sound, "opt-s-roll", "opt-s-roll-place")


_RULE = "Large seeds, sizes and counts keep all their bits"
_CLAUSE = "frames.md, Sampling frames"
CHECKS = (
    sampling_check("opt-c-large-numbers", _CLAUSE, _RULE, _opt_c, "opt-c-draw"),
    sampling_check("opt-s-large-numbers", _CLAUSE, _RULE, _opt_s, "opt-s-seeds"),
)
