"""A serial port whose every failure is a LinkError that says what to do."""

import errno
import os
import re

import serial

from wire.errors import InputError, LinkError

_POLL_SECONDS = 0.02  # set once, because a change of timeout reconfigures the port
_MAX_BAUD = 100_000_000

_IN_USE = "another program is using the port"
_OPEN_FAILURES: dict[int | None, str] = {
    errno.ENOENT: "there is no such port; `python -m serial.tools.list_ports` lists them",
    errno.EACCES: "permission denied; on Linux, join the group that owns the port (often dialout)",
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,
}


def _why_not_opened(url: str, error: Exception) -> str:
    if os.path.isfile(url) and os.access(url, os.X_OK):
        return f"it is a program, not a serial port; use --link exec:{url}"
    if getattr(error, "errno", None) == errno.ENOENT and re.match(r"\w{2,}:|loopback$", url):
        return (
            "there is no such port. A link is one of loopback, PORT, line:PORT, exec:COMMAND, "
            "hdl:FILE.toml and llrp://HOST, where PORT is a device or a pyserial URL"
        )
    # Windows denies access to a port that is open elsewhere, and pyserial passes on only text.
    if os.name == "nt" and "PermissionError" in str(error):
        return _IN_USE
    return _OPEN_FAILURES.get(getattr(error, "errno", None), f"cannot be opened: {error}")


class SerialPort:
    """An open serial port, where `url` is a device or any pyserial URL.

    `dtr` and `rts` are set before the port opens. None leaves that signal as pyserial sets it.
    """

    def __init__(
        self,
        url: str,
        *,
        baud: int = 115200,
        dtr: bool | None = None,
        rts: bool | None = None,
        write_timeout: float | None = None,
    ) -> None:
        if not 1 <= baud <= _MAX_BAUD:
            raise InputError(f"--baud must be from 1 to {_MAX_BAUD:,}, not {baud}")
        self.url, self.baud = url, baud
        try:
            self.device = port = serial.serial_for_url(
                url, baud, timeout=_POLL_SECONDS, exclusive=True, do_not_open=True
            )
            if not url.lower().startswith("rfc2217://"):  # which has no such setting
                port.write_timeout = write_timeout
            # Before opening, since a pulse on these lines resets some boards.
            if dtr is not None:
                port.dtr = dtr
            if rts is not None:
                port.rts = rts
            port.open()
        except Exception as error:  # pyserial's URL handlers raise all kinds
            raise LinkError(f"{url}: {_why_not_opened(url, error)}") from None

    def read(self, *, wait: bool = True) -> bytes:
        """Return the bytes that have arrived. With `wait`, give the first up to 20 ms to come."""
        try:
            count = self.device.in_waiting or int(wait)
            return self.device.read(count) if count else b""
        except OSError as error:
            raise self._lost(error) from None

    def write(self, data: bytes) -> None:
        """Send bytes."""
        try:
            self.device.write(data)
        except OSError as error:
            raise self._lost(error) from None

    def close(self) -> None:
        """Close the port."""
        self.device.close()

    def _lost(self, error: OSError) -> LinkError:
        return LinkError(f"{self.url}: the connection was lost; is the cable in? ({error})")
