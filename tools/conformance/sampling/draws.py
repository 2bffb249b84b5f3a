"""Frames that give one tag a chosen order, and cases that listen for its report.

The sizes in these frames are made up, and so are the other tags that they make room for. All that
a tag shows is when it reports: in slot 1, which follows the frame, or after so many QueryReps.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import count

import numpy as np

from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Case, FrameCase, NotRun, TagCheck
from tools.conformance.tag_under_test import TagUnderTest
from wire.bits import Bits, binary
from wire.framing.frame import Frame
from wire.gen2.commands import QueryRep, Sel, Select, Target
from wire.gen2.memory import Bank
from wire.limits import MAX_CATEGORY_ID
from wire.sampling.opt_c import REFINE_STEP, Coarse, Collect, Finish, Refine, SurveyStart
from wire.sampling.opt_s import Entry, Seeds, schedule
from wire.sampling.roll import Roll
from wire.tags.epc_rows import epc_rows
from wire.tags.hashing import MAX_SEED, slots, tag_keys

Frames = Sequence[Frame | Bits]
NONCE = 0x9E3779B9
QUERY_REP = QueryRep(0)
_REACH = 3  # of the other categories that frames name, from the tag's own
_SPARE_SLOTS = 3
_SEEDS_AT_ONCE = 1 << 12


@cache
def _key(epc: str, nonce: int) -> int:
    return int(tag_keys(epc_rows([epc]), nonce)[0])


@dataclass(frozen=True)
class StagedDraw:
    """Builds sampling frames that lead one tag, under one nonce, to a chosen reporting order."""

    tag: TagUnderTest
    nonce: int = NONCE

    @property
    def key(self) -> int:
        """The tag's key, which is the hash of its EPC under the nonce."""
        return _key(self.tag.epc, self.nonce)

    @property
    def category_id(self) -> int:
        """The ID in the tag's User word 0, or 0 if that word is absent or unknown."""
        return int(self.tag.banks[Bank.USER].bits[:16] or "0", 2)

    def other_id(self, steps: int = 1) -> int:
        """Return the ID of a nearby category: `steps` above the tag's, or below it at the top."""
        is_high = self.category_id + _REACH > MAX_CATEGORY_ID
        return self.category_id + steps - is_high * (_REACH + 1)

    def renewed(self, times: int = 1) -> "StagedDraw":
        """Return the same tag under another nonce, which differs for each value of `times`."""
        return replace(self, nonce=self.nonce * (2 * times + 1) % (1 << 32))

    def slot(self, step: int, seed: int, modulus: int) -> int:
        """Return the tag's slot, H(step, seed) mod `modulus`."""
        return int(slots(np.array([self.key], np.uint32), step, seed, modulus)[0])

    def seed_for(self, step: int, modulus: int, slot: int, least: int = 0) -> int | None:
        """Return the first seed from `least` on that puts the tag in this slot, if any does."""
        for first in range(least, MAX_SEED + 1, _SEEDS_AT_ONCE):
            seeds = np.arange(first, min(first + _SEEDS_AT_ONCE, MAX_SEED + 1), dtype=np.uint32)
            hits = seeds[slots(np.array([self.key], np.uint32), step, seeds, modulus) == slot]
            if len(hits):
                return int(hits[0])
        return None

    @property
    def start(self) -> Frames:
        """The frames that leave the tag unacknowledged, and the only one with SL asserted."""
        return SurveyStart(self.nonce), self.tag.setting(Target.SL)

    @property
    def selected(self) -> Frames:
        """The frames that leave the tag in OPT-C's selected state, whatever its hash is."""
        return (*self.start, Coarse(0, 1, 1))

    @property
    def collect(self) -> Frames:
        """The frames that end OPT-C's draw, and ask the tag's category to report."""
        return Finish(), Collect(self.category_id)

    def refine(self, seed: int, length: int, own: str, others: str) -> Refine:
        """Make a Refine whose F has the bit `own` in the tag's slot, and `others` elsewhere."""
        slot = self.slot(REFINE_STEP, seed, length)
        return Refine(seed, others * slot + own + others * (length - slot - 1))

    def by_opt_c(self, order: int = 1) -> Frames:
        """Return OPT-C's frames that make the tag report in this order.

        Order 1 is reached whatever the tag's hash is.
        """
        passed_over = [self.refine(0, order, "0", "1")] * (order > 1)
        return (*self.selected, *passed_over, Refine(len(passed_over), "1"), *self.collect)

    def entry(self, size: int, sample_size: int, order: int | None) -> Entry:
        """Make an OPT-S entry that gives the tag this order, or with None leaves it undrawn.

        The seeds put the tag in slots at a boundary, where an error of one changes the outcome.
        """
        drawn, seeds = min(size, sample_size), []
        ahead = drawn if order is None else order - 1
        for number, step in enumerate(schedule(size, drawn)):
            # Large enough to have both parts of a Rice code.
            least = (3 << step.seed_code.parameter >> 1) + number if step.seed_code else 0
            slot = ahead - step.cnt
            if slot < 0 or slot >= step.group:  # the step is for other tags
                seeds.append(least)
                continue
            slot = step.take if slot >= step.take else slot if step.orders else step.take - 1
            seeds.append(self.seed_for(number, step.group, slot, least) or 0)
        return Entry(self.category_id, size, sample_size, tuple(seeds))

    def seeds(self, *entries: Entry) -> Frames:
        """Return the frames that start a survey, send these entries, and collect the category."""
        return SurveyStart(self.nonce), Seeds(entries), Collect(self.category_id)

    def by_seeds(self, order: int = 1) -> Frames:
        """Return the frames that make the tag report in this order by way of Seeds."""
        return self.seeds(self.entry(order, order, order))

    def by_roll(self, order: int = 1) -> Frames:
        """Return a Roll that makes the tag report in this place."""
        ahead = [lone_entry(self.other_id())] * (order - 1)
        return (Roll(self.nonce, (*ahead, lone_entry(self.category_id))),)

    def ways(self, order: int = 1) -> Iterator[tuple[str, Frames]]:
        """Yield each way to give the tag this order: the name of its check, and its frames."""
        if Target.SL in self.tag.obeys.flags:
            yield "opt-c-draw", self.by_opt_c(order)
        if not self.tag.has_neighbours:
            yield "opt-s-seeds", self.by_seeds(order)
            yield "opt-s-roll", self.by_roll(order)


def lone_entry(category_id: int) -> Entry:
    """Make the entry of a category of one tag, which is drawn whatever its hash is."""
    return Entry(category_id, 1, 1, (0,))


def reports(bench: AirBench, frames: Frames, slot_count: int) -> dict[int, Bits]:
    """Send the frames and then QueryReps, and return the replies by slot, counted from 1."""
    for frame in frames[:-1]:
        bench.send(frame)
    replies = [bench.send(frame) for frame in (frames[-1], *[QUERY_REP] * (slot_count - 1))]
    return {slot: reply for slot, reply in zip(count(1), replies) if reply is not None}


def expect(
    about: str, frames: Frames, slot: int | None, *rests_on: str, listen: int = 0
) -> FrameCase:
    """Make a case in which the tag must report once, in `slot`, or with None keep silent.

    The case listens to at least `listen` slots, so that it can say where a faulty tag reported.
    """

    def run(bench: AirBench, _: TagUnderTest) -> str | None:
        heard = list(reports(bench, frames, max(slot or 0, listen) + _SPARE_SLOTS))
        if heard == [slot] * bool(slot):
            return None
        wanted = f"report in slot {slot}" if slot else "keep silent"
        found = f"reports in slot {', '.join(map(str, heard[:4]))}" if heard else "keeps silent"
        return f"{about}: it should {wanted}, but {found}"

    is_late = max(slot or 0, listen) > 1
    return FrameCase(about, run, (*rests_on, *["sampling-countdown"] * is_late))


def sampling_check(
    name: str,
    clause: str,
    rule: str,
    cases: Callable[[StagedDraw], Iterable[Case | NotRun]],
    *after: str,
) -> TagCheck:
    """Make a check of sampling frames, which is not run on a tag that lacks what it needs."""
    by_sl, by_category = name.startswith("opt-c-"), name.startswith("opt-s-")

    def for_tag(tag: TagUnderTest) -> Iterable[Case | NotRun]:
        draw, user = StagedDraw(tag), tag.banks[Bank.USER]
        if not draw.category_id:
            known = user.bits or user.whole
            return [NotRun("needs a category ID in User word 0" if known else tag.unknown_memory)]
        if by_category and tag.has_neighbours:
            return [NotRun(f"needs no other tag whose category ID is within {_REACH} of its own")]
        if Target.SL not in tag.obeys.flags and (by_sl or tag.has_neighbours):
            return [NotRun("needs Select on SL")]
        return cases(draw)

    return TagCheck(name, clause, rule, for_tag, after, needs_select=False)


def with_neighbours(bench: AirBench, tag: TagUnderTest) -> TagUnderTest:
    """Return the tag, noting whether another tag's category ID is the same as its own, or near.

    Seeds, Roll and Recall reach every tag of a category, and no Select keeps the others out.
    """
    own = StagedDraw(tag).category_id
    ids = range(max(1, own - _REACH), min(own + _REACH, MAX_CATEGORY_ID) + 1)
    for category_id in ids if own and not tag.alone else ():
        bench.send(
            Select(target=Target.S0, bank=Bank.USER, pointer=0, mask=binary(category_id, 16))
        )
        if any(other.epc != tag.epc for other in bench.inventory(Sel.ALL, 0, [True])):
            return replace(tag, has_neighbours=True)
    return tag
