"""The emulated reader with no sockets: bytes and the time go in, and bytes come out."""

from math import inf

from tag_emulator.llrp import extensions
from tag_emulator.llrp.access import AccessSpecs, retry_count
from tag_emulator.llrp.capabilities import capabilities
from tag_emulator.llrp.configuration import Configuration
from tag_emulator.llrp.models import Model
from tag_emulator.llrp.outbox import Outbox
from tag_emulator.llrp.radio import Carrier, Clock, Radio
from tag_emulator.llrp.refusals import (
    Code,
    CrashError,
    RefusalError,
    check_extensions,
    require_among,
)
from tag_emulator.llrp.rospec.execution import Execution
from tag_emulator.llrp.rospec.pacing import Pacer
from tag_emulator.llrp.rospec.slot import ROSpecSlot
from wire import llrp
from wire.errors import FrameError
from wire.llrp import Message, enums, impinj, messages, params

HALF_SENT_SECONDS = 5.0
MAX_UNSENT_BYTES = 1 << 24
_SHORTEST_KEEPALIVE_SECONDS = 0.01
_Attempt = enums.ConnectionAttemptStatusType


class Device:
    """An emulated LLRP reader, which takes in a client's bytes and puts its own in `outbox`.

    Every `now` is in seconds from any fixed origin, and `utc_us` is the date at that origin. Specs
    outlive a connection, but do not run while there is none.
    """

    def __init__(self, radio: Radio, model: Model, utc_us: float = 0) -> None:
        self._model, self._clock = model, Clock(utc_us)
        self._carrier = Carrier(radio, model, self._clock)
        self.outbox = Outbox(self._clock, model)
        self._configuration = Configuration(model)
        self._access_specs = AccessSpecs(model)
        self._pacer = Pacer(self.outbox, self._configuration)
        self._slot = ROSpecSlot(model, self._pacer, self._execute)
        self._splitter = llrp.Splitter(llrp.MAX_REQUEST_BYTES)
        self.connected = self._holding = self._extended = False
        self._now = self._last_keepalive = 0.0
        self._rested_from_us = utc_us
        self._give_up_at = inf

    def connect(self, now: float) -> None:
        """Accept a new client, and greet it."""
        self._advance(now)
        self.outbox.release(inf)
        self.outbox.take()
        self.outbox.last_reported, self._pacer.unacknowledged = {}, 0
        self._splitter = llrp.Splitter(llrp.MAX_REQUEST_BYTES)
        self.connected, self._holding = True, self._configuration.hold
        self._last_keepalive, self._give_up_at, self._extended = now, inf, False
        self.outbox.send(self._attempt(_Attempt.Success))

    def turn_away(self) -> bytes:
        """Tell the client that another has tried to connect, and return the other's refusal."""
        self.outbox.send(self._attempt(_Attempt.Another_Connection_Attempted))
        busy = self._attempt(_Attempt.Failed_A_Client_Initiated_Connection_Already_Exists)
        return llrp.encode(busy, 0)

    def hang_up(self, reason: str | None = None) -> None:
        """Close the connection, after sending an error message if there is a `reason`."""
        if reason:
            self._refuse(messages.ERROR_MESSAGE, 0, Code.M_FieldError, reason)
        self.outbox.notify(connection_close_event=params.ConnectionCloseEvent())
        self.connected = False

    def receive(self, data: bytes, now: float) -> None:
        """Take in bytes from the client, and answer each message that they complete."""
        self._advance(now)
        try:
            arrived = self._splitter.feed(data)
            for whole in list(arrived)[::-1] if self._model.reorders_requests else arrived:
                self._give_up_at = inf
                if self.outbox.unsent_bytes > MAX_UNSENT_BYTES:
                    self.hang_up("too many long replies were asked for at once")
                elif 0 < self._model.message_bytes < len(whole):
                    self.hang_up()
                else:
                    self._answer(whole)
                if not self.connected:
                    return
        except FrameError as error:
            self.hang_up(str(error))
        if self._splitter.mid_message:
            self._give_up_at = min(self._give_up_at, now + HALF_SENT_SECONDS)

    @property
    def due(self) -> float:
        """When `step` next has work to do."""
        if not self.connected:
            return inf
        work = inf if self._holding else self._slot.due
        return min(self._give_up_at, self._keepalive_due, self.outbox.due, work)

    @property
    def _keepalive_due(self) -> float:
        period = (self._configuration.keepalive_ms or inf) / 1000
        return self._last_keepalive + max(period, _SHORTEST_KEEPALIVE_SECONDS)

    def step(self, now: float) -> None:
        """Do one short piece of the work that is due."""
        self._advance(now)
        if now < self.due:
            return
        if now >= self._give_up_at:
            self.hang_up(f"the rest of a message did not come in {HALF_SENT_SECONDS:g} s")
        elif now >= self.outbox.due:
            self.outbox.release(now)
        elif now >= self._keepalive_due:
            self._last_keepalive = now
            self._pacer.keepalive()
        else:
            self._slot.step(now)

    def discount(self, now: float) -> None:
        """Keep the time since the last call off the reader's clock, as the emulator spent it."""
        self._now = now

    def _advance(self, now: float) -> None:
        """Bring the reader's clock up to `now`, unless a running ROSpec is driving it."""
        if self._slot.execution is None or not self.connected:
            self._clock.now_us += 1e6 * (now - self._now)
        else:
            self._rested_from_us = self._clock.now_us
        self._now = now
        prompt = extensions.low_latency(self._configuration.impinj)
        delay = 0 if prompt else self._model.report_delay_ms / 1000
        self.outbox.hold_until = now + delay if delay else None

    def _execute(self, spec: params.ROSpec) -> Execution:
        self._carrier.switch_on(self._clock.now_us - self._rested_from_us)
        return Execution(spec, self._carrier, self._configuration, self._access_specs, self.outbox)

    def _attempt(self, status: int) -> Message:
        event = params.ConnectionAttemptEvent(status=status)
        return self.outbox.notification(connection_attempt_event=event)

    def _answer(self, whole: bytes) -> None:
        header = llrp.Header.of(whole)
        if header.type == messages.ERROR_MESSAGE.MESSAGE_TYPE:
            return
        if header.version != llrp.VERSION:
            words = "this reader speaks LLRP 1.0.1 only"
            self._refuse(messages.ERROR_MESSAGE, header.id, Code.M_UnsupportedVersion, words)
            return
        response_class = llrp.response_class(header.type)
        if header.type != messages.KEEPALIVE_ACK.MESSAGE_TYPE:
            self._clock.now_us += 1000 * self._model.request_ms
        try:
            request = llrp.decode(whole)
            if self._model.impinj and isinstance(request, impinj.IMPINJ_ENABLE_EXTENSIONS):
                self._extended = True
                enabled = impinj.IMPINJ_ENABLE_EXTENSIONS_RESPONSE(llrp_status=params.LLRPStatus())
                self.outbox.send(enabled, header.id)
                return
            if response_class is messages.ERROR_MESSAGE:
                self._take_notice(request, header.type)
                return
            check_extensions(request, extended=self._extended)
            response = self._carry_out(request) or response_class(llrp_status=params.LLRPStatus())
            self.outbox.send(response, header.id)
        except CrashError:
            self.connected = False
        except RefusalError as refusal:
            self._refuse(response_class, header.id, refusal.code, str(refusal))
        except FrameError as error:
            self._refuse(response_class, header.id, Code.M_ParameterError, str(error))

    def _refuse(self, response_class: type, message_id: int, code: int, words: str) -> None:
        status = params.LLRPStatus(status_code=code, error_description=words)
        self.outbox.send(response_class(llrp_status=status), message_id)

    def _take_notice(self, message: Message, message_type: int) -> None:
        """Act on a message that gets no status in reply."""
        if isinstance(message, messages.GET_REPORT):
            self.outbox.report(message.message_id)
        elif isinstance(message, messages.ENABLE_EVENTS_AND_REPORTS):
            self._holding = False
        elif isinstance(message, messages.KEEPALIVE_ACK):
            self._slot.acknowledge(self._now)
        else:
            words = f"messages of type {message_type} are not supported"
            raise RefusalError(Code.M_UnsupportedMessage, words)

    def _carry_out(self, request: Message) -> Message | None:
        """Carry out a request. Return its response, or None if that is just a status."""
        success = params.LLRPStatus()
        match request:
            case messages.GET_READER_CAPABILITIES():
                require_among("RequestedData", request.requested_data, range(5))
                stated = capabilities(self._model, request.requested_data)
                if self._extended:
                    parts = extensions.capabilities(self._model)
                    stated.custom = extensions.requested(request, parts)
                return stated
            case messages.GET_READER_CONFIG():
                found = self._configuration.get(request, extended=self._extended)
                if found.antenna_properties:
                    self._clock.now_us += 1000 * self._model.antenna_check_ms
                return found
            case messages.SET_READER_CONFIG():
                self._configuration.set(request)
                self._access_specs.retries = retry_count(self._configuration.impinj.values(), 0)
            case messages.GET_ROSPECS():
                return messages.GET_ROSPECS_RESPONSE(llrp_status=success, ro_specs=self._slot.specs)
            case messages.ADD_ROSPEC():
                self._configuration.check_rospec(request.ro_spec)
                self._slot.add(request.ro_spec)
            case messages.ENABLE_ROSPEC():
                self._slot.enable(request.ro_spec_id, self._now)
            case messages.START_ROSPEC():
                self._slot.start(request.ro_spec_id, self._now)
            case messages.STOP_ROSPEC():
                self._slot.stop(request.ro_spec_id)
            case messages.DISABLE_ROSPEC():
                self._slot.disable(request.ro_spec_id)
            case messages.DELETE_ROSPEC():
                self._slot.delete(request.ro_spec_id)
            case messages.GET_ACCESSSPECS():
                specs = list(self._access_specs.by_id.values())
                return messages.GET_ACCESSSPECS_RESPONSE(llrp_status=success, access_specs=specs)
            case messages.ADD_ACCESSSPEC():
                self._access_specs.add(request.access_spec)
            case messages.ENABLE_ACCESSSPEC():
                self._access_specs.enable(request.access_spec_id, True)
            case messages.DISABLE_ACCESSSPEC():
                self._access_specs.enable(request.access_spec_id, False)
            case messages.DELETE_ACCESSSPEC():
                self._access_specs.delete(request.access_spec_id)
            case _:  # CLOSE_CONNECTION, the only other request that has a response
                self.connected = False
        return None
