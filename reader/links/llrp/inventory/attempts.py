"""One attempt to hear the tags of each request, and whether it got through."""

from collections.abc import Generator, Sequence

from reader.links.llrp.habits import DWELL_US
from reader.links.llrp.inventory.requests import Request
from reader.links.llrp.inventory.rounds import Round, run_rounds
from reader.links.llrp.pace import Pace
from reader.links.llrp.reports import TagReport
from reader.links.llrp.rospecs import AISpec, Step
from reader.links.llrp.session import Session

SLICE_US = DWELL_US / 2  # longer ones lose more to hops than they save in rounds
_LONGEST_MS = 3_600_000  # for a round that gets through, which the host watches

Turn = tuple[int, ...]  # the antennas of one AISpec


def in_step(request: Request, turn: Turn, step: Step, tags: float) -> AISpec:
    population = 1 if step is Step.RESET else round(tags)
    return AISpec(request.selects, turn, _LONGEST_MS, 0, 1, population, step)


class Attempts:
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

    def _resets(self, request: Request) -> bool:
        """Whether it can have one round in session 2, in which no hop makes a tag answer twice."""
        able = self._session.habits.search_modes and self.holds_flags and self.forgets
        return able and request.backed and not (request.enough or self._session.radio.session)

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
            return [in_step(request, turn, step, request.expected) for step in steps]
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

    def _rounds(
        self, specs: Sequence[tuple[int, AISpec]]
    ) -> Generator[TagReport, None, list[Round]]:
        return run_rounds(self._session, self._pace, specs)
