"""The bytes to and from a reader: TCP, or TLS over it."""

import socket
import ssl
import threading
from contextlib import suppress
from pathlib import Path

from wire.errors import InputError, LinkError

TRY_TLS = "If it has secure LLRP on, as Zebra's readers do from the start, use llrps://"
_CHUNK_BYTES = 1 << 16


def tls_context(ca_file: Path | None) -> ssl.SSLContext:
    """It verifies the reader's certificate and name, against the system's authorities if None."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        reason = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else None
        raise InputError(f"--ca-file {ca_file}: {reason or error.strerror}") from None
    # So that FILE may be the reader's own certificate, whoever signed it.
    context.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


class Line:
    """One thread may receive while others send. An SSLSocket would not allow that."""

    def __init__(self, host: str, port: int, timeout: float, tls: ssl.SSLContext | None) -> None:
        self.name = f"the reader at {host} port {port}"
        self.hint = "" if tls else f". {TRY_TLS}"
        try:
            self._socket = socket.create_connection((host, port), timeout)
        except (OSError, UnicodeError) as error:
            raise LinkError(
                f"cannot connect to {self.name}: {getattr(error, 'strerror', None) or error}. "
                f"Check the address, and that the reader has LLRP switched on{self.hint}"
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._sending, self._ciphering = threading.Lock(), threading.Lock()
        self._inbound, self._outbound = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = tls and tls.wrap_bio(self._inbound, self._outbound, server_hostname=host)
        try:
            self._shake_hands()
        except OSError as error:
            self._socket.close()
            raise LinkError(self._tls_failure(error)) from None

    def _shake_hands(self) -> None:
        while self._tls:
            try:
                self._tls.do_handshake()
            except ssl.SSLWantReadError:
                self._socket.sendall(self._outbound.read())
                if not self._inbound.write(self._socket.recv(_CHUNK_BYTES)):
                    self._inbound.write_eof()
            else:
                self._socket.sendall(self._outbound.read())
                return

    def _tls_failure(self, error: OSError) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"the certificate of {self.name} is not trusted: {error.verify_message}. Give it, "
                "or its authority's, with --ca-file, and call the reader by a name that it lists"
            )
        reason = getattr(error, "reason", None) or error
        return f"{self.name} did not agree on TLS ({reason}). If secure LLRP is off, use llrp://"

    def send(self, data: bytes) -> None:
        # The receiver reports a dead line, after whatever arrived before it died.
        with self._sending, suppress(OSError):
            if self._tls:
                with self._ciphering:
                    self._tls.write(data)
                    data = self._outbound.read()
            self._socket.sendall(data)

    def receive(self) -> bytes:
        """Waits for as long as it takes. Empty once the other end has closed."""
        while self._tls:
            with self._ciphering, suppress(ssl.SSLWantReadError):
                return self._tls.read(_CHUNK_BYTES)
            if not (data := self._receive()):
                return b""
            with self._ciphering:
                self._inbound.write(data)
        return self._receive()

    def _receive(self) -> bytes:
        while True:
            try:
                return self._socket.recv(_CHUNK_BYTES)
            except TimeoutError as error:
                if error.errno:  # the line's own timeout, not the socket's, which is for sending
                    raise

    def shut_down(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()
