"""What the client is handed to reach a reader: a way for messages, and the host's clock."""

import threading
import time
from abc import ABC, abstractmethod
from queue import Empty, SimpleQueue

from reader.drivers.llrp.transport.line import Line
from wire import llrp
from wire.errors import FrameError, LinkError
from wire.llrp import Message, messages


class Transport(ABC):
    """Carries messages to and from one reader, and tells the time.

    The client reads no other clock, so a transport on virtual time makes a whole job repeatable.

    Attributes:
        name: The reader, as error messages call it.
        hint: Advice to append to an error if the reader never greets us.
        answers_keepalives: Whether a keepalive is acknowledged as it arrives. If not, it waits
            its turn among the other messages.
    """

    def __init__(self, name: str, hint: str = "") -> None:
        self.name, self.hint = name, hint
        self.answers_keepalives = True
        self._splitter = llrp.Splitter(llrp.MAX_REPORT_BYTES)
        self._incoming: SimpleQueue[Message | LinkError] = SimpleQueue()
        self._failure: LinkError | None = None

    @abstractmethod
    def now(self) -> float:
        """Return the host's time, in seconds from any origin."""

    @abstractmethod
    def send(self, data: bytes) -> None:
        """Send bytes to the reader. A dead line is reported by `receive`, not here."""

    @abstractmethod
    def close(self) -> None:
        """Hang up."""

    @abstractmethod
    def _wait(self, seconds: float) -> Message | LinkError | None:
        """Take the next item from `_incoming`, waiting for it no longer than `seconds`."""

    def receive(self, seconds: float) -> Message | None:
        """Return the next message, or None if none arrives within `seconds`.

        Raises:
            LinkError: The line is dead, and every message from before that has been returned.
        """
        if self._failure is None:
            if not isinstance(item := self._wait(max(0, seconds)), LinkError):
                return item
            self._failure = item
        raise LinkError(*self._failure.args)

    def acknowledge(self, keepalive: Message) -> None:
        """Answer a keepalive from the reader."""
        self.send(llrp.encode(messages.KEEPALIVE_ACK(), keepalive.message_id))

    def _take_in(self, data: bytes) -> bool:
        """Queue the messages in bytes from the reader, and return whether the line lives on."""
        try:
            for message in map(llrp.decode, self._splitter.feed(data)):
                if isinstance(message, messages.KEEPALIVE) and self.answers_keepalives:
                    self.acknowledge(message)
                else:
                    self._incoming.put(message)
        except FrameError as error:
            self._incoming.put(LinkError(f"{self.name} sent something that is not LLRP: {error}"))
            return False
        if not data:
            self._incoming.put(LinkError(f"{self.name} closed the connection"))
        return bool(data)


class NetworkTransport(Transport):
    """A transport over TCP or TLS, in real time.

    A thread listens, so keepalives are answered while the caller plans or asks its user.
    """

    def __init__(self, line: Line) -> None:
        super().__init__(line.name, line.hint)
        self._line = line
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def now(self) -> float:
        return time.monotonic()

    def send(self, data: bytes) -> None:
        self._line.send(data)

    def close(self) -> None:
        self._line.shut_down()
        self._listener.join(timeout=2)
        self._line.close()

    def _wait(self, seconds: float) -> Message | LinkError | None:
        try:
            return self._incoming.get(timeout=seconds)
        except Empty:
            return None

    def _listen(self) -> None:
        try:
            while self._take_in(self._line.receive()):
                pass
        except OSError as error:
            lost = f"the connection to {self.name} was lost: {error.strerror}"
            self._incoming.put(LinkError(lost))
