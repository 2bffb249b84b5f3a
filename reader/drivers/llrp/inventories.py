"""Hearing every tag that some Selects choose, however many they are.

A hop drops the carrier, and every tag's session 0 flag with it. So a round in that session gets
through only if it is shorter than a dwell. A crowd is read in session 2 where the reader lets us
choose the target, and otherwise in slices that are each short enough.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice, takewhile
from math import inf
from typing import NamedTuple

from reader.drivers.llrp.habits import DWELL_US, HabitChangedError
from reader.drivers.llrp.pace import Pace
from reader.drivers.llrp.reports import Ended, TagReport
from reader.drivers.llrp.requests import Request, Slices, parts
from reader.drivers.llrp.rospecs import AISpec, Step
from reader.drivers.llrp.rounds import Round, run_rounds
from reader.drivers.llrp.session import Session
from reader.interrogator import Sighting
from reader.presence.ledger import Tuning

SLICE_US = DWELL_US / 2  # longer ones lose more to hops than they save in rounds
_LONGEST_MS = 3_600_000  # for a round that gets through, which the host watches
_LONG_ROUND = 10  # slices. Beside that, the further rounds that a crowd gets cost little
MOST_REPEATS = 16  # tags on the move would keep turning up for ever


Turn = tuple[int, ...]  # the antennas of one AISpec


def in_step(request: Request, turn: Turn, step: Step, tags: float) -> AISpec:
    """Return an AISpec that runs one `step` of a request on these antennas, for about `tags`."""
    population = 1 if step is Step.RESET else round(tags)
    return AISpec(request.selects, turn, _LONGEST_MS, 0, 1, population, step)


class Done(NamedTuple):
    """Says that the request at `place` is over. The other fields are as in `PassReport`."""

    place: int
    tunings: frozenset[Tuning] = frozenset()
    cut_short: bool = False
    left_quiet: bool = False

    def joined(self, other: "Done") -> "Done":
        """Combine this with the end of a later part of the same request."""
        cut_short = self.cut_short or other.cut_short
        return Done(self.place, self.tunings | other.tunings, cut_short, other.left_quiet)


class Inventories:
    """Turns requests into AISpecs, and runs them until each has got through.

    Attributes:
        read_share: The share of the tags heard that our AccessSpecs go on to read.
        witnessed: Whether it is worth a further inventory to learn which channel was covered.
    """

    def __init__(self, session: Session, pace: Pace) -> None:
        self._session, self._pace = session, pace
        self.read_share, self.witnessed = 1.0, False
        self._at_a: set[Turn] = set()  # whose tags have been reset since they were last left at B

    @property
    def holds_flags(self) -> bool:
        """Whether the reader can keep tags quiet in session 2 once they have answered."""
        habits, reader = self._session.habits, self._session.capabilities
        able = habits.search_modes or (reader.state_aware and reader.max_filters > 1)
        return able and habits.holds_flags and habits.counts

    @property
    def forgets(self) -> bool:
        """Whether the reader hops unasked, which makes tags forget their session 0 flag."""
        return self._session.channels.moves

    @property
    def slice_tags(self) -> int:
        """How many tags fill half a dwell, at the present `read_share`."""
        return self.slice_tags_at(self.read_share)

    def slice_tags_at(self, read_share: float) -> int:
        """How many tags fill half a dwell, if that share of them is read."""
        slice_us = self._session.channels.dwell_us / 2 if self.forgets else SLICE_US
        return max(1, int(slice_us / self._pace.tag_us(read_share)))

    @property
    def masks_a_request(self) -> int:
        """How many single tags one request may select, each with its own mask."""
        return min(self._session.capabilities.max_filters, self.slice_tags)

    def turns(self, antennas: Sequence[int]) -> list[Turn]:
        """Split these antennas into the groups that each get an AISpec."""
        if self._session.habits.antennas_share_rounds:
            return [tuple(antennas)]
        return [(antenna,) for antenna in antennas]

    def run(
        self, requests: Sequence[Request], antennas: Sequence[int]
    ) -> Iterator[TagReport | Done]:
        """Run the requests in order, and yield each one's tag reports and then its `Done`.

        Both carry the request's index as their `place`.
        """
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
        most = self.slice_tags * (
            _LONG_ROUND if self._fits_session_2(request) and len(turns) == 1 else 1
        )
        many = request.expected > most and not (request.enough or request.step)
        return many and (self.forgets or self.holds_flags)

    def _batch(
        self, batch: Sequence[tuple[int, Request]], turns: Sequence[Turn]
    ) -> Generator[TagReport, None, list[Done]]:
        """Run requests that should each take one round. Rerun as a crowd any that does not."""
        finished = []
        for (place, request), rounds in zip(
            batch, (yield from self._run_once(batch, turns)), strict=True
        ):
            unfinished = [each for each in rounds if not self._got_through(request, each)]
            asked = (each.tunings for each in rounds if each not in unfinished)
            # A flag that was left at B on another channel may have kept a tag out of that round.
            partial = request.enough or (self._fits_session_2(request) and not request.step)
            done = Done(place, frozenset() if partial else frozenset().union(*asked))
            if unfinished and not request.step:
                more = max(request.expected, *(4 * len(each.heard) for each in unfinished))
                again = [each.spec.antennas for each in unfinished]
                crowd = yield from self._crowd(place, request._replace(expected=more), again)
                done = done.joined(crowd)
            finished.append(done)
        return finished

    def _crowd(
        self, place: int, request: Request, turns: Sequence[Turn]
    ) -> Generator[TagReport, None, Done]:
        """Run a request that has too many tags for one round.

        On a reader that hops, the tags are spread over several channels, so no channel counts as
        covered.
        """
        way = self._in_session_2 if self.holds_flags else self._in_parts
        done = yield from way(place, request, turns)
        return done._replace(tunings=frozenset()) if self.forgets else done

    def _in_parts(
        self, place: int, request: Request, turns: Sequence[Turn]
    ) -> Generator[TagReport, None, Done]:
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
                done = done.joined(Done(place, last.tunings, cut_short))
            else:
                done = done.joined((yield from self._by_the_clock(place, request, turn)))
        return done

    def _in_session_2(
        self, place: int, request: Request, turns: Sequence[Turn]
    ) -> Generator[TagReport, None, Done]:
        """Read a crowd in session 2, where each tag answers once, on the first antenna.

        A tag that misses the reset is heard in a round from B. An antenna is done when a round
        brings no new tag.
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
        return Done(place, frozenset(tunings), left_quiet=True)

    def _in_slices(
        self, place: int, request: Request, turn: Turn
    ) -> Generator[TagReport, None, Done]:
        slices, cut_short = Slices(request), False
        while slices.waiting:
            taken = slices.take(self.slice_tags, self._session.max_ai_specs)
            tried = yield from self._run_once([(place, each) for each in taken.values()], [turn])
            for (bits, each), (last,) in zip(taken.items(), tried, strict=True):
                if self._got_through(each, last):
                    slices.finish(bits, len(last.heard))
                elif not slices.halve(bits):
                    cut_short |= (yield from self._by_the_clock(place, each, turn)).cut_short
        return Done(place, frozenset(last.tunings), cut_short)

    def _by_the_clock(
        self, place: int, request: Request, turn: Turn
    ) -> Generator[TagReport, None, Done]:
        """As a last resort, run inventories of a fixed time until one brings no new tag."""
        known = set[str]()
        for _ in range(MOST_REPEATS):
            tags = max(request.expected, len(known))
            wait_ms = self._fixed_ms(tags, turn)
            spec = AISpec(request.selects, turn, wait_ms, population=round(tags))
            (last,) = yield from self._rounds([(place, spec)])
            if last.heard <= known:
                return Done(place, frozenset(last.tunings))
            known |= last.heard
        return Done(place, cut_short=True)

    @property
    def _few_dwells_ms(self) -> int:
        return round((3 * self._session.channels.dwell_us + 2 * self._pace.round_us) / 1000)

    def _fixed_ms(self, tags: float, turn: Turn) -> int:
        """Return how long a timed inventory needs for each of `tags` to answer three times."""
        return self._session.wait_ms(3 * tags, turn, self._pace.tag_us(self.read_share) / 1000)

    def _fits_session_2(self, request: Request) -> bool:
        """Return whether a request can run in session 2, where no hop makes a tag repeat."""
        able = self._session.habits.search_modes and self.holds_flags and self.forgets
        return able and request.backed and not (request.enough or self._session.radio.session)

    def _run_once(
        self, batch: Sequence[tuple[int, Request]], turns: Sequence[Turn]
    ) -> Generator[TagReport, None, list[list[Round]]]:
        """Run each request once, and return its last round on each turn of antennas.

        All the requests run on one turn before the next, because changing antenna takes time.
        """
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
        if request.step:
            self._at_a.clear()
            spec = in_step(request, turn, request.step, request.expected)
            brief = request.step is Step.IN_SESSION_1
            return [spec._replace(timeout_ms=self._few_dwells_ms) if brief else spec]
        if request.enough:
            antennas = sum(turns, ())
            wait_ms = session.wait_ms(request.enough, antennas)
            spec = AISpec(request.selects, antennas, wait_ms, request.enough, 0, population)
            return [spec] if turn == turns[0] else []
        if self._fits_session_2(request):
            steps = [Step.RESET] * (turn not in self._at_a) + [Step.FROM_A_AND_RESET]
            self._at_a.add(turn)
            return [in_step(request, turn, step, request.expected) for step in steps]
        # In other sessions than 0, flags outlast a round, and the tags at B answer second.
        rounds = 2 if session.radio.session else 1
        timeout_ms = _LONGEST_MS
        if not session.habits.counts:
            timeout_ms = self._fixed_ms(request.expected, turn)
        elif self.forgets:
            timeout_ms = rounds * self._few_dwells_ms
        spec = AISpec(request.selects, turn, timeout_ms, 0, rounds, population)
        # Where a hop may end a round, a second has most of a dwell. With no hop it is empty.
        may_be_cut = self.forgets and session.habits.counts and not session.habits.resumes_rounds
        # A witness shows whether an open pass was cut, and then that is asked again anyway.
        twice = request.expected > 1 if request.listed else not self.witnessed
        return [spec] * (2 if may_be_cut and twice else 1)

    def _got_through(self, request: Request, last: Round) -> bool:
        session, tags = self._session, len(last.heard)
        if request.enough or not tags:
            return True
        if not session.habits.counts:
            return self._fixed_ms(tags / 1.5, last.spec.antennas) <= last.spec.timeout_ms
        if last.spec.step is Step.IN_SESSION_1 and sum(r.times for r in last.reports) >= 2 * tags:
            session.habits = replace(session.habits, quiet_in_session_1=False)  # it asks at B too
        if last.spec.step:
            return not last.ran_out
        if last.ran_out and tags <= self.slice_tags / 2:
            if sum(report.times for report in last.reports) > 8 * tags > 8:
                session.stop_counting("It went on after the rounds that it was asked for")
            return True
        if self.forgets and not session.habits.resumes_rounds and tags > 1:
            return last.taken_us < last.spec.rounds * 0.9 * session.channels.dwell_us
        return not last.ran_out

    def _rounds(
        self, specs: Sequence[tuple[int, AISpec]]
    ) -> Generator[TagReport, None, list[Round]]:
        return run_rounds(self._session, self._pace, specs, witnessed=self.witnessed)


def inventory_for(
    session: Session, turns: Sequence[tuple[int, ...]], seconds: float
) -> Iterator[Sighting]:
    """Inventory every tag for `seconds`, and yield each read.

    The antennas take turns, each for a round or at most a dwell, so that none is starved.
    """
    rounds = 2 if session.radio.session else 1
    specs = [AISpec((), turn, DWELL_US // 1000, rounds=rounds, every_read=True) for turn in turns]
    session.use([])
    end_us, ended, channels = inf, 0, session.channels
    if channels.obeys:
        numbers = range(1, channels.count + 1)
        specs = [spec._replace(channel=number) for number in numbers for spec in specs]
    while True:
        with suppress(HabitChangedError):
            first = ended % len(specs)
            for event in session.run(session.fit(islice(cycle(specs), first, None))):
                if isinstance(event, Ended):
                    ended += 1
                    end_us = min(end_us, event.end_us - event.taken_us + 1e6 * seconds)
                    if event.end_us >= end_us:
                        return
                elif event.sighting.microseconds < end_us:
                    yield event.sighting
