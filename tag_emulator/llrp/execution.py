"""One run of an ROSpec, a tag at a time, so that the reader can answer requests meanwhile."""

from collections.abc import Generator, Iterator
from contextlib import closing
from math import inf

from tag_emulator.llrp.access import AccessSpecs
from tag_emulator.llrp.capabilities import ANTENNAS, MODES
from tag_emulator.llrp.configuration import AntennaSettings, Configuration
from tag_emulator.llrp.outbox import Outbox, Sighting
from tag_emulator.llrp.radio import Radio, Tag
from tag_emulator.llrp.stop_trigger import StopTrigger
from wire.gen2.commands import Sel
from wire.llrp import enums, params

_Event = enums.NotificationEventType
_ReportTrigger = enums.ROReportTriggerType
# A tag that missed a Select or the Query gets this many more chances before a wait is skipped.
_ROUNDS_TO_BE_SURE = 3


class Execution:
    """`steps` yields the microseconds that must pass on the wall's clock before the next step.

    That is the air time, except where a client has started an AISpec that ends on what it sees:
    this runs at full speed, and skips to its timeout once no new tag turns up.
    """

    def __init__(
        self,
        spec: params.ROSpec,
        radio: Radio,
        configuration: Configuration,
        access_specs: AccessSpecs,
        outbox: Outbox,
    ) -> None:
        self._spec, self._radio, self._configuration = spec, radio, configuration
        self._access_specs, self._outbox = access_specs, outbox
        self._reporting = spec.ro_report_spec or configuration.report_spec
        stop = spec.ro_boundary_spec.ro_spec_stop_trigger
        self.timed = stop.ro_spec_stop_trigger_type == enums.ROSpecStopTriggerType.Duration
        self._end_us = outbox.now_us + 1000 * stop.duration_trigger_value if self.timed else inf
        self._counted_air_us = radio.air_us
        self._tags_aged_us = outbox.now_us
        self._index = 0  # of the AISpec that is running, from 1
        self._side = 0  # of the next round in dual target: 0 for A, 1 for B
        self._started = False
        self.steps = self._run()

    def finish(self) -> None:
        """Report and announce the end, whether it came by itself or by request."""
        self.steps.close()  # or the garbage collector would end its round, in the midst of another
        self._end_ai_spec()
        if self._reporting.ro_report_trigger:
            self._outbox.report()
        if self._started:
            self._announce(enums.ROSpecEventType.End_Of_ROSpec)

    def _run(self) -> Generator[float, None, None]:
        self._started = True
        self._announce(enums.ROSpecEventType.Start_Of_ROSpec)
        for index, spec in enumerate(self._spec.spec_parameters, start=1):
            if isinstance(spec, params.AISpec) and self._outbox.now_us < self._end_us:
                self._index = index
                yield from self._inventory(spec)
                self._end_ai_spec()

    def _inventory(self, spec: params.AISpec) -> Iterator[float]:
        (inventory,) = spec.inventory_parameter_specs
        antennas = ANTENNAS if 0 in spec.antenna_ids else spec.antenna_ids
        # Every antenna sees every tag, so antennas that are set up alike share one round.
        turns: list[tuple[int, AntennaSettings]] = []
        for antenna in antennas:
            usual = self._configuration.antennas[antenna]
            settings = usual.overridden(antenna, inventory.antenna_configurations)
            if all(settings != other for _, other in turns):
                turns.append((antenna, settings))
        trigger = StopTrigger(spec.ai_spec_stop_trigger, self._outbox.now_us)
        hurried = self._may_hurry(trigger)
        self._side = 0
        while True:
            for antenna, settings in turns:
                with closing(self._round(settings, trigger.tags_seen)) as tags:
                    for tag in tags:
                        passed_us = self._count_air()
                        if tag:
                            self._sight(tag, inventory.inventory_parameter_spec_id, antenna)
                            passed_us += self._count_air()
                            trigger.saw(tag.epc, self._outbox.now_us)
                        yield 0 if hurried else passed_us
                        if self._over(trigger):
                            return
            trigger.round_ended()
            idle = trigger.rounds_without_news >= _ROUNDS_TO_BE_SURE
            if hurried and idle and not trigger.counts_rounds:
                self._outbox.now_us = max(self._outbox.now_us, trigger.deadline_us)
            if self._over(trigger):
                return

    def _round(self, settings: AntennaSettings, known: int) -> Generator[Tag | None, None, None]:
        """The tags of one round, with a None wherever only time passes.

        Single target takes the tags at A. Dual target takes those at A and at B in turn, each
        time after any tags that are out of step, so that every tag answers in every round.
        """
        limits = self._configuration.limits
        dual = limits.dual_target if settings.dual_target is None else settings.dual_target
        self._counted_air_us -= 1000 * limits.round_ms  # so that it passes as air time does
        yield None
        aged_ms = int(self._outbox.now_us - self._tags_aged_us) // 1000
        self._radio.wait(aged_ms)
        self._tags_aged_us += 1000 * aged_ms
        selects, profile = settings.selects(), MODES[settings.mode]
        self._radio.select(selects, profile)
        sel = Sel.SL if selects else Sel.ALL
        sides = [(self._side * dual, known or settings.population)]
        self._side = 1 - self._side
        for side, population in [(self._side, 1), *sides] if dual else sides:
            tags = self._radio.round(sel, settings.session, side, population)
            with closing(tags):
                yield from tags
        yield None

    def _may_hurry(self, trigger: StopTrigger) -> bool:
        start = self._spec.ro_boundary_spec.ro_spec_start_trigger.ro_spec_start_trigger_type
        on_request = start == enums.ROSpecStartTriggerType.Null
        return on_request and not self.timed and trigger.observes and trigger.deadline_us < inf

    def _over(self, trigger: StopTrigger) -> bool:
        return trigger.fired(self._outbox.now_us) or self._outbox.now_us >= self._end_us

    def _count_air(self) -> float:
        passed_us = self._radio.air_us - self._counted_air_us
        self._counted_air_us += passed_us
        self._outbox.now_us += passed_us
        return passed_us

    def _sight(self, tag: Tag, inventory_id: int, antenna: int) -> None:
        rospec_id, reporting = self._spec.ro_spec_id, self._reporting
        access, results = self._access_specs.run(tag, rospec_id, antenna)
        access_id = access.access_spec_id if access else 0
        self._outbox.record(
            Sighting(tag, rospec_id, self._index, inventory_id, antenna, access_id, results),
            reporting.tag_report_content_selector,
        )
        enough = reporting.ro_report_trigger and 0 < reporting.n <= self._outbox.buffered_tags
        default = self._configuration.access_report_spec
        if enough or (access and (access.access_report_spec or default).access_report_trigger):
            self._outbox.report()

    def _end_ai_spec(self) -> None:
        if not self._index:
            return
        if self._reporting.ro_report_trigger == _ReportTrigger.Upon_N_Tags_Or_End_Of_AISpec:
            self._outbox.report()
        events = self._configuration.events
        if events[_Event.AISpec_Event] or events[_Event.AISpec_Event_With_Details]:
            event = params.AISpecEvent(ro_spec_id=self._spec.ro_spec_id, spec_index=self._index)
            self._outbox.notify(ai_spec_event=event)
        self._index = 0

    def _announce(self, event_type: int) -> None:
        if self._configuration.events[_Event.ROSpec_Event]:
            event = params.ROSpecEvent(event_type=event_type, ro_spec_id=self._spec.ro_spec_id)
            self._outbox.notify(ro_spec_event=event)
