"""Making sense of the reports and events of a running ROSpec."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

from reader.drivers.llrp.channels import Channels
from reader.drivers.llrp.pace import ReaderClock
from reader.drivers.llrp.rospecs import ROSPEC_ID
from reader.interrogator import Sighting
from wire.errors import LinkError
from wire.llrp import Message, enums, messages, params


class TagReport(NamedTuple):
    """One entry in a reader's report of tags.

    Attributes:
        place: The index, from 0, of the AISpec that heard the tag.
        sighting: The tag, and where and when it was heard.
        results: The results of the OpSpecs that ran on the tag.
        times: How many reads with these same results the reader merged into this entry.
    """

    place: int
    sighting: Sighting
    results: list[Any]
    times: int = 1


class Ended(NamedTuple):
    """Says that the AISpec with index `place` ended at `end_us` on the reader's clock.

    `taken_us` is how long it ran, or 0 if that is unknown. `by_host` means that optc stopped it.
    """

    place: int
    end_us: float
    taken_us: float
    by_host: bool = False


class Interpreter:
    """Turns a reader's messages into `TagReport` and `Ended` events.

    One interpreter serves a whole connection, because a report may leave out a field that has not
    changed since the last report (13.2.3).
    """

    def __init__(
        self, name: str, clock: ReaderClock, channels: Channels, antennas: Sequence[int]
    ) -> None:
        self._name, self._clock, self._channels, self._antennas = name, clock, channels, antennas
        self._first_start_us = self._last_end_us = inf
        # A stale report is one that came after we had finished with its ROSpec.
        self.reports = self.stale_reports = 0
        self._last = Sighting("", antenna=antennas[0])
        self._reported_rospec = ROSPEC_ID
        self._reported_index = 0
        self._times = 1
        self.expect(0)

    def expect(self, ai_specs: int) -> None:
        """Get ready for a new ROSpec with this many AISpecs."""
        self._ai_specs, self._done_until_us = ai_specs, self._last_end_us
        self.running = 0
        self.since_us: float | None = None  # when the running AISpec began
        self.over = False

    def read(self, message: Message) -> Iterator[TagReport | Ended]:
        """Yield the events in one message. Raise LinkError if it tells of a fault."""
        if isinstance(message, messages.RO_ACCESS_REPORT):
            for data in message.tag_report_datas:
                yield from self._tag_report(data)
        elif isinstance(message, messages.READER_EVENT_NOTIFICATION):
            yield from self._event(message.reader_event_notification_data)

    def _tag_report(self, data: params.TagReportData) -> Iterator[TagReport]:
        if data.ro_spec_id:
            self._reported_rospec = data.ro_spec_id.ro_spec_id
        if data.spec_index:
            self._reported_index = data.spec_index.spec_index
        if data.tag_seen_count:
            self._times = data.tag_seen_count.tag_count or 1
        last, epc = self._last, data.epc_parameter
        stamp = data.first_seen_timestamp_utc or data.first_seen_timestamp_uptime
        self._last = sighting = Sighting(
            (epc.epc if isinstance(epc, params.EPC_96) else epc.epc.data).hex().upper(),
            antenna=data.antenna_id.antenna_id if data.antenna_id else last.antenna,
            channel=data.channel_index.channel_index if data.channel_index else last.channel,
            microseconds=stamp.microseconds if stamp else last.microseconds,
            rssi=data.peak_rssi.peak_rssi if data.peak_rssi else last.rssi,
        )
        place = (self._reported_index or min(self.running + 1, self._ai_specs)) - 1
        if stamp and self._first_start_us <= stamp.microseconds < self._done_until_us < inf:
            self.stale_reports += 1  # its SpecIndex is that of an earlier ROSpec
        elif self._reported_rospec == ROSPEC_ID and 0 <= place < self._ai_specs:
            self.reports += 1
            if stamp and self._times == 1:  # a merged report has the first time, and any channel
                self._channels.report(sighting.microseconds, sighting.channel)
            yield TagReport(place, sighting, data.access_command_op_spec_results, self._times)

    def _event(self, data: params.ReaderEventNotificationData) -> Iterator[Ended]:
        self._raise_faults(data)
        now_us = data.timestamp.microseconds
        if data.hopping_event:
            self._channels.announce(now_us, data.hopping_event.next_channel_index)
        if (ended := data.ai_spec_event) and ended.ro_spec_id == ROSPEC_ID:
            place, since_us = ended.spec_index - 1, self.since_us
            taken_us = now_us - since_us if since_us is not None and place == self.running else 0
            self.running, self.since_us = ended.spec_index, now_us
            self._clock.note(now_us)
            if 0 <= place < self._ai_specs:
                yield Ended(place, now_us, taken_us)
        if (event := data.ro_spec_event) and event.ro_spec_id == ROSPEC_ID:
            if event.event_type == enums.ROSpecEventType.Preemption_Of_ROSpec:
                raise LinkError(f"{self._name} broke off for ROSpec {event.preempting_ro_spec_id}")
            self.since_us = now_us
            self.over = event.event_type == enums.ROSpecEventType.End_Of_ROSpec
            self._clock.note(now_us, after_idling=not self.over)
            self._first_start_us = min(self._first_start_us, now_us)
            self._last_end_us = now_us if self.over else self._last_end_us
            (self._channels.pause if self.over else self._channels.resume)(now_us)

    def _raise_faults(self, data: params.ReaderEventNotificationData) -> None:
        if data.reader_exception_event:
            raise LinkError(f"{self._name} failed: {data.reader_exception_event.message}")
        if data.report_buffer_overflow_error_event:
            raise LinkError(f"{self._name} lost tags: its report buffer overflowed")
        event = data.antenna_event
        gone = event and event.event_type == enums.AntennaEventType.Antenna_Disconnected
        if event and gone and event.antenna_id in self._antennas:
            raise LinkError(
                f"antenna {event.antenna_id} of {self._name} was unplugged, so silence says "
                "nothing about its tags"
            )
