"""Borrowing a reader: setting it up, running ROSpecs on it, and leaving it as it was found."""

import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, repeat

from reader.links.llrp import setup, specs
from reader.links.llrp.capabilities import Capabilities, RadioSettings
from reader.links.llrp.connection import Connection, complaint
from reader.links.llrp.pace import ReaderClock
from reader.links.llrp.reports import Ended, Interpreter, TagReport, unplugged
from reader.links.llrp.specs import OWN_IDS, Look
from wire.errors import LinkError
from wire.gen2.timing import Profile
from wire.llrp import Message, enums, messages, params

_log = logging.getLogger("optc")
_ROSPEC_BYTES = 60_000  # a parameter's length has 16 bits
_CLEAN_UP_SECONDS = 2.0
# How long a present tag may take to answer. Neither has been tuned on a physical reader.
_ANTENNA_MS = 100
_TAG_MS = 20


class Session:
    """Call `open`, and then `close` whatever comes of it."""

    capabilities: Capabilities
    clock: ReaderClock
    profile: Profile | None

    def __init__(self, connection: Connection, radio: RadioSettings) -> None:
        self._connection, self.radio = connection, radio
        self._keepalive_seconds = max(1.0, connection.timeout / 2)
        self._rospec_ids = chain.from_iterable(repeat(OWN_IDS))  # `cycle` would keep each one
        self.foreign_access_specs = 0
        self._greeted = False
        self.observing = True
        # Each is noted before it is sent, so that Ctrl-C cannot come between the two.
        self._rospec_id: int | None = None
        self._access_specs: Sequence[params.AccessSpec] = ()
        self._restore: list[Message] = []

    def open(self, *, take_over: bool) -> None:
        connection = self._connection
        self.clock = ReaderClock(connection, connection.await_greeting())
        self._greeted = True
        (capabilities,) = connection.request(messages.GET_READER_CAPABILITIES())
        self.capabilities = Capabilities.of(capabilities)
        self.radio.check(self.capabilities)
        found, rospecs, access = connection.request(
            messages.GET_READER_CONFIG(), messages.GET_ROSPECS(), messages.GET_ACCESSSPECS()
        )
        self._antennas = setup.live_antennas(connection.name, found, self.radio, self.capabilities)
        self.profile = setup.link_in_use(found, self._antennas, self.radio, self.capabilities)
        self._interpreter = Interpreter(connection.name, self.clock, self._antennas)
        if take_over:
            connection.request(
                messages.DELETE_ROSPEC(ro_spec_id=0), messages.DELETE_ACCESSSPEC(access_spec_id=0)
            )
        else:
            # A leftover that was still running may have deleted itself since it was listed.
            held = rospecs.ro_specs, access.access_specs
            connection.exchange(*setup.make_room(connection.name, self.capabilities, *held))
            self.foreign_access_specs = sum(s.access_spec_id not in OWN_IDS for s in held[1])
        self._restore = [
            messages.SET_READER_CONFIG(
                reader_event_notification_spec=found.reader_event_notification_spec,
                keepalive_spec=found.keepalive_spec or params.KeepaliveSpec(),
            )
        ]
        # Reports that the reader has buffered are flushed now, or they would be taken for ours.
        flush = messages.ENABLE_EVENTS_AND_REPORTS(), messages.GET_REPORT()
        connection.request(*flush, setup.configuration(self._keepalive_seconds))
        connection.backlog()

    def close(self) -> None:
        connection = self._connection
        connection.timeout = min(connection.timeout, _CLEAN_UP_SECONDS)
        try:
            if self._greeted:
                deletions = self._delete_access_specs()
                if self._rospec_id:
                    deletions.insert(0, messages.DELETE_ROSPEC(ro_spec_id=self._rospec_id))
                # If the line is dead, the next run finds what is left by its IDs.
                with suppress(LinkError):
                    connection.exchange(*deletions, *self._restore, messages.CLOSE_CONNECTION())
        finally:
            connection.close()

    @property
    def antennas(self) -> tuple[int, ...]:
        return tuple(sorted(self._antennas))

    def wait_ms(self, tag_count: int, tag_ms: float = 0) -> int:
        """Long enough for every antenna to have its turn, and for that many tags to be read."""
        return round(_ANTENNA_MS * len(self._antennas) + max(_TAG_MS, tag_ms) * tag_count)

    def fit(self, looks: Iterable[Look]) -> list[Look]:
        """As many of the looks as one ROSpec holds."""
        batch: list[Look] = []
        size = 0
        for look in looks:
            size += look.most_bytes
            if len(batch) == self.capabilities.max_ai_specs or (batch and size > _ROSPEC_BYTES):
                break
            batch.append(look)
        return batch

    def use(self, access_specs: Sequence[params.AccessSpec]) -> None:
        """Make these our only AccessSpecs."""
        # One with an operation count has deleted itself, so it is never the same again.
        lasting = not any(s.access_spec_stop_trigger.operation_count_value for s in access_specs)
        if lasting and list(access_specs) == list(self._access_specs):
            return
        if deletions := self._delete_access_specs():
            self._connection.exchange(*deletions)
        self._access_specs = access_specs
        self._connection.request(
            *(messages.ADD_ACCESSSPEC(access_spec=spec) for spec in access_specs),
            *(messages.ENABLE_ACCESSSPEC(access_spec_id=number) for number in self._access_ids()),
        )

    def _access_ids(self) -> list[int]:
        """ID 0 names all the specs in one request, which will do if they are all ours."""
        numbers = [spec.access_spec_id for spec in self._access_specs]
        return numbers if self.foreign_access_specs or len(numbers) < 2 else [0]

    def _delete_access_specs(self) -> list[Message]:
        return [messages.DELETE_ACCESSSPEC(access_spec_id=number) for number in self._access_ids()]

    def check_antennas(self) -> None:
        """Readers need not announce an antenna that is unplugged, so ask."""
        part = enums.GetReaderConfigRequestedData.AntennaProperties
        (found,) = self._connection.request(messages.GET_READER_CONFIG(requested_data=part))
        list(self._backlog())
        if lost := self._antennas & setup.disconnected(found):
            raise unplugged(self._connection.name, min(lost))

    def run(self, looks: Sequence[Look]) -> Iterator[TagReport | Ended]:
        """Run one ROSpec to its end. Yields all that arrived before raising a LinkError."""
        connection, interpreter = self._connection, self._interpreter
        if self._rospec_id:  # of a run that its caller abandoned
            connection.exchange(messages.DELETE_ROSPEC(ro_spec_id=self._rospec_id))
        interpreter.expect(0, 0)
        list(self._backlog())  # for what it says of the antennas
        number = self._rospec_id = next(self._rospec_ids)
        interpreter.expect(number, len(looks))
        try:
            self._start(number, looks)
            yield from self._follow(looks)
            # Nothing promises that the last report comes before the end is announced.
            connection.request(messages.GET_REPORT(), messages.DELETE_ROSPEC(ro_spec_id=number))
            self._rospec_id = None
        except LinkError:
            with suppress(LinkError):
                yield from self._backlog()
            raise
        yield from self._backlog()

    def _backlog(self) -> Iterator[TagReport | Ended]:
        for message in self._connection.backlog():
            yield from self._interpreter.read(message)

    def _start(self, number: int, looks: Sequence[Look], refusal: str | None = None) -> None:
        spec = specs.rospec(number, looks, self.radio, self.capabilities, observing=self.observing)
        requests = (
            messages.ADD_ROSPEC(ro_spec=spec),
            messages.ENABLE_ROSPEC(ro_spec_id=number),
            messages.START_ROSPEC(ro_spec_id=number),
        )
        responses = self._connection.exchange(*requests)
        if self.observing and (words := complaint(responses[0])):
            # Readers do not say beforehand which stop triggers they take.
            self.observing = False
            self._start(number, looks, words)
            return
        for request, response in zip(requests, responses, strict=True):
            self._connection.check(request, response)
        if refusal:
            _log.warning(
                "the reader will not end an inventory on the tags it sees, so each runs for a "
                f"fixed time. It said: {refusal}"
            )

    def _follow(self, looks: Sequence[Look]) -> Iterator[TagReport | Ended]:
        connection = self._connection
        patience = connection.timeout + self._keepalive_seconds
        longest = sum(look.longest_ms(observing=self.observing) for look in looks) / 1000
        deadline = time.monotonic() + 2 * longest + patience
        while not self._interpreter.over:
            if (message := connection.receive(patience)) is None:
                raise LinkError(f"{connection.name} has sent nothing for {patience:g} s")
            yield from self._interpreter.read(message)
            if time.monotonic() > deadline and not self._interpreter.over:
                raise LinkError(f"{connection.name} did not end an inventory that was due to end")
