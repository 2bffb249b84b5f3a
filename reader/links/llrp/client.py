"""A commercial reader doing our jobs: passes, inventories of every tag, and writes."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from reader.interrogator.abilities import Abilities
from reader.interrogator.access import WriteOrder, Written
from reader.interrogator.contract import Interrogator
from reader.interrogator.passes import PassReport, Sighting
from reader.links.llrp.access.writes import write
from reader.links.llrp.counting import count
from reader.links.llrp.habits import DWELL_US, HabitChangedError
from reader.links.llrp.inventory.inventories import MOST_REPEATS, Done
from reader.links.llrp.inventory.requests import Request, by_epc
from reader.links.llrp.inventory.timed import inventory_for
from reader.links.llrp.passes import Passes
from reader.links.llrp.reports import TagReport
from reader.links.llrp.rospecs import NO_TAG, AISpec, check_selects
from reader.links.llrp.session import Session
from reader.lists.layout import MemoryLayout
from reader.meter import Meter, Tracer
from reader.options import SurveyOptions
from reader.selects.costs import Costs
from reader.selects.plan import NO_READS, Pass, TagSpec, crc_slice
from wire.gen2.commands import Select
from wire.gen2.timing import Profile

_log = logging.getLogger("optc")


class LlrpReader(Interrogator):
    def __init__(self, session: Session) -> None:
        if session.habits.slow_antenna_check:
            session.set_clock()
        self.session, self._passes = session, Passes(session)
        self.abilities = Abilities(
            raw_frames=False,
            max_filters=session.capabilities.max_filters,
            antennas=session.antennas,
            channels=session.channels,
        )
        self._started_us: Callable[[], float] | None = None
        self._begun = self.session.connection.now()
        self._session_checked = not session.radio.session
        self._population = 0  # at the last inventory of every tag

    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        """Air time is counted in the reader's mode, whatever `profile` is."""
        self._started_us, self._begun = None, self.session.connection.now()
        self._passes.begin_survey()
        return Meter(None, self._passes.costs(MemoryLayout()).profile)

    def survey_seconds(self) -> float:
        now_us = self.session.clock.mark()()
        return 0.0 if self._started_us is None else max(0.0, now_us - self._started_us()) / 1e6

    def costs(self, options: SurveyOptions, antennas: Sequence[int] = ()) -> Costs:
        return self._passes.costs(options.layout, antennas)

    def hop(self, hops: int) -> None:
        """Nothing makes a reader hop but time on the air, so it asks for no tag meanwhile."""
        session = self.session
        if session.channels > 1:
            left_us = session.hops.dwell_left_us() + (hops - 1) * DWELL_US
            idle = AISpec((NO_TAG,), session.antennas[:1], max(1, round(left_us / 1000)), 1)
            with suppress(HabitChangedError):
                list(session.run([idle]))

    def run_passes(
        self,
        passes: Sequence[Pass],
        options: SurveyOptions,
        meter: Meter,
        *,
        tag_specs: Sequence[TagSpec] | None = None,
        again: bool = False,
        antennas: Sequence[int] = (),
    ) -> Iterator[PassReport]:
        session, antennas = self.session, antennas or self.session.antennas
        for each in passes:
            check_selects(each.selects, session.capabilities.max_filters)
        if self._started_us is None:
            self._started_us = session.clock.mark()
            self.lead_seconds = self.session.connection.now() - self._begun
        self._check_session()
        if not any(each.tags or each.expected is not None for each in passes):
            yield from (self._whoever_answers(each.selects, antennas) for each in passes)
            return
        reports = self._passes.run(
            passes, options.layout, tag_specs, antennas, again=again, on_tag=self.on_tag
        )
        for each, report in zip(passes, reports, strict=True):
            count(meter, each, report, None if tag_specs == NO_READS else options.layout, again)
            yield report

    def _hear(
        self, selects: tuple[Select, ...], expected: int, antennas: Sequence[int]
    ) -> Iterator[TagReport | Done]:
        """One inventory that reads nothing."""
        self.session.use([])
        self._passes.inventories.read_share = 0
        return self._passes.inventories.run([Request(selects, expected)], antennas)

    def _whoever_answers(self, selects: tuple[Select, ...], antennas: Sequence[int]) -> PassReport:
        """At least twice, in ROSpecs of its own so that session 0 starts afresh."""
        report = PassReport()
        for repeat in range(MOST_REPEATS):
            known = len(report.seen)
            for event in self._hear(selects, known, antennas):
                if isinstance(event, Done):
                    report.tunings |= event.tunings
                else:
                    report.add(event.sighting)
            if repeat and len(report.seen) == known:
                break
        return report

    def _check_session(self) -> None:
        """Leave a session in which tags answer only once. No filter can select them again."""
        session, asked = self.session, self.session.radio
        if self._session_checked:
            return

        def heard(spec: AISpec) -> dict[str, int]:
            while True:
                with suppress(HabitChangedError):
                    reports = [e for e in session.run([spec]) if isinstance(e, TagReport)]
                    return {each.sighting.epc: each.sighting.antenna for each in reports}

        session.use([])
        session.radio = replace(asked, session=0)
        wait_ms = session.wait_ms(1, session.antennas)
        anyone = heard(AISpec((), session.antennas, wait_ms, tag_count=1))
        session.radio = asked
        if not anyone:
            return
        self._session_checked = True
        epc, antenna = min(anyone.items())
        just_that = AISpec(by_epc([epc], 1)[0].selects, (antenna,), wait_ms, rounds=4)
        if sum(epc in heard(just_that) for _ in range(3)) < 2:
            session.radio = replace(asked, session=0)
            _log.warning(
                f"in session {asked.session} this reader leaves a tag quiet once it has been read "
                "(single target), so it would pass for missing; optc uses session 0 instead"
            )

    def inventory(self, span: MemoryLayout | None = None, bits: str = "") -> Iterator[Sighting]:
        self._check_session()
        selects, antennas = (crc_slice(bits),) if bits else (), self.session.antennas
        expected, heard = self._population >> len(bits), set[str]()
        if span:
            everyone = Pass(None, selects, (), expected=expected)
            for report in self._passes.run([everyone], span, None, antennas):
                heard |= report.seen
                yield from report.sightings
        # With nothing to read, each antenna hears all its tags, which shows the best for each.
        for turn in () if span else self._passes.inventories.turns(antennas):
            for event in self._hear(selects, max(expected, len(heard)), turn):
                if isinstance(event, TagReport):
                    heard.add(event.sighting.epc)
                    yield event.sighting
        self._population = len(heard) << len(bits)

    def inventory_for(self, seconds: float) -> Iterator[Sighting]:
        self._check_session()
        turns = self._passes.inventories.turns(self.session.antennas)
        return inventory_for(self.session, turns, seconds)

    def write(self, orders: Sequence[WriteOrder]) -> Iterator[Written]:
        self._check_session()
        return write(self.session, orders)
