"""The emulated reader on a TCP port, for one client at a time."""

import socket
import ssl
import time
from contextlib import suppress
from select import select
from typing import Self

from tag_emulator.llrp.device import Device
from tag_emulator.llrp.models import Model
from tag_emulator.llrp.radio import Radio
from wire.errors import LinkError

_POLL_SECONDS = 0.05
_BURST_SECONDS = 0.01  # of work on the air, between polls of the sockets
_SEND_SECONDS = 10  # a client that reads nothing for this long is dropped
_HANDSHAKE_SECONDS = 2
_RECEIVE_BYTES = 1 << 14  # a whole TLS record, so that none of it waits unseen by `select`
_READS_A_TURN = 64


class Server:
    """Listens on a TCP port, and connects one client at a time to an emulated reader."""

    def __init__(
        self, radio: Radio, model: Model, host: str, port: int, tls: ssl.SSLContext | None = None
    ) -> None:
        self._tls = tls
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
            raise LinkError(f"cannot listen on {host} port {port}: {error}") from None
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        place = f"[{host}]" if ":" in host else host
        self.url = f"{'llrps' if tls else 'llrp'}://{place}:{self.port}"
        self._origin = time.monotonic()
        self._device = Device(radio, model, time.time() * 1e6)
        self._client: socket.socket | None = None
        self._stopping = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._device.hang_up()
        self._flush()
        self._listener.close()

    def stop(self) -> None:
        """Make `serve` return. Another thread may call this."""
        self._stopping = True

    def serve(self) -> None:
        """Serve clients until Ctrl-C, or until `stop` is called."""
        while not self._stopping:
            sockets = [self._listener, self._client] if self._client else [self._listener]
            wait = min(_POLL_SECONDS, max(0.0, self._device.due - self._now()))
            ready, _, _ = select(sockets, [], [], wait)
            # The client first: one that has just left must not make the next one unwelcome.
            self._read()
            if self._listener in ready:
                self._accept()
            until = self._now() + _BURST_SECONDS
            while self._device.due <= (now := self._now()) < until:
                self._device.step(now)
                self._device.discount(self._now())
            self._flush()

    def _now(self) -> float:
        return time.monotonic() - self._origin

    def _accept(self) -> None:
        with suppress(OSError):
            newcomer, _ = self._listener.accept()
            if self._tls:
                newcomer.settimeout(_HANDSHAKE_SECONDS)
                newcomer = self._tls.wrap_socket(newcomer, server_side=True)
            newcomer.settimeout(_SEND_SECONDS)
            if self._client:
                with newcomer:
                    newcomer.sendall(self._device.turn_away())
            else:
                newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client = newcomer
                self._device.connect(self._now())
                self._flush()

    def _read(self) -> None:
        for _ in range(_READS_A_TURN):
            if self._client is None or not select([self._client], [], [], 0)[0]:
                return
            try:
                data = self._client.recv(_RECEIVE_BYTES)
            except OSError:
                data = b""
            if data:
                self._device.receive(data, self._now())
                self._device.discount(self._now())
            else:
                self._device.connected = False
            self._flush()

    def _flush(self) -> None:
        if self._client is None:
            return
        try:
            if data := self._device.outbox.take():
                self._client.sendall(data)
        except OSError:
            self._device.connected = False
        if not self._device.connected:
            self._client.close()
            self._client = None
