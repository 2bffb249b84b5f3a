"""One run of an ROSpec, a tag at a time, so that the reader can answer requests meanwhile."""

from collections.abc import Generator, Iterator
from contextlib import closing
from enum import Enum, auto
from math import inf

from tag_emulator.llrp import extensions
from tag_emulator.llrp.access import AccessSpecs
from tag_emulator.llrp.capabilities import HOP_TABLE_ID
from tag_emulator.llrp.configuration import AntennaSettings, Configuration
from tag_emulator.llrp.outbox import Outbox, TagRead
from tag_emulator.llrp.radio import Carrier, SingulatedTag
from tag_emulator.llrp.rospec.rounds import InventoryRounds
from tag_emulator.llrp.rospec.stop_trigger import StopTrigger
from wire.llrp import enums, params

_Event = enums.NotificationEventType
_ReportTrigger = enums.ROReportTriggerType
# A tag that missed a Select or the Query gets this many more chances before a wait is skipped.
_ROUNDS_TO_BE_SURE = 3


class Pacing(Enum):
    """How far the reader's clock may run ahead of real time after a step.

    Attributes:
        WALL: Not at all.
        FREE: Without limit, at full speed.
        HEARD: Only as far as the client has acknowledged, since it may want to stop the ROSpec.
            While the reader has nothing to report, it keeps to real time.
        HEARD_OR_SILENT: As HEARD, but it also runs ahead while it has nothing to report, because
            the AISpec is about to end.
    """

    WALL = auto()
    FREE = auto()
    HEARD = auto()
    HEARD_OR_SILENT = auto()


class Execution:
    """One run of an ROSpec.

    Each item taken from `steps` does a short piece of the work, advances the reader's clock, and
    says how the next step is to be paced.
    """

    def __init__(
        self,
        spec: params.ROSpec,
        carrier: Carrier,
        configuration: Configuration,
        access_specs: AccessSpecs,
        outbox: Outbox,
    ) -> None:
        self._spec, self._carrier, self._configuration = spec, carrier, configuration
        self._access_specs, self._outbox, self._clock = access_specs, outbox, outbox.clock
        self._model = configuration.model
        self._reporting = spec.ro_report_spec or configuration.report_spec
        stop = spec.ro_boundary_spec.ro_spec_stop_trigger
        self.timed = stop.ro_spec_stop_trigger_type == enums.ROSpecStopTriggerType.Duration
        duration_us = 1000 * stop.duration_trigger_value if self.timed else inf
        self._end_us = self._clock.now_us + duration_us
        self._index = 0  # of the AISpec that is running, from 1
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

    def _run(self) -> Generator[Pacing, None, None]:
        self._started = True
        self._announce(enums.ROSpecEventType.Start_Of_ROSpec)
        for index, spec in enumerate(self._spec.spec_parameters, start=1):
            if isinstance(spec, params.AISpec) and self._clock.now_us < self._end_us:
                self._index = index
                yield from self._inventory(spec)
                self._end_ai_spec()

    def _inventory(self, spec: params.AISpec) -> Iterator[Pacing]:
        inventory_id = spec.inventory_parameter_specs[0].inventory_parameter_spec_id
        turns = self._turns(spec)
        clock, model = self._clock, self._model
        trigger = StopTrigger(spec.ai_spec_stop_trigger, model, len(turns), clock.now_us)
        while True:
            for rounds in turns:
                with closing(rounds.run(lambda: trigger.tags_seen)) as tags:
                    for tag in tags:
                        if tag and self._carrier.antenna <= model.antennas:
                            self._sight(tag, inventory_id)
                            trigger.saw(tag.epc, clock.now_us)
                        yield self._pace(trigger)
                        if self._over(trigger):
                            return
                if model.attempt == "antenna" or rounds is turns[-1]:
                    trigger.round_ended()
                idle = trigger.rounds_without_news >= _ROUNDS_TO_BE_SURE
                if idle and not trigger.counts_rounds and self._pace(trigger) == Pacing.FREE:
                    clock.now_us = max(clock.now_us, trigger.deadline_us)
                if self._over(trigger):
                    return

    def _turns(self, spec: params.AISpec) -> list[InventoryRounds]:
        turns: list[tuple[int, AntennaSettings]] = []
        for antenna, settings in self._configuration.antennas_of(spec).items():
            if self._model.takes_turns or all(settings != other for _, other in turns):
                turns.append((antenna, settings))
        return [InventoryRounds(*turn, self._model, self._carrier, self._hopped) for turn in turns]

    def _pace(self, trigger: StopTrigger) -> Pacing:
        start = self._spec.ro_boundary_spec.ro_spec_start_trigger.ro_spec_start_trigger_type
        if start != enums.ROSpecStartTriggerType.Null or self.timed:
            return Pacing.WALL
        if self._model.takes_turns:
            return (
                Pacing.HEARD_OR_SILENT if trigger.fires_soon(self._clock.now_us) else Pacing.HEARD
            )
        return Pacing.FREE if trigger.observes and trigger.deadline_us < inf else Pacing.WALL

    def _over(self, trigger: StopTrigger) -> bool:
        return trigger.fired(self._clock.now_us) or self._clock.now_us >= self._end_us

    def _sight(self, tag: SingulatedTag, inventory_id: int) -> None:
        rospec_id, reporting, carrier = self._spec.ro_spec_id, self._reporting, self._carrier
        rssi_dbm = carrier.radio.rssi_dbm
        custom, results = extensions.report_content(reporting, tag, rssi_dbm, self._access_specs)
        access, more = self._access_specs.run(tag, rospec_id, carrier.antenna)
        carrier.spend(self._model.access_spec_us * len(self._access_specs.by_id))
        tag.lost &= self._model.retries_lost_tags
        sighting = TagRead(
            tag=tag,
            rospec_id=rospec_id,
            spec_index=self._index,
            inventory_id=inventory_id,
            antenna=carrier.antenna,
            channel=carrier.channel,
            rssi_dbm=rssi_dbm,
            access_spec_id=access.access_spec_id if access else 0,
            results=results + more,
            custom=custom,
        )
        self._outbox.record(sighting, reporting.tag_report_content_selector)
        enough = reporting.ro_report_trigger and 0 < reporting.n <= self._outbox.buffered_tags
        default = self._configuration.access_report_spec
        if enough or (access and (access.access_report_spec or default).access_report_trigger):
            self._outbox.report()

    def _hopped(self) -> None:
        wanted = self._configuration.events[_Event.Upon_Hopping_To_Next_Channel]
        if wanted and self._model.hop_events:
            channel = (
                self._carrier.channel - 1 - self._model.hop_events_lag
            ) % self._model.channels + 1
            event = params.HoppingEvent(hop_table_id=HOP_TABLE_ID, next_channel_index=channel)
            self._outbox.notify(hopping_event=event)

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
