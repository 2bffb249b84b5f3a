"""Making sense of the reports and events of a running ROSpec."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from reader.interrogator.passes import Sighting
from reader.links.llrp.pace import ReaderClock
from wire.errors import LinkError
from wire.gen2.memory import words_to_hex
from wire.llrp import READ_MEMORY_LOCKED, READ_MEMORY_OVERRUN, Message, enums, messages, params

# The tag is there, and has no such words to give. Any other code leaves it unread.
_REFUSALS = (
    enums.C1G2ReadResultType.Nonspecific_Tag_Error,
    READ_MEMORY_OVERRUN,
    READ_MEMORY_LOCKED,
)


class TagReport(NamedTuple):
    """`look` counts the ROSpec's AISpecs from 0. `results` are those of its OpSpecs."""

    look: int
    epc: str
    results: list[Any]
    heard: Sighting

    @property
    def words(self) -> str | None:
        """What was read, in hex. Empty if the tag refused; None if it was not read at all."""
        words = None
        for result in self.results:
            if not isinstance(result, params.C1G2ReadOpSpecResult):
                continue
            if result.result != enums.C1G2ReadResultType.Success:
                return "" if result.result in _REFUSALS else None
            words = (words or "") + words_to_hex(result.read_data)
        return words


class Ended(NamedTuple):
    """An AISpec is over. `milliseconds` is how long it ran by the reader's clock, or 0."""

    look: int
    milliseconds: float


class Interpreter:
    """One for a connection, since a report may leave out a field that has not changed."""

    def __init__(self, reader_name: str, clock: ReaderClock, antennas: Collection[int]) -> None:
        self._reader_name, self._clock, self._antennas = reader_name, clock, antennas
        self._reported_rospec: int | None = None
        self._reported_index: int | None = None
        self._heard = Sighting("", antenna=min(antennas))
        self.expect(0, 0)

    def expect(self, rospec_id: int, look_count: int) -> None:
        self._rospec_id, self._look_count = rospec_id, look_count
        self._running = 0
        self._since_us: int | None = None
        self.over = False

    def read(self, message: Message) -> Iterator[TagReport | Ended]:
        if isinstance(message, messages.RO_ACCESS_REPORT):
            for data in message.tag_report_datas:
                yield from self._sighting(data)
        elif isinstance(message, messages.READER_EVENT_NOTIFICATION):
            yield from self._event(message.reader_event_notification_data)

    def _sighting(self, data: params.TagReportData) -> Iterator[TagReport]:
        if data.ro_spec_id:
            self._reported_rospec = data.ro_spec_id.ro_spec_id
        if data.spec_index:
            self._reported_index = data.spec_index.spec_index
        running = min(self._running, self._look_count - 1)
        look = self._reported_index - 1 if self._reported_index else running
        if self._reported_rospec in (None, self._rospec_id) and look < self._look_count:
            epc = data.epc_parameter
            packed = epc.epc if isinstance(epc, params.EPC_96) else epc.epc.data
            last = self._heard
            stamp = data.first_seen_timestamp_utc or data.first_seen_timestamp_uptime
            self._heard = heard = Sighting(
                packed.hex().upper(),
                antenna=data.antenna_id.antenna_id if data.antenna_id else last.antenna,
                channel=data.channel_index.channel_index if data.channel_index else last.channel,
                microseconds=stamp.microseconds if stamp else last.microseconds,
                rssi=data.peak_rssi.peak_rssi if data.peak_rssi else last.rssi,
            )
            yield TagReport(look, heard.epc, data.access_command_op_spec_results, heard)

    def _event(self, data: params.ReaderEventNotificationData) -> Iterator[Ended]:
        if data.reader_exception_event:
            raise LinkError(f"{self._reader_name} failed: {data.reader_exception_event.message}")
        if data.report_buffer_overflow_error_event:
            raise LinkError(f"{self._reader_name} lost tags: its report buffer overflowed")
        antenna = data.antenna_event
        gone = antenna and antenna.event_type == enums.AntennaEventType.Antenna_Disconnected
        if antenna and gone and antenna.antenna_id in self._antennas:
            raise unplugged(self._reader_name, antenna.antenna_id)
        now_us = data.timestamp.microseconds
        if (ended := data.ai_spec_event) and ended.ro_spec_id == self._rospec_id:
            look, since_us = ended.spec_index - 1, self._since_us
            known = since_us is not None and look == self._running
            self._running, self._since_us = ended.spec_index, now_us
            self._clock.note(now_us)
            if 0 <= look < self._look_count:
                yield Ended(look, (now_us - (since_us or 0)) / 1000 if known else 0)
        if (event := data.ro_spec_event) and event.ro_spec_id == self._rospec_id:
            if event.event_type == enums.ROSpecEventType.Preemption_Of_ROSpec:
                raise LinkError(
                    f"{self._reader_name} broke off for ROSpec {event.preempting_ro_spec_id}"
                )
            self._since_us = now_us
            self.over = event.event_type == enums.ROSpecEventType.End_Of_ROSpec
            self._clock.note(now_us, after_idling=not self.over)


def unplugged(reader_name: str, antenna: int) -> LinkError:
    return LinkError(
        f"antenna {antenna} of {reader_name} was unplugged, so silence says nothing about its tags"
    )
