"""Whether to ask silent tags again, how often, and when to admit that we cannot tell.

Silence alone does not show a lost frame, so until there is a sign of one only a few silent tags
are asked again. Each look ends with a *witness*, a tag that has already answered. How often
witnesses fail says how many of the silent tags may yet be there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from math import sqrt

from reader.result import SampledTag, Status
from reader.rounds.context import Context, Outcome
from reader.rounds.countdown import Heard
from reader.rounds.recovery.asking import Asker, Wanted
from wire.errors import LinkError

SPOT_CHECK_SHARE = 0.07  # of the air that the first look took
MAX_LOOKS = 8
TOO_UNSURE = 0.02  # by how much lost frames may shift a missing rate that is given

_STRETCH = 1.4  # of that share, and so still under a tenth
_BATCH, _SHORT_BATCH, _SHORTEN_ABOVE = 16, 4, 0.3
_TRIES_WITH_NO_WITNESS = 3
_UNLIKELY = 0.005  # a run of silence with less chance than this is checked, whatever that costs
_TOLERATED = 0.002  # the share of tags that may be there, and still be called silent
_SETTLED = (Status.ANSWERED, Status.NOT_ASKED)


def recovering(
    context: Context, outcomes: Iterator[Outcome], asker: Asker, *, spot_check: bool = True
) -> Iterator[Outcome]:
    """The same outcomes, but those with an unanswered tag only after it has had second looks."""
    if not context.options.recovery:
        yield from outcomes
        return
    looks, start_us = SecondLooks(context, asker), context.meter.air_us
    try:
        yield from (outcome for outcome in outcomes if not looks.hold(outcome))
        looks.run(SPOT_CHECK_SHARE * (context.meter.air_us - start_us) if spot_check else 0)
    except LinkError:
        yield from looks.outcomes()
        raise
    yield from looks.outcomes()


class SecondLooks:
    def __init__(self, context: Context, asker: Asker) -> None:
        self._context, self._asker = context, asker
        self._held: list[Outcome] = []
        self._first: list[str | None] = []  # in the order asked: the EPC of each silent tag
        self._open: dict[str, Wanted] = {}
        self._latest: dict[str, Heard] = {}
        self._present: list[Wanted] = []
        self._answering: dict[int, Wanted] = {}  # a tag of each category that has answered
        self._witnesses = self._failed_witnesses = self._found = 0

    def hold(self, outcome: Outcome) -> bool:
        """Take note of an outcome, and keep it if a second look could change it."""
        before, category = len(self._open), outcome.category
        for tag in outcome.sampled:
            if tag.status is not Status.NOT_ASKED:
                self._first.append(tag.epc if tag.status is Status.SILENT else None)
            if tag.status not in _SETTLED:
                self._open[tag.epc], self._latest[tag.epc] = (
                    Wanted(category, tag.epc),
                    Heard(tag.status),
                )
            elif tag.answered and category.id not in self._answering:
                self._present.append(Wanted(category, tag.epc))
                self._answering[category.id] = self._present[-1]
        if held := len(self._open) > before:
            self._held.append(outcome)
        return held

    def outcomes(self) -> Iterator[Outcome]:
        for outcome in self._held:
            yield outcome._replace(sampled=[self._updated(tag) for tag in outcome.sampled])

    def _updated(self, tag: SampledTag) -> SampledTag:
        if (heard := self._latest.get(tag.epc)) is None:
            return tag
        return replace(tag, status=heard.status, info=None if heard.glimpsed else heard.info)

    def run(self, budget_us: float) -> None:
        if not self._context.frames_lost:
            self._context.frames_lost = self._garbled_by_air()
        if not self._context.frames_lost:
            self._spot_check(budget_us)
        if self._context.frames_lost:
            self._look_until_sure()

    def _garbled_by_air(self) -> bool:
        """A garbled turn may be a stray tag's doing instead. One more look tells which."""
        if not self._asker.repeats_draws:
            self._look(self._garbled())
            return bool(self._garbled()) or self._context.frames_lost
        tags = [t for t in self._open.values() if self._latest[t.epc].status is not Status.SILENT]
        self._look(tags := tags[:_SHORT_BATCH])
        return any(tag.epc not in self._open for tag in tags) or self._context.frames_lost

    def _garbled(self) -> list[Wanted]:
        """The tags in whose turn something was heard, and that a good look would settle."""
        return [tag for tag in self._open.values() if self._is_garbled(self._latest[tag.epc])]

    def _is_garbled(self, heard: Heard) -> bool:
        return heard.glimpsed or (
            not self._asker.repeats_draws and heard.status is not Status.SILENT
        )

    def _spot_check(self, budget_us: float) -> None:
        meter = self._context.meter
        end_us = meter.air_us + budget_us
        runs = [list(filter(None, run)) for silent, run in groupby(self._first, bool) if silent]
        # A lost frame leaves a run of silence. Among equals, the latest tags had longest to forget.
        ranked = sorted(
            (len(run) / turn, number, epc)
            for number, run in enumerate(runs)
            for turn, epc in enumerate(reversed(run), start=1)
        )
        suspects = [self._open[epc] for *_, epc in reversed(ranked)]
        if suspects and not self._present:
            for turn in range(_TRIES_WITH_NO_WITNESS):
                if not self._context.frames_lost:
                    self._ask(suspects[turn * _SHORT_BATCH :][:_BATCH] or suspects[:_BATCH])
        elif budget_us and self._is_unlikely(max(map(len, runs), default=0)):
            self._ask(suspects[:_SHORT_BATCH])
            del suspects[:_SHORT_BATCH]
        while suspects and not self._context.frames_lost:
            batch = suspects[:_BATCH]
            while batch and meter.air_us + self._cost_us(batch) > end_us:
                del batch[len(batch) * 3 // 4 :]
            if not batch:
                if (
                    not self._witnesses
                    and self._present
                    and self._cost_us([]) < _STRETCH * budget_us
                ):
                    self._ask([])  # a witness alone still shows up very bad air
                return
            self._ask(batch)
            del suspects[: len(batch)]

    def _is_unlikely(self, run: int) -> bool:
        """Whether so many silent tags in a row are too many for the share that the rest show."""
        others = len(self._first) - run
        share = (sum(map(bool, self._first)) - run + 1) / (others + 2)
        return run > 1 and (1 + others * (1 - share)) * share**run < _UNLIKELY

    def _look_until_sure(self) -> None:
        unheard = 1.0  # the chance that a tag which is there has kept silent through every look
        for looks in range(1, MAX_LOOKS + 1):
            sure = looks > 1 and self._witnesses and self._hidden(unheard) < _TOLERATED
            tags = [
                tag
                for tag in self._open.values()
                if not sure
                or self._is_garbled(self._latest[tag.epc])
                or (unheard > _TOLERATED and tag.category.id not in self._answering)
            ]
            if not tags:
                return
            self._look(tags)
            unheard = self._miss() ** looks
            if not sure:
                doubt = self._hidden(self._miss(cautious=True) ** looks)
            if not self._present:
                doubt = 1  # with no witness, nothing says how often a look fails
                if looks == _TRIES_WITH_NO_WITNESS:
                    break
        vague = sum(self._latest[t.epc].status is not Status.UNREAD for t in self._garbled())
        if self._open and doubt + vague / len(self._first) > TOO_UNSURE:
            self._context.too_bad_to_tell = True

    def _miss(self, *, cautious: bool = False) -> float:
        """The chance that one look misses a tag that is there."""
        trials = self._witnesses + 4
        miss = (self._failed_witnesses + 1) / trials
        return min(0.999, miss + cautious * sqrt(miss * (1 - miss) / trials))

    def _hidden(self, unheard: float) -> float:
        """The share of all tags that are there, and still silent: those found show how many."""
        return min(len(self._open), (self._found + 1) * unheard / (1 - unheard)) / len(self._first)

    def _look(self, tags: Sequence[Wanted]) -> None:
        start = 0
        while start < len(tags):
            size = _SHORT_BATCH if self._miss() > _SHORTEN_ABOVE and self._witnesses > 8 else _BATCH
            self._ask(tags[start : start + size])
            start += size

    def _witness(self, tags: Sequence[Wanted]) -> list[Wanted]:
        if tags and self._asker.repeats_draws and tags[0].category.id in self._answering:
            return [self._answering[tags[0].category.id]]
        return [self._present[self._witnesses % len(self._present)]] if self._present else []

    def _cost_us(self, tags: Sequence[Wanted]) -> float:
        return self._asker.silent_us([*tags, *self._witness(tags)])

    def _ask(self, tags: Sequence[Wanted]) -> None:
        witness = self._witness(tags)
        answers = self._asker.ask([*tags, *witness])
        if witness:
            last = answers.pop()
            failed = not (last.status is Status.ANSWERED or last.glimpsed)
            self._witnesses += 1
            self._failed_witnesses += failed
            self._context.frames_lost |= last.status is Status.SILENT
        for tag, heard in zip(tags, answers, strict=True):
            self._note(tag, heard)

    def _note(self, tag: Wanted, heard: Heard) -> None:
        before = self._latest[tag.epc]
        if heard.glimpsed and heard == before:
            heard = Heard(Status.ANSWERED, heard.info)
        there = heard.glimpsed or heard.status in (Status.ANSWERED, Status.UNREAD)
        if there and before.status is Status.SILENT:
            self._context.frames_lost = True
            self._found += 1
        elif not self._present and heard.status is not Status.SILENT:
            self._context.frames_lost = True  # something is there, and nothing gets through
        if there or not (before.glimpsed or before.status is Status.UNREAD):
            self._latest[tag.epc] = heard
        if heard.status is Status.ANSWERED:
            del self._open[tag.epc]
            self._answering[tag.category.id] = tag
            self._present.append(tag)
