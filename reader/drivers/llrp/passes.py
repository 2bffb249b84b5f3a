"""Passes on a commercial reader, and what they cost there."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from reader.drivers.llrp.access.reading import WordReader
from reader.drivers.llrp.access.spans import Span, SpanOutcome
from reader.drivers.llrp.habits import DWELL_US
from reader.drivers.llrp.inventories import SLICE_US, Done, Inventories
from reader.drivers.llrp.pace import Pace
from reader.drivers.llrp.requests import Request
from reader.drivers.llrp.rospecs import Step
from reader.drivers.llrp.session import Session
from reader.interrogator import InterruptedPassError, PassReport
from reader.lists.layout import MemoryLayout
from reader.selects.costs import REQUESTS_A_BATCH, Costs
from reader.selects.plan import Pass, TagSpec
from wire.errors import LinkError

_PRIOR_TAGS = 2  # the weight of the last belief about how many tags are there
_SLICE_FILL = 0.7  # slices come in powers of two, so on average they are this full


class Passes:
    """Runs passes, and learns from them what this reader's work costs on this shelf."""

    def __init__(self, session: Session) -> None:
        self._session, self._pace = session, Pace(session.setup.profile, session.empty_round_us)
        self.inventories = Inventories(session, self._pace)
        self._spans: dict[tuple[int, int, int], Span] = {}
        self._was_present = self._pace.unit.present
        self._tried = 0  # tags selected in the last survey
        self._asked: set[str] = set()
        self._heard: set[str] = set()

    def begin_survey(self) -> None:
        """Start counting afresh how many tags answer, with the last survey as a first guess."""
        self._was_present, self._tried = self._present, len(self._asked)
        self._asked, self._heard = set(), set()

    @property
    def _present(self) -> float:
        prior = _PRIOR_TAGS * self._was_present
        return (len(self._heard) + prior) / (len(self._asked) + _PRIOR_TAGS)

    def reading(self, layout: MemoryLayout) -> WordReader:
        """Return a new `WordReader` for this layout, which knows what earlier ones learnt."""
        session, key = self._session, (layout.bank, layout.info_address, layout.info_words)
        if key not in self._spans:
            room, to_end = session.capabilities.max_op_specs, bool(session.habits.reads_to_end)
            self._spans[key] = Span(layout, room, reads_to_end=to_end)
        return WordReader(session, self.inventories, self._spans[key])

    def costs(self, layout: MemoryLayout, antennas: Sequence[int] = ()) -> Costs:
        """Return the best estimate so far of this reader's costs, on these antennas or on all."""
        session, pace, inventories = self._session, self._pace, self.inventories
        span, foreign = self.reading(layout).span, session.setup.foreign_access_specs
        unknown = span.searching and not span.usual_lengths
        turns = len(inventories.turns(antennas or session.antennas))
        costs = replace(
            pace.unit,
            pace=pace.pace,
            round_us=pace.round_us,
            antennas=turns,
            request_us=session.clock.request_us,
            passes_a_batch=max(1, session.max_ai_specs // turns),
            requests_a_batch=REQUESTS_A_BATCH,
            requests_a_tag_spec=3 if foreign else 1,
            max_tag_specs=session.capabilities.max_access_specs - foreign,
            words=layout.info_words or pace.unit.words,
            reads=2 if unknown else len(span.operations(span.first_reads())),
            present=self._present,
            tried=self._tried + len(self._asked),
            measured=pace.measured,
            dwell_us=session.channels.dwell_us * session.channels.moves,
            ends_rounds=session.habits.counts,
            holds_flags=inventories.holds_flags,
        )
        costs = replace(costs, overlap=(overlap := min(turns, pace.overlap or turns)))
        if inventories.holds_flags:
            # In a crowd each tag answers once. The few of a small pass answer every antenna.
            tags = costs.present * min(session.capabilities.max_filters, inventories.slice_tags)
            again_us = (overlap - 1) * tags * (costs.find_us + costs.read_us)
            return replace(costs, round_us=costs.round_us + again_us / turns)
        if not inventories.forgets:
            return replace(costs, repeats=overlap)
        # A hop repeats half a slice on average, and each slice takes its rounds.
        slice_us = _SLICE_FILL * SLICE_US
        rounds = turns * (1 if session.habits.resumes_rounds else 2)
        start_us = rounds * (costs.round_us + costs.select_us(16) / turns)
        repeats = overlap * (1 + slice_us / DWELL_US / 2) + start_us / slice_us
        return replace(costs, repeats=repeats)

    def run(
        self,
        passes: Sequence[Pass],
        layout: MemoryLayout,
        tag_specs: Sequence[TagSpec] | None,
        antennas: Sequence[int],
        *,
        again: bool = False,
        steps: Sequence[Step | None] = (),
        on_tag: Callable[[str], object] | None = None,
    ) -> Iterator[PassReport]:
        """Run the passes, and yield a report for each, in order.

        Once a pass leaves a tag's words in doubt, its report and all later ones wait until every
        pass has run and that tag has been asked again.
        """
        requests = [self._request(each, again) for each in passes]
        requests[: len(steps)] = (r._replace(step=s) for r, s in zip(requests, steps, strict=False))
        selected = sum(request.enough or request.expected for request in requests)
        reading = self.reading(layout)
        outcomes: list[list[SpanOutcome]] = [[] for _ in passes]
        waiting, given = deque[Done](), 0
        try:
            reading.begin(selected, antennas, tag_specs)
            wanted = sum(len(each.tags) for each in passes)
            share = min(1, wanted / max(1, selected)) if tag_specs else 0
            self.inventories.read_share = 1 if tag_specs is None else share
            self.inventories.witnessed = again
            for event in self.inventories.run(requests, antennas):
                if not isinstance(event, Done):
                    outcomes[event.place].append(reading.note(event))
                    if on_tag:
                        on_tag(event.sighting.epc)
                    continue
                heard = {outcome.sighting.epc for outcome in outcomes[event.place]}
                self._learn(passes[event.place], heard, antennas)
                if waiting or reading.in_doubt(heard):
                    waiting.append(event)
                else:
                    given += 1
                    yield _report(reading, outcomes[event.place], event)
            places = {o.sighting.epc: n for n, each in enumerate(outcomes) for o in each}
            self.inventories.read_share, self.inventories.witnessed = 1, False
            for outcome in reading.settle() if waiting else ():
                outcomes[max(given, places[outcome.sighting.epc])].append(outcome)
        except LinkError as error:
            so_far = (outcome for each in outcomes[given:] for outcome in each)
            raise InterruptedPassError(error, _report(reading, so_far, Done(0))) from error
        for done in waiting:
            yield _report(reading, outcomes[done.place], done)

    def _request(self, each: Pass, again: bool) -> Request:
        if each.expected is not None:
            return Request(each.selects, each.expected, each.enough or 0)
        listed = (*each.tags, *each.extra)
        expected, backed = len(listed) * self._present, bool(each.tags) and not again
        return Request(each.selects, expected, each.enough or 0, listed, backed)

    def _learn(self, each: Pass, heard: set[str], antennas: Sequence[int]) -> None:
        everywhere = len(antennas) == len(self._session.antennas)
        if everywhere and not each.enough and each.expected is None:
            self._asked.update(each.tags, each.extra)
            self._heard |= heard


def _report(reading: WordReader, outcomes: Iterable[SpanOutcome], done: Done) -> PassReport:
    report = PassReport(tunings=set(done.tunings), cut_short=done.cut_short)
    report.left_quiet = done.left_quiet
    for outcome in outcomes:
        report.add(outcome.sighting._replace(words=reading.value(outcome)))
        report.faults += reading.span.failed(outcome)
    return report
