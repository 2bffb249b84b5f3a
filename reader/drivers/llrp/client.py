"""A commercial reader doing our jobs: passes, inventories of every tag, and writes."""

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice

from reader.drivers.llrp.access.writes import write
from reader.drivers.llrp.counting import count
from reader.drivers.llrp.habits import SESSION_1_US, HabitChangedError
from reader.drivers.llrp.inventories import MOST_REPEATS, Done, inventory_for
from reader.drivers.llrp.passes import Passes
from reader.drivers.llrp.reports import TagReport
from reader.drivers.llrp.requests import Request, by_epc
from reader.drivers.llrp.rospecs import AISpec, Step, check_selects
from reader.drivers.llrp.session import Session
from reader.drivers.llrp.tuning import try_choosing, tune
from reader.interrogator import (
    Abilities,
    Flags,
    Interrogator,
    PassReport,
    Sighting,
    WriteOrder,
    Written,
)
from reader.lists.layout import MemoryLayout
from reader.meter import Meter, Tracer
from reader.options import SurveyOptions
from reader.presence.confirming import Dwell
from reader.selects.costs import Costs
from reader.selects.plan import NO_READS, Pass, TagSpec, crc_slice
from wire.gen2.commands import Select
from wire.gen2.timing import Profile

_log = logging.getLogger("optc")
_RESET_MS = 100


class LlrpReader(Interrogator):
    """An `Interrogator` that does its work through a commercial reader, over LLRP."""

    def __init__(self, session: Session) -> None:
        if session.habits.slow_antenna_check:
            session.set_clock()
        try_choosing(session)
        self.session, self._passes = session, Passes(session)
        self.abilities = Abilities(
            raw_frames=False,
            max_filters=session.capabilities.max_filters,
            antennas=session.antennas,
            channels=session.channels.count,
        )
        self._started_us: Callable[[], float] | None = None
        self._begun = self.session.connection.now()
        self._session_checked = not session.radio.session
        self.own_meter = Meter(None, self._passes.costs(MemoryLayout()).profile)
        self._session_1_stale_us = session.session_1_used_us
        self._population = 0  # at the last inventory of every tag

    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        """Start a survey. Air time is counted in the reader's own mode, and not by `profile`."""
        self._started_us, self._begun = None, self.session.connection.now()
        self._passes.begin_survey()
        return Meter(None, self._passes.costs(MemoryLayout()).profile)

    def survey_seconds(self) -> float:
        now_us = self.session.clock.mark()()
        return 0.0 if self._started_us is None else max(0.0, now_us - self._started_us()) / 1e6

    def costs(self, options: SurveyOptions, antennas: Sequence[int] = ()) -> Costs:
        return self._passes.costs(options.layout, antennas)

    def tune(self, channels: Collection[int], reader: str = "") -> Dwell:
        return tune(self.session, channels)

    def quickest_flags(self, tags: int) -> Flags:
        """Choose the session that keeps about `tags` tags quiet at the least cost.

        Session 2 needs a reset on every channel first, which takes a hopping reader 10 s. Session 1
        needs no reset, so it serves for a few tags. Impinj's TagFocus makes its flags last.
        """
        habits, inventories = self.session.habits, self._passes.inventories
        few = tags <= inventories.slice_tags_at(0) * (3 if habits.search_modes else 0.5)
        brief = self._has_session_1 and inventories.forgets
        if inventories.holds_flags and not (few and brief):
            return Flags.LASTING
        return Flags.BRIEF if brief else Flags.AFRESH

    @property
    def _has_session_1(self) -> bool:
        habits = self.session.habits
        return habits.counts and habits.quiet_in_session_1 and self.session.radio.session != 1

    def end_quiet(self) -> None:
        """Reset session 1 with a Select, which reaches only the tags on the present channel."""
        session = self.session
        if session.session_1_used_us > self._session_1_stale_us:
            resets = [
                AISpec((), (n,), _RESET_MS, 0, 1, 1, Step.RESET, session=1)
                for n in session.antennas
            ]
            with suppress(HabitChangedError):
                list(
                    session.run(session.fit(resets)) if self._passes.inventories.holds_flags else ()
                )
        self._session_1_stale_us = session.session_1_used_us
        session.latest = session.latest._replace(step=None)

    def _steps(self, flags: Flags, passes: int) -> list[Step]:
        """Return the step of each pass, or none if they have to be asked afresh after all."""
        if flags in (Flags.RESET, Flags.LASTING) and self._passes.inventories.holds_flags:
            # A tag that missed the Select which resets it is brought back by a round from B.
            steps = (Step.RESET, Step.FROM_B) if flags is Flags.RESET else (Step.FROM_A,)
            return list(islice(cycle(steps), passes))
        faded = self.session.clock.mark()() > self._session_1_stale_us + SESSION_1_US
        return (
            [Step.IN_SESSION_1] * passes * (flags is Flags.BRIEF and self._has_session_1 and faded)
        )

    def run_passes(
        self,
        passes: Sequence[Pass],
        options: SurveyOptions,
        meter: Meter,
        *,
        tag_specs: Sequence[TagSpec] | None = None,
        again: bool = False,
        flags: Flags = Flags.AFRESH,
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
        steps = self._steps(flags, len(passes))
        if flags is Flags.RESET and not steps:  # the passes that follow will ask afresh
            yield from (PassReport() for _ in passes)
            return
        reports = self._passes.run(
            passes,
            options.layout,
            tag_specs,
            antennas,
            again=again,
            steps=steps,
            on_tag=self.on_tag,
        )
        for each, report in zip(passes, reports, strict=True):
            count(meter, each, report, None if tag_specs == NO_READS else options.layout, again)
            yield report

    def _hear(
        self, selects: tuple[Select, ...], expected: int, antennas: Sequence[int]
    ) -> Iterator[TagReport | Done]:
        """Run one inventory that reads no memory."""
        self.session.use([])
        self._passes.inventories.read_share = 0
        self._passes.inventories.witnessed = False
        return self._passes.inventories.run([Request(selects, expected)], antennas)

    def _whoever_answers(self, selects: tuple[Select, ...], antennas: Sequence[int]) -> PassReport:
        """Report every tag that answers these Selects, asking until no new tag turns up.

        It asks at least twice, each time in a new ROSpec, so that session 0 starts afresh.
        """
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
        """Fall back to session 0 if tags answer only once in the session that the user chose.

        No filter could make such tags answer again.
        """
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
        yield from write(self.session, orders)
        self.session.use([])  # or a witness could set off a Write that is still waiting
