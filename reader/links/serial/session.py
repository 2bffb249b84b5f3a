"""Requests to a board, one at a time, each sent again until it is answered."""

import re
import secrets
import time
from contextlib import suppress

from reader.links.serial.port import SerialPort
from reader.result import Overhead
from wire.errors import LinkError
from wire.serial.messages import ANSWERED, MAGIC, REFUSED, VERSION, RequestKind, refusal_reason
from wire.serial.packets import Packet, PacketSplitter

DEFAULT_TIMEOUT_SECONDS = 5.0
_LEAST_PATIENCE_SECONDS = 0.05
_MOST_PATIENCE_SECONDS = 1.0
_LINE_BITS_A_BYTE = 10
_REMEMBERED_BYTES = 512


class NoFirmwareError(LinkError):
    """A hello went unanswered, and nothing shows that the board's program has failed."""


def _fresh_hello() -> Packet:
    """Make a random hello, with no byte that would stop a boot or command a REPL."""
    while True:
        body = MAGIC + VERSION + secrets.token_bytes(4)
        hello = Packet(RequestKind.HELLO, secrets.randbits(16), body)
        if not set(hello.encode()) & set(b"\1\2\3\4\5\6\t\r\n\x1b"):
            return hello


class SerialSession:
    """Numbered requests to one board, each sent again until it is answered or time runs out."""

    def __init__(self, port: SerialPort, timeout: float = DEFAULT_TIMEOUT_SECONDS) -> None:
        self.port = port
        self._timeout = timeout
        self._splitter = PacketSplitter()
        self._sequence = 0
        self._usual_seconds = _LEAST_PATIENCE_SECONDS  # a running mean of the round trip
        self._heard = b""  # the end of what came since the request, to explain a failure
        self._sent = self._received = self._frames = self._resends = 0

    @property
    def overhead(self) -> Overhead:
        """The bytes and packets that have crossed the cable in this session."""
        return Overhead(self._sent, self._received, self._frames, self._resends)

    def hello(self) -> bytes:
        """Start the session, and return the body of the board's answer.

        The numbering starts at random, so that a late answer from an earlier session does not fit.
        """
        return self._ask(_fresh_hello(), 0)

    def request(self, kind: RequestKind, body: bytes = b"", extra_seconds: float = 0) -> bytes:
        """Send a request, and return its answer's body. `extra_seconds` adds to the timeout."""
        return self._ask(Packet(kind, (self._sequence + 1) % 0x10000, body), extra_seconds)

    def leave(self) -> None:
        """End the program on a board of any version, which gives its REPL back."""
        self.hello()
        # A board that has left cannot repeat an answer that was lost.
        with suppress(LinkError):
            self.request(RequestKind.LEAVE)

    def _ask(self, request: Packet, extra_seconds: float) -> bytes:
        self._sequence, self._heard = request.sequence, b""
        line = request.encode()
        timeout = self._timeout + extra_seconds
        busy_seconds = extra_seconds + len(line) * _LINE_BITS_A_BYTE / self.port.baud
        patience = max(_LEAST_PATIENCE_SECONDS, 4 * self._usual_seconds)
        sent_at = time.monotonic()
        deadline = sent_at + timeout
        while True:
            self.port.write(line)
            self._sent += len(line)
            self._frames += 1
            patience = min(patience, _MOST_PATIENCE_SECONDS)
            if answer := self._await(request, min(deadline, sent_at + busy_seconds + patience)):
                break
            sent_at = time.monotonic()
            if sent_at >= deadline:
                raise self._unanswered(request, timeout)
            self._resends += 1
            patience *= 2
        self._usual_seconds += (time.monotonic() - sent_at - self._usual_seconds) / 8
        if answer.kind == REFUSED:
            raise LinkError(f"{self.port.url}: {refusal_reason(answer.body)}")
        return answer.body

    def _await(self, request: Packet, until: float) -> Packet | None:
        kinds = (request.kind | ANSWERED, REFUSED)
        while True:
            data = self.port.read()
            self._received += len(data)
            self._heard = (self._heard + data)[-_REMEMBERED_BYTES:]
            packets = self._splitter.feed(data)
            self._frames += len(packets)
            for packet in packets:
                if packet.sequence == request.sequence and packet.kind in kinds:
                    return packet
            if time.monotonic() >= until:
                return None

    def _unanswered(self, request: Packet, timeout: float) -> LinkError:
        url = self.port.url
        if crash := re.search(rb'File "[^\n]*\n(\w+Error[ -~]*)', self._heard):
            return LinkError(f"{url}: the board's program failed with {crash[1].decode()}")
        if request.kind != RequestKind.HELLO:
            return LinkError(
                f"{url}: the board stopped answering for {timeout:.1f} s; check its cable and power"
            )
        return NoFirmwareError(f"{url}: {self._why_no_hello(timeout)}")

    def _why_no_hello(self, timeout: float) -> str:
        if MAGIC + VERSION in self._heard or b">>>" in self._heard:
            return (
                "it echoes what is sent, as a board at its REPL does; "
                "reset it, or run `optc board install`"
            )
        if self._heard:
            return (
                f"it sent only noise for {timeout:g} s; "
                f"check --baud (now {self.port.baud}), and that this is the right port"
            )
        return (
            f"no answer in {timeout:g} s; check the port and --baud (now {self.port.baud}), "
            "that `optc board install` was run, and try --dtr or --no-dtr --no-rts"
        )
