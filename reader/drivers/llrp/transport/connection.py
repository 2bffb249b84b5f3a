"""One connection to a reader: requests, their responses, and what comes unasked."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from reader.drivers.llrp.transport.transport import Transport
from wire import llrp
from wire.errors import LinkError
from wire.llrp import Message, enums, impinj, messages, params

_Attempt = enums.ConnectionAttemptStatusType
_BUSY = (
    _Attempt.Failed_A_Reader_Initiated_Connection_Already_Exists,
    _Attempt.Failed_A_Client_Initiated_Connection_Already_Exists,
)


def complaint(response: Any) -> str | None:
    """Return what a response says went wrong, in the reader's own words, or None on success."""
    status: params.LLRPStatus = response.llrp_status
    if status.status_code == enums.StatusCode.M_Success:
        return None
    details = [_code(status.status_code)]
    field, parameter = status.field_error, status.parameter_error
    while parameter:
        details.append(f"parameter {parameter.parameter_type}: {_code(parameter.error_code)}")
        field, parameter = parameter.field_error, parameter.parameter_error
    if field:
        details.append(f"field {field.field_num}: {_code(field.error_code)}")
    return f"{status.error_description or 'no reason given'} ({'; '.join(details)})"


def _response_class(request: Message) -> Any:
    if isinstance(request, impinj.IMPINJ_ENABLE_EXTENSIONS):
        return impinj.IMPINJ_ENABLE_EXTENSIONS_RESPONSE
    return llrp.response_class(request.MESSAGE_TYPE)


def _code(code: int) -> str:
    return f"{int(code)} {getattr(code, 'name', '')}".rstrip()


class Connection:
    """Matches responses to requests, and keeps what comes unasked. `now` tells the host's time."""

    def __init__(self, transport: Transport, timeout: float) -> None:
        self._transport, self.name, self.timeout = transport, transport.name, timeout
        self.now = transport.now
        self._ids = count(1)
        self.heard_at = self.now()  # when the latest message came
        self._latest_ids: list[int] = []
        self.requests = 0
        self.waited_seconds = 0.0  # for the reader, as against the host's own work
        self._unasked: deque[Message] = deque()

    def await_greeting(self) -> int:
        """Wait for the reader to accept the connection, and return its time in microseconds."""
        deadline = self.now() + self.timeout
        while self.now() < deadline and (message := self._greeting(deadline)):
            if isinstance(message, messages.READER_EVENT_NOTIFICATION) and (
                attempt := message.reader_event_notification_data.connection_attempt_event
            ):
                if attempt.status == _Attempt.Success:
                    return message.reader_event_notification_data.timestamp.microseconds
                if attempt.status in _BUSY:
                    raise LinkError(f"{self.name} is busy with another client; close that first")
                raise LinkError(f"{self.name} refused the connection ({_code(attempt.status)})")
        hint = self._transport.hint
        raise LinkError(f"{self.name} sent no LLRP greeting in {self.timeout:g} s{hint}")

    def _greeting(self, deadline: float) -> Message | None:
        try:
            return self._next(deadline)
        except LinkError as error:
            raise LinkError(f"{error}{self._transport.hint}") from None

    @contextmanager
    def following(self) -> Iterator[None]:
        """Within this block, acknowledge a keepalive only after the reports that came before it."""
        self._transport.answers_keepalives = False
        try:
            yield
        finally:
            self._transport.answers_keepalives = True

    def exchange(self, *requests: Message, longer: float = 0) -> list[Any]:
        """Send the requests in one go. Returns their responses, refusals included.

        A request that LLRP gives no response has None, and so does the reader's refusal of it.
        The first response may take `longer` than usual, by so many seconds.
        """
        numbered = {next(self._ids): request for request in requests}
        self._latest_ids = list(numbered)
        self.requests += len(numbered)
        self._transport.send(b"".join(llrp.encode(request, n) for n, request in numbered.items()))
        awaited = {
            number: response_class
            for number, request in numbered.items()
            if (response_class := _response_class(request)) is not messages.ERROR_MESSAGE
        }
        responses: dict[int, Message] = {}
        deadline = self.now() + self.timeout + longer
        while awaited:
            oldest = next(iter(awaited))
            if self.now() > deadline or (message := self._next(deadline)) is None:
                name = type(numbered[oldest]).__name__
                raise LinkError(f"{self.name} did not answer {name} in {self.timeout + longer:g} s")
            refusal = isinstance(message, messages.ERROR_MESSAGE)
            # A reader that could not decode a request may not know its ID either.
            number = message.message_id or (oldest if refusal else 0)
            if number in awaited and (refusal or isinstance(message, awaited[number])):
                responses[number] = message
                del awaited[number]
                deadline = self.now() + self.timeout
            else:
                self._unasked.append(message)
        return [responses.get(number) for number in numbered]

    def request(self, *requests: Message, longer: float = 0) -> list[Any]:
        """Send the requests and return their responses. Raise LinkError if one is refused."""
        responses = self.exchange(*requests, longer=longer)
        for request, response in zip(requests, responses, strict=True):
            self.check(request, response)
        return responses

    def flush_reports(self, then: Message, seconds: float) -> bool:
        """Send GET_REPORT and another request, and wait up to `seconds` for the report.

        That report queues behind any that the reader has held back. They all join the `backlog`.

        Returns:
            Whether it came.
        """
        self.request(messages.GET_REPORT(), then)
        number, deadline = self._latest_ids[0], self.now() + seconds

        def is_reply(message: Message) -> bool:
            return isinstance(message, messages.RO_ACCESS_REPORT) and message.message_id == number

        came = any(map(is_reply, self._unasked))
        while not came and seconds and (message := self._next(deadline)):
            self._unasked.append(message)
            came, seconds = is_reply(message), seconds * (self.now() < deadline)
        return came

    def check(self, request: Message, response: Message | None) -> None:
        """Raise LinkError if `response` refuses `request`."""
        if response and (words := complaint(response)):
            raise LinkError(f"{self.name} refused {type(request).__name__}: {words}")

    def receive(self, seconds: float) -> Message | None:
        """Return the next event, report or keepalive, or None if none comes within `seconds`."""
        return self._unasked.popleft() if self._unasked else self._next(self.now() + seconds)

    def backlog(self) -> list[Message]:
        """Return, and forget, the messages that came unasked while responses were awaited."""
        taken, self._unasked = list(self._unasked), deque()
        return taken

    def close(self) -> None:
        self._transport.close()

    def _next(self, deadline: float) -> Message | None:
        asked = self.now()
        try:
            message = self._transport.receive(deadline - asked)
        finally:
            self.waited_seconds += self.now() - asked
        self.heard_at = self.now() if message else self.heard_at
        if isinstance(message, messages.KEEPALIVE):
            self._transport.acknowledge(message)
        return message
