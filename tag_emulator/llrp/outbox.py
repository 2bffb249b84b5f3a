"""What the reader has to say: replies, events, and sightings gathered into reports."""

from collections import deque
from itertools import count
from math import inf
from typing import Any, NamedTuple

from tag_emulator.llrp.access import stored_crc
from tag_emulator.llrp.models import Model
from tag_emulator.llrp.radio import Clock, SingulatedTag
from wire.llrp import (
    BitStr,
    Custom,
    Message,
    XpcW1,
    encode,
    messages,
    params,
    unknown_parameters,
)

MAX_BUFFERED_TAGS = 100_000
_TAGS_A_MESSAGE = 500
_PC_ONE_WORD, _PC_XI = 0x0800, 0x0200
_MAY_BE_OMITTED = (
    "ro_spec_id",
    "spec_index",
    "inventory_parameter_spec_id",
    "antenna_id",
    "channel_index",
    "access_spec_id",
)


class TagRead(NamedTuple):
    """One read of a tag, with all that a report may say about it."""

    tag: SingulatedTag
    rospec_id: int
    spec_index: int
    inventory_id: int
    antenna: int
    channel: int
    rssi_dbm: float
    access_spec_id: int
    results: list[Any]
    custom: list[Custom]


class Outbox:
    """Queues the reader's outgoing messages, and buffers tag reads until they are reported."""

    def __init__(self, clock: Clock, model: Model) -> None:
        self.clock, self._model = clock, model
        self.sent = 0  # messages
        self.last_reported: dict[str, object] = {}
        self._bytes = bytearray()
        self.hold_until: float | None = None  # on the wall's clock, for the reports made now
        self._held: deque[tuple[float, bytes]] = deque()
        self._tags: dict[tuple[object, ...], params.TagReportData] = {}
        self._overflowed = False
        # Far from the IDs that clients start at: some take any message with theirs for the reply.
        self._ids = count()

    @property
    def buffered_tags(self) -> int:
        return len(self._tags)

    @property
    def unsent_bytes(self) -> int:
        return len(self._bytes)

    def take(self) -> bytes:
        """Return the bytes that are ready to go to the client, and remove them."""
        taken, self._bytes = bytes(self._bytes), bytearray()
        return taken

    def send(self, message: Message, reply_to: int | None = None) -> None:
        """Queue a message. `reply_to` is the ID of the request that it answers, if any."""
        self.sent += 1
        own_id = 1 << 30 | next(self._ids) % (1 << 30)
        data = encode(message, own_id if reply_to is None else reply_to)
        if isinstance(message, messages.RO_ACCESS_REPORT) and (self.hold_until or self._held):
            self._held.append((self.hold_until or 0, data))
        else:
            self._bytes += data

    @property
    def due(self) -> float:
        """When the oldest report that is held back is to be sent."""
        return self._held[0][0] if self._held else inf

    def release(self, now: float) -> None:
        """Queue the reports that were held back and are due by `now`."""
        while self._held and self.due <= now:
            self._bytes += self._held.popleft()[1]

    def notify(self, **event: Any) -> None:
        """Queue a READER_EVENT_NOTIFICATION of this event."""
        self.send(self.notification(**event))

    def notification(self, **event: Any) -> Message:
        """Return a READER_EVENT_NOTIFICATION of this event, stamped with the reader's time."""
        now = params.UTCTimestamp(microseconds=round(self.clock.now_us))
        data = params.ReaderEventNotificationData(timestamp=now, **event)
        return messages.READER_EVENT_NOTIFICATION(reader_event_notification_data=data)

    def record(self, sighting: TagRead, content: params.TagReportContentSelector) -> None:
        """Buffer a read, merging it with any that agrees in all that is reported (13.2.3.1)."""
        key = (
            sighting.tag.epc,
            content.enable_ro_spec_id and sighting.rospec_id,
            content.enable_spec_index and sighting.spec_index,
            content.enable_inventory_parameter_spec_id and sighting.inventory_id,
            content.enable_antenna_id and sighting.antenna,
            content.enable_access_spec_id and sighting.access_spec_id,
            repr(sighting.results),
        )
        now_us = round(self.clock.now_us)
        if key not in self._tags:
            if len(self._tags) >= MAX_BUFFERED_TAGS:
                self._overflow()
                return
            self._tags[key] = _entry(sighting, content, self._model, now_us)
        entry = self._tags[key]
        if entry.peak_rssi:
            entry.peak_rssi.peak_rssi = max(entry.peak_rssi.peak_rssi, round(sighting.rssi_dbm))
        if entry.channel_index:
            entry.channel_index.channel_index = sighting.channel
        if entry.last_seen_timestamp_utc:
            entry.last_seen_timestamp_utc.microseconds = now_us
        if entry.tag_seen_count:
            entry.tag_seen_count.tag_count = min(0xFFFF, entry.tag_seen_count.tag_count + 1)

    def _overflow(self) -> None:
        if not self._overflowed:
            self.notify(report_buffer_overflow_error_event=params.ReportBufferOverflowErrorEvent())
        self._overflowed = True

    def report(self, reply_to: int | None = None) -> None:
        """Send the buffered tags. An empty report is sent only in reply to GET_REPORT."""
        entries, self._tags, self._overflowed = list(self._tags.values()), {}, False
        entries = entries[: self._model.report_tags or None]
        for entry in entries if self._model.omits_unchanged else ():
            for name in _MAY_BE_OMITTED:
                if (value := getattr(entry, name)) == self.last_reported.get(name):
                    setattr(entry, name, None)
                self.last_reported[name] = value
        at_least = reply_to is not None and self._model.answers_empty_get_report
        for start in range(0, max(len(entries), at_least), _TAGS_A_MESSAGE):
            part = entries[start : start + _TAGS_A_MESSAGE]
            self.send(messages.RO_ACCESS_REPORT(tag_report_datas=part), reply_to)


def _entry(
    sighting: TagRead, content: params.TagReportContentSelector, model: Model, now_us: int
) -> params.TagReportData:
    tag, epc = sighting.tag, bytes.fromhex(sighting.tag.epc)
    entry = params.TagReportData(
        epc_parameter=(
            params.EPC_96(epc=epc) if len(epc) == 12 else params.EPCData(epc=BitStr.from_bytes(epc))
        ),
        access_command_op_spec_results=sighting.results,
        custom=sighting.custom,
    )
    if model.xpc:
        entry.unbound_params.append(XpcW1(word=1))
    if model.unknown_parameters:
        entry.unbound_params.extend(unknown_parameters())
    if content.enable_ro_spec_id:
        entry.ro_spec_id = params.ROSpecID(ro_spec_id=sighting.rospec_id)
    if content.enable_spec_index:
        entry.spec_index = params.SpecIndex(spec_index=sighting.spec_index)
    if content.enable_inventory_parameter_spec_id:
        entry.inventory_parameter_spec_id = params.InventoryParameterSpecID(
            inventory_parameter_spec_id=sighting.inventory_id
        )
    if content.enable_antenna_id:
        entry.antenna_id = params.AntennaID(antenna_id=sighting.antenna)
    if content.enable_peak_rssi:
        entry.peak_rssi = params.PeakRSSI(peak_rssi=round(sighting.rssi_dbm))
    if content.enable_channel_index:
        entry.channel_index = params.ChannelIndex()
    if content.enable_first_seen_timestamp:
        entry.first_seen_timestamp_utc = params.FirstSeenTimestampUTC(microseconds=now_us)
    if content.enable_last_seen_timestamp:
        entry.last_seen_timestamp_utc = params.LastSeenTimestampUTC()
    if content.enable_tag_seen_count:
        entry.tag_seen_count = params.TagSeenCount()
    if content.enable_access_spec_id:
        entry.access_spec_id = params.AccessSpecID(access_spec_id=sighting.access_spec_id)
    for memory in content.air_protocol_epc_memory_selectors[:1]:
        if memory.enable_pc_bits:
            pc = (tag.pc + _PC_ONE_WORD | _PC_XI) & 0xFFFF if model.xpc else tag.pc
            entry.air_protocol_tag_datas.append(params.C1G2_PC(pc_bits=pc))
        if memory.enable_crc:
            entry.air_protocol_tag_datas.append(params.C1G2_CRC(crc=stored_crc(tag)))
    return entry
