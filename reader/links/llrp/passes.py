"""Passes on a commercial reader: one inventory round each, and many to an ROSpec."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reader.interrogator.passes import InterruptedPassError, PassReport
from reader.interrogator.reserved import without_password
from reader.links.llrp.pace import Pace
from reader.links.llrp.reports import TagReport
from reader.links.llrp.session import Session
from reader.links.llrp.specs import Look
from reader.lists.layout import MemoryLayout
from reader.selects.costs import REQUESTS_A_BATCH, Costs, mean_epc_bits
from reader.selects.plan import Pass
from wire.errors import LinkError
from wire.gen2.timing import Profile

# Until timestamps say otherwise, a mode that is not stated is taken for Gen2's quickest.
_QUICKEST = Profile(tari_us=6.25, data1_us=9.375, blf_khz=640, divide_ratio=64 / 3, miller=1)
_NEARLY = 0.9  # a reader's timer and its timestamps need not agree to the millisecond
_LONGEST_WAIT_MS = 3_600_000
_SURPRISE_TAGS = 1000  # a guess at what tags store may be far too low
_PRIOR_TAGS = 2  # the weight of the last belief about how many tags are there


class Passes:
    """Runs passes, and learns from them what this reader's work costs on this shelf."""

    def __init__(self, session: Session) -> None:
        self._session, self._pace = session, Pace()
        self._unit = Costs(profile=session.profile or _QUICKEST)
        self._patience = 1
        self._tried = 0  # tags selected in the last survey
        self._asked: set[str] = set()
        self._heard: set[str] = set()

    def begin_survey(self) -> None:
        self._unit = replace(self._unit, present=self._present)
        self._tried = len(self._asked)
        self._asked, self._heard = set(), set()

    @property
    def _present(self) -> float:
        prior = _PRIOR_TAGS * self._unit.present
        return (len(self._heard) + prior) / (len(self._asked) + _PRIOR_TAGS)

    def costs(self, words: int) -> Costs:
        session = self._session
        return replace(
            self._unit,
            pace=self._pace.pace,
            round_us=self._pace.round_us,
            request_us=session.clock.request_us,
            passes_a_batch=session.capabilities.max_ai_specs,
            requests_a_batch=REQUESTS_A_BATCH,
            requests_a_tag_spec=3 if session.foreign_access_specs else 1,
            max_tag_specs=session.capabilities.max_access_specs - session.foreign_access_specs,
            words=words or self._unit.words,
            present=self._present,
            tried=self._tried + len(self._asked),
            measured=self._pace.measured,
        )

    def run(self, passes: Sequence[Pass], span: MemoryLayout) -> Iterator[tuple[Pass, PassReport]]:
        while passes:
            costs = self.costs(span.info_words)
            looks = self._session.fit(self._look(each, costs) for each in passes)
            batch, passes = passes[: len(looks)], passes[len(looks) :]
            reports, taken_ms = [PassReport() for _ in looks], [0.0] * len(looks)
            try:
                for event in self._session.run(looks):
                    if isinstance(event, TagReport):
                        note(reports[event.look], event, span)
                    else:
                        taken_ms[event.look] = event.milliseconds
            except LinkError as error:
                raise InterruptedPassError(error, _merged(reports)) from error
            for report in reports if self._session.capabilities.channels == 1 else ():
                report.tunings |= {
                    (antenna, 1)
                    for antenna in self._session.radio.antennas or self._session.antennas
                }
            self._learn(batch, looks, reports, taken_ms)
            yield from zip(batch, reports, strict=True)

    def _look(self, each: Pass, costs: Costs) -> Look:
        """The wait is only for a reader that fails to count its rounds."""
        selected = each.wakes
        # In other sessions than 0, flags outlast a look, and the tags at B answer second.
        rounds = 2 if self._session.radio.session else 1
        expected = rounds * min(selected, each.enough or selected) * self._patience
        if each.expected is not None and self._session.observing:
            expected = max(expected, _SURPRISE_TAGS)
        wait_ms = self._session.wait_ms(expected, 3 * (costs.find_us + costs.read_us) / 1000)
        population = round(selected * costs.present)
        return Look(
            each.selects, min(wait_ms, _LONGEST_WAIT_MS), each.enough or 0, rounds, population
        )

    def _learn(
        self,
        batch: Sequence[Pass],
        looks: Sequence[Look],
        reports: Sequence[PassReport],
        taken_ms: Sequence[float],
    ) -> None:
        longest = max((len(words or "") for r in reports for words in r.read.values()), default=0)
        unit = replace(self._unit, words=longest // 4 or self._unit.words)
        if seen := [epc for report in reports for epc in report.seen]:
            unit = replace(unit, epc_bits=mean_epc_bits(seen))
        self._unit = unit
        timings = []
        for each, look, report, milliseconds in zip(batch, looks, reports, taken_ms, strict=True):
            ran_out = milliseconds >= _NEARLY * look.wait_ms or not self._session.observing
            report.cut_short = ran_out and len(report.seen) > each.wakes * self._patience
            if not each.enough and each.expected is None:
                self._asked.update(each.tags, each.extra)
                self._heard |= report.seen
            if milliseconds > 0:
                air_us = sum(unit.select_us(len(select.mask)) for select in each.selects)
                air_us += len(report.seen) * unit.find_us + len(report.read) * unit.read_us
                timings.append((air_us, 1000 * milliseconds))
        self._pace.learn(timings)
        if any(report.cut_short for report in reports):
            self._patience *= 4


def note(report: PassReport, sighting: TagReport, span: MemoryLayout | None = None) -> None:
    """Of a tag's sightings, the one that read something counts."""
    if (words := sighting.words) and span:
        words = without_password(words, span.bank, span.info_address)
    report.add(sighting.heard._replace(words=words))
    report.tunings.add((sighting.heard.antenna, sighting.heard.channel))
    report.faults += words is None and bool(sighting.results)


def _merged(reports: Sequence[PassReport]) -> PassReport:
    merged = PassReport()
    for sighting in (sighting for report in reports for sighting in report.sightings):
        merged.add(sighting)
    return merged
