"""The bytes to and from a reader: TCP, or TLS over it."""

import re
import socket
import ssl
import threading
from base64 import b64decode
from contextlib import suppress
from pathlib import Path

from wire.errors import InputError, LinkError

TRY_TLS = "If it has secure LLRP on, as Zebra's readers do from the start, use llrps://"
_CHUNK_BYTES = 1 << 16
_PEM_BODY = re.compile(
    r"^-----BEGIN CERTIFICATE-----$([^-]*)^-----END CERTIFICATE-----", re.MULTILINE
)
_WRONG_NAME = (62, 64)  # OpenSSL's X509_V_ERR_HOSTNAME_MISMATCH and _IP_ADDRESS_MISMATCH


class Trust:
    """The certificates that TLS trusts: those of a file, or else the system's authorities.

    A reader must be called by a name that its certificate lists, unless the file holds that very
    certificate: one that a reader has signed itself seldom lists its address.
    """

    def __init__(self, ca_file: Path | None) -> None:
        try:
            self._context = ssl.create_default_context(cafile=ca_file)
            text = Path(ca_file).read_text("latin-1") if ca_file else ""
        except OSError as error:
            reason = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else None
            raise InputError(f"--ca-file {ca_file}: {reason or error.strerror}") from None
        self.certificates = {b64decode(body) for body in _PEM_BODY.findall(text)}
        # So that FILE may be the reader's own certificate, whoever signed it.
        self._context.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN

    def wrap(
        self, inbound: ssl.MemoryBIO, outbound: ssl.MemoryBIO, name: str | None
    ) -> ssl.SSLObject:
        """Return a TLS client on these buffers. A `name` of None skips the host name check."""
        self._context.check_hostname = name is not None
        return self._context.wrap_bio(inbound, outbound, server_hostname=name)


class Line:
    """A TCP connection to a reader, with or without TLS.

    One thread may receive while others send. An SSLSocket would not allow that, so TLS runs on
    memory buffers.
    """

    def __init__(self, host: str, port: int, timeout: float, tls: Trust | None) -> None:
        self.name = f"the reader at {host} port {port}"
        self.hint = "" if tls else f". {TRY_TLS}"
        self._sending, self._ciphering = threading.Lock(), threading.Lock()
        error = self._open(host, port, timeout, tls, host)
        misnamed = getattr(error, "verify_code", None) in _WRONG_NAME
        if tls and tls.certificates and misnamed and not self._open(host, port, timeout, tls, None):
            if self._tls and self._tls.getpeercert(binary_form=True) in tls.certificates:
                return
            self.close()
        if error:
            raise LinkError(self._tls_failure(error))

    def _open(
        self, host: str, port: int, timeout: float, tls: Trust | None, name: str | None
    ) -> OSError | None:
        """Connect, and return the error of the TLS handshake, or None if there was none."""
        try:
            self._socket = socket.create_connection((host, port), timeout)
        except (OSError, UnicodeError) as error:
            raise LinkError(
                f"cannot connect to {self.name}: {getattr(error, 'strerror', None) or error}. "
                f"Check the address, and that the reader has LLRP switched on{self.hint}"
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._inbound, self._outbound = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = tls and tls.wrap(self._inbound, self._outbound, name)
        try:
            self._shake_hands()
        except OSError as error:
            self._socket.close()
            return error
        return None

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
                f"the certificate of {self.name} is not trusted: {error.verify_message.rstrip('.')}"
                ". Give it with --ca-file; or give its authority's, and use a name that it lists"
            )
        reason = getattr(error, "reason", None) or error
        return f"{self.name} did not agree on TLS ({reason}). If secure LLRP is off, use llrp://"

    def send(self, data: bytes) -> None:
        """Send bytes to the reader. A dead line is reported by `receive`, not here."""
        # The receiver reports a dead line, after whatever arrived before it died.
        with self._sending, suppress(OSError):
            if self._tls:
                with self._ciphering:
                    self._tls.write(data)
                    data = self._outbound.read()
            self._socket.sendall(data)

    def receive(self) -> bytes:
        """Wait for bytes for as long as it takes. Return b"" once the reader has closed."""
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
        """End the connection, which wakes any thread that waits in `receive`."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()
