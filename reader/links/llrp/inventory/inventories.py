"""Hearing every tag that some Selects choose, however many they are.

A hop drops the carrier, and every tag's session 0 flag with it. So a round in that session gets
through only if it is shorter than a dwell. A crowd is read in session 2 where the reader lets us
choose the target, and otherwise in slices that are each short enough.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from reader.links.llrp.habits import HabitChangedError
from reader.links.llrp.inventory.attempts import Attempts, Turn, in_step
from reader.links.llrp.inventory.requests import Request, Slices, parts
from reader.links.llrp.reports import TagReport
from reader.links.llrp.rospecs import AISpec, Step

_LONG_ROUND = 10  # slices. Beside that, the further rounds that a crowd gets cost little
MOST_REPEATS = 16  # tags on the move would keep turning up for ever


class Done(NamedTuple):
    """A request is over. Its other fields are those of a `PassReport`."""

    place: int
    tunings: frozenset[tuple[int, int]] = frozenset()
    cut_short: bool = False
    sliced: bool = False

    def joined(self, other: "Done") -> "Done":
        cut_short, sliced = self.cut_short or other.cut_short, self.sliced or other.sliced
        return Done(self.place, self.tunings | other.tunings, cut_short, sliced)


class Inventories(Attempts):
    @property
    def masks_a_request(self) -> int:
        return min(self._session.capabilities.max_filters, self.slice_tags)

    def turns(self, antennas: Sequence[int]) -> list[Turn]:
        if self._session.habits.antennas_share_rounds:
            return [tuple(antennas)]
        return [(antenna,) for antenna in antennas]

    def run(
        self, requests: Sequence[Request], antennas: Sequence[int]
    ) -> Iterator[TagReport | Done]:
        """Reports carry their request's place. Each request is `Done` in order, after its own."""
        place, turns = 0, self.turns(antennas)
        while place < len(requests):
            most = max(1, self._session.max_ai_specs // len(turns))
            ahead = list(enumerate(requests[place : place + most], start=place))
            with suppress(HabitChangedError):
                if batch := list(takewhile(lambda each: not self._is_crowd(each[1], turns), ahead)):
                    finished = yield from self._batch(batch, turns)
                else:
                    finished = [(yield from self._crowd(*ahead[0], turns))]
                place += len(finished)
                yield from finished

    def _is_crowd(self, request: Request, turns: Sequence[Turn]) -> bool:
        most = self.slice_tags * (_LONG_ROUND if self._resets(request) and len(turns) == 1 else 1)
        many = request.expected > most and not request.enough
        return many and (self.forgets or self.holds_flags)

    def _batch(
        self, batch: Sequence[tuple[int, Request]], turns: Sequence[Turn]
    ) -> Generator[TagReport, None, list[Done]]:
        """Requests that should each take one round. One that does not is a crowd after all."""
        finished = []
        for (place, request), rounds in zip(
            batch, (yield from self._try(batch, turns)), strict=True
        ):
            unfinished = [each for each in rounds if not self._got_through(request, each)]
            asked = (each.tunings for each in rounds if each not in unfinished)
            done = Done(place, frozenset() if request.enough else frozenset().union(*asked))
            if unfinished:
                more = max(request.expected, *(4 * len(each.heard) for each in unfinished))
                again = [each.spec.antennas for each in unfinished]
                crowd = yield from self._crowd(place, request._replace(expected=more), again)
                done = done.joined(crowd)
            finished.append(done)
        return finished

    def _crowd(
        self, place: int, request: Request, turns: Sequence[Turn]
    ) -> Generator[TagReport, None, Done]:
        if self.holds_flags:
            return (yield from self._in_session_2(place, request, turns))
        done, reader = Done(place), self._session.capabilities
        for turn in turns:
            if not self._session.habits.counts:
                done = done.joined((yield from self._by_the_clock(place, request, turn)))
            elif len(request.narrowing) < reader.max_filters:
                done = done.joined((yield from self._in_slices(place, request, turn)))
            elif smaller := parts(request, self.slice_tags, self.masks_a_request):
                cut_short = False
                for event in self.run(smaller, turn):
                    if isinstance(event, TagReport):
                        yield event._replace(place=place)
                    else:
                        last, cut_short = event, cut_short or event.cut_short
                done = done.joined(Done(place, last.tunings, cut_short, sliced=True))
            else:
                done = done.joined((yield from self._by_the_clock(place, request, turn)))
        return done

    def _in_session_2(
        self, place: int, request: Request, turns: Sequence[Turn]
    ) -> Generator[TagReport, None, Done]:
        """Each tag answers once, on the first antenna to reach it.

        A tag that misses the reset is heard from B. An antenna is done when a round is empty.
        """

        def step(turn: Turn, step: Step, tags: float = 1) -> tuple[int, AISpec]:
            return place, in_step(request, turn, step, tags)

        self._at_a.clear()
        specs = [step(turn, each) for turn in turns for each in (Step.RESET, Step.FROM_B)]
        specs += [step(t, Step.FROM_A, request.expected if t == turns[0] else 1) for t in turns]
        tunings, known = set(), set[str]()
        while specs:
            rounds = yield from self._rounds(specs)
            if any(each.ran_out for each in rounds):
                self._session.habits = replace(self._session.habits, holds_flags=False)
                raise HabitChangedError
            specs = []
            for each in (each for each in rounds if each.spec.step is Step.FROM_A):
                if each.heard <= known:
                    tunings |= each.tunings
                else:
                    specs.append(step(each.spec.antennas, Step.FROM_A, len(each.heard) / 8))
                known |= each.heard
        return Done(place, frozenset(tunings))

    def _in_slices(
        self, place: int, request: Request, turn: Turn
    ) -> Generator[TagReport, None, Done]:
        slices, cut_short = Slices(request), False
        while slices.waiting:
            taken = slices.take(self.slice_tags, self._session.max_ai_specs)
            tried = yield from self._try([(place, each) for each in taken.values()], [turn])
            for (bits, each), (last,) in zip(taken.items(), tried, strict=True):
                if self._got_through(each, last):
                    slices.finish(bits, len(last.heard))
                elif not slices.halve(bits):
                    cut_short |= (yield from self._by_the_clock(place, each, turn)).cut_short
        return Done(place, frozenset(last.tunings), cut_short, sliced=True)

    def _by_the_clock(
        self, place: int, request: Request, turn: Turn
    ) -> Generator[TagReport, None, Done]:
        """The last resort: let tags answer in any order, for so long that none is new any more."""
        known = set[str]()
        for _ in range(MOST_REPEATS):
            tags = max(request.expected, len(known))
            wait_ms = self._session.wait_ms(2 * tags, turn)
            spec = AISpec(request.selects, turn, wait_ms, population=round(tags))
            (last,) = yield from self._rounds([(place, spec)])
            if last.heard <= known:
                return Done(place, frozenset(last.tunings))
            known |= last.heard
        return Done(place, cut_short=True)
