"""One connection to a reader: requests, their responses, and what comes unasked."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from queue import Empty, SimpleQueue
from typing import Any

from reader.links.llrp.transport.line import Line
from wire import llrp
from wire.errors import FrameError, LinkError
from wire.llrp import Message, enums, impinj, messages, params

_Attempt = enums.ConnectionAttemptStatusType
_BUSY = (
    _Attempt.Failed_A_Reader_Initiated_Connection_Already_Exists,
    _Attempt.Failed_A_Client_Initiated_Connection_Already_Exists,
)


def complaint(response: Any) -> str | None:
    """What a response says went wrong, in the reader's own words; None for success."""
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
    """A thread listens, so keepalives are answered while the caller plans or asks its user."""

    def __init__(self, line: Line, timeout: float) -> None:
        self._line, self.name, self.timeout = line, line.name, timeout
        self._following = False
        self._ids = count(1)
        self.requests = 0
        self.waited_seconds = 0.0  # for the reader, as against the host's own work
        self._incoming: SimpleQueue[Message | str] = SimpleQueue()
        self._unasked: deque[Message] = deque()
        self._failure: str | None = None
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def await_greeting(self) -> int:
        """Returns the reader's clock, in microseconds."""
        deadline = time.monotonic() + self.timeout
        while time.monotonic() < deadline and (message := self._greeting(deadline)):
            if isinstance(message, messages.READER_EVENT_NOTIFICATION) and (
                attempt := message.reader_event_notification_data.connection_attempt_event
            ):
                if attempt.status == _Attempt.Success:
                    return message.reader_event_notification_data.timestamp.microseconds
                if attempt.status in _BUSY:
                    raise LinkError(f"{self.name} is busy with another client; close that first")
                raise LinkError(f"{self.name} refused the connection ({_code(attempt.status)})")
        raise LinkError(f"{self.name} sent no LLRP greeting in {self.timeout:g} s{self._line.hint}")

    def _greeting(self, deadline: float) -> Message | None:
        try:
            return self._next(deadline)
        except LinkError as error:
            raise LinkError(f"{error}{self._line.hint}") from None

    @contextmanager
    def following(self) -> Iterator[None]:
        """Meanwhile a keepalive is acknowledged in its turn, after the reports before it."""
        self._following = True
        try:
            yield
        finally:
            self._following = False

    def exchange(self, *requests: Message, longer: float = 0) -> list[Any]:
        """Send the requests in one go. Returns their responses, refusals included.

        A request that LLRP gives no response has None, and so does the reader's refusal of it.
        The first response may take `longer` than usual, by so many seconds.
        """
        numbered = {next(self._ids): request for request in requests}
        self.requests += len(numbered)
        self._line.send(b"".join(llrp.encode(request, n) for n, request in numbered.items()))
        awaited = {
            number: response_class
            for number, request in numbered.items()
            if (response_class := _response_class(request)) is not messages.ERROR_MESSAGE
        }
        responses: dict[int, Message] = {}
        deadline = time.monotonic() + self.timeout + longer
        while awaited:
            oldest = next(iter(awaited))
            if time.monotonic() > deadline or (message := self._next(deadline)) is None:
                name = type(numbered[oldest]).__name__
                raise LinkError(f"{self.name} did not answer {name} in {self.timeout + longer:g} s")
            refusal = isinstance(message, messages.ERROR_MESSAGE)
            # A reader that could not decode a request may not know its ID either.
            number = message.message_id or (oldest if refusal else 0)
            if number in awaited and (refusal or isinstance(message, awaited[number])):
                responses[number] = message
                del awaited[number]
                deadline = time.monotonic() + self.timeout
            else:
                self._unasked.append(message)
        return [responses.get(number) for number in numbered]

    def request(self, *requests: Message, longer: float = 0) -> list[Any]:
        """As `exchange`, but a refusal is a LinkError."""
        responses = self.exchange(*requests, longer=longer)
        for request, response in zip(requests, responses, strict=True):
            self.check(request, response)
        return responses

    def check(self, request: Message, response: Message | None) -> None:
        if response and (words := complaint(response)):
            raise LinkError(f"{self.name} refused {type(request).__name__}: {words}")

    def receive(self, seconds: float) -> Message | None:
        """The next event, report or keepalive; None if there is none in time."""
        return self._unasked.popleft() if self._unasked else self._next(time.monotonic() + seconds)

    def backlog(self) -> list[Message]:
        """What came unasked while responses were awaited."""
        taken, self._unasked = list(self._unasked), deque()
        return taken

    def close(self) -> None:
        self._line.shut_down()
        self._listener.join(self.timeout)
        self._line.close()

    def _next(self, deadline: float) -> Message | None:
        if self._failure is None:
            asked = time.monotonic()
            try:
                item = self._incoming.get(timeout=max(0, deadline - asked))
            except Empty:
                return None
            finally:
                self.waited_seconds += time.monotonic() - asked
            if isinstance(item, messages.KEEPALIVE):
                self._acknowledge(item)
            if not isinstance(item, str):
                return item
            self._failure = item
        raise LinkError(self._failure)

    def _acknowledge(self, keepalive: Message) -> None:
        self._line.send(llrp.encode(messages.KEEPALIVE_ACK(), keepalive.message_id))

    def _listen(self) -> None:
        splitter = llrp.Splitter(llrp.MAX_REPORT_BYTES)
        try:
            while data := self._line.receive():
                for whole in splitter.feed(data):
                    message = llrp.decode(whole)
                    if isinstance(message, messages.KEEPALIVE) and not self._following:
                        self._acknowledge(message)
                    else:
                        self._incoming.put(message)
            self._incoming.put(f"{self.name} closed the connection")
        except OSError as error:
            self._incoming.put(f"the connection to {self.name} was lost: {error.strerror}")
        except FrameError as error:
            self._incoming.put(f"{self.name} sent something that is not LLRP: {error}")
