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

from reader.links.llrp.habits import DWELL_US, HabitChangedError
from reader.links.llrp.inventory.requests import Request, Slices, parts
from reader.links.llrp.inventory.rounds import Round, run_rounds
from reader.links.llrp.pace import Pace
from reader.links.llrp.reports import TagReport
from reader.links.llrp.rospecs import AISpec, Step
from reader.links.llrp.session import Session

SLICE_US = DWELL_US / 2  # longer ones lose more to hops than they save in rounds
_LONGEST_MS = 3_600_000  # for a round that gets through, which the host watches
_LONG_ROUND = 10  # slices. Beside that, the further rounds that a crowd gets cost little
_MOST_REPEATS = 16  # tags on the move would keep turning up for ever

Turn = tuple[int, ...]  # the antennas of one AISpec


class Done(NamedTuple):
    """A request is over. Its other fields are those of a `PassReport`."""

    place: int
    tunings: frozenset[tuple[int, int]] = frozenset()
    cut_short: bool = False
    sliced: bool = False

    def joined(self, other: "Done") -> "Done":
        cut_short, sliced = self.cut_short or other.cut_short, self.sliced or other.sliced
        return Done(self.place, self.tunings | other.tunings, cut_short, sliced)


def _in_step(request: Request, turn: Turn, step: Step, tags: float) -> AISpec:
    population = 1 if step is Step.RESET else round(tags)
    return AISpec(request.selects, turn, _LONGEST_MS, 0, 1, population, step)


class Inventories:
    """`read_share` is the share of the tags heard that our AccessSpecs go on to read."""

    def __init__(self, session: Session, pace: Pace) -> None:
        self._session, self._pace = session, pace
        self.read_share = 1.0
        self._at_a: set[Turn] = set()  # whose tags have been reset since they were last left at B

    @property
    def holds_flags(self) -> bool:
        habits, reader = self._session.habits, self._session.capabilities
        able = habits.search_modes or (reader.state_aware and reader.max_filters > 1)
        return able and habits.holds_flags and habits.counts

    @property
    def forgets(self) -> bool:
        return self._session.channels > 1

    @property
    def slice_tags(self) -> int:
        return max(1, int(SLICE_US / self._pace.tag_us(self.read_share)))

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

    def _resets(self, request: Request) -> bool:
        """Whether it can have one round in session 2, in which no hop makes a tag answer twice."""
        able = self._session.habits.search_modes and self.holds_flags and self.forgets
        return able and request.backed and not (request.enough or self._session.radio.session)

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

    def _try(
        self, batch: Sequence[tuple[int, Request]], turns: Sequence[Turn]
    ) -> Generator[TagReport, None, list[list[Round]]]:
        """For each request, its last round in each turn. A change of antenna takes time."""
        planned = [
            (number, spec)
            for turn in turns
            for number, (_, request) in enumerate(batch)
            for spec in self._ai_specs(request, turn, turns)
        ]
        rounds = yield from self._rounds([(batch[number][0], spec) for number, spec in planned])
        last: list[dict[Turn, Round]] = [{} for _ in batch]
        for (number, spec), each in zip(planned, rounds, strict=True):
            if (first := last[number].get(spec.antennas)) is not None:
                each.reports += first.reports
            last[number][spec.antennas] = each
        self._pace.note_overlap([[each.heard for each in turn.values()] for turn in last])
        return [list(turn.values()) for turn in last]

    def _ai_specs(self, request: Request, turn: Turn, turns: Sequence[Turn]) -> list[AISpec]:
        session, population = self._session, round(request.expected)
        if request.enough:
            antennas = sum(turns, ())
            wait_ms = session.wait_ms(request.enough, antennas)
            spec = AISpec(request.selects, antennas, wait_ms, request.enough, 0, population)
            return [spec] if turn == turns[0] else []
        if self._resets(request):
            steps = [Step.RESET] * (turn not in self._at_a) + [Step.FROM_A_AND_RESET]
            self._at_a.add(turn)
            return [_in_step(request, turn, step, request.expected) for step in steps]
        # In other sessions than 0, flags outlast a round, and the tags at B answer second.
        rounds = 2 if session.radio.session else 1
        timeout_ms = _LONGEST_MS
        if not session.habits.counts:
            timeout_ms = session.wait_ms(2 * request.expected, turn)
        elif self.forgets:
            timeout_ms = round(rounds * (3 * DWELL_US + 2 * self._pace.round_us) / 1000)
        spec = AISpec(request.selects, turn, timeout_ms, 0, rounds, population)
        # Where a hop may end a round, a second has most of a dwell. With no hop it is empty.
        may_be_cut = self.forgets and session.habits.counts and not session.habits.resumes_rounds
        return [spec] * (2 if may_be_cut and (request.expected > 1 or not request.listed) else 1)

    def _got_through(self, request: Request, last: Round) -> bool:
        session, tags = self._session, len(last.heard)
        if request.enough or not tags:
            return True
        if not session.habits.counts:
            return session.wait_ms(2 * tags, last.spec.antennas) <= last.spec.timeout_ms
        if last.spec.step:
            return not last.ran_out
        if last.ran_out and tags <= self.slice_tags / 2:
            if sum(report.times for report in last.reports) > 8 * tags > 8:
                session.stop_counting("It went on after the rounds that it was asked for")
            return True
        if self.forgets and not session.habits.resumes_rounds and tags > 1:
            return last.taken_us < last.spec.rounds * 0.9 * DWELL_US
        return not last.ran_out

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
            return place, _in_step(request, turn, step, tags)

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
        for _ in range(_MOST_REPEATS):
            tags = max(request.expected, len(known))
            wait_ms = self._session.wait_ms(2 * tags, turn)
            spec = AISpec(request.selects, turn, wait_ms, population=round(tags))
            (last,) = yield from self._rounds([(place, spec)])
            if last.heard <= known:
                return Done(place, frozenset(last.tunings))
            known |= last.heard
        return Done(place, cut_short=True)

    def _rounds(
        self, specs: Sequence[tuple[int, AISpec]]
    ) -> Generator[TagReport, None, list[Round]]:
        return run_rounds(self._session, self._pace, specs)
