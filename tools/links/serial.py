"""Connecting to a board on a serial port, and serving emulated tags on one."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

from reader.links.serial.lines import SerialLines
from reader.links.serial.link import SerialLink
from reader.links.serial.port import SerialPort
from reader.links.serial.session import DEFAULT_TIMEOUT_SECONDS, NoFirmwareError, SerialSession
from tag_emulator.field.field import Field
from tag_emulator.serial_server import new_pty, serve
from tools.links.options import LinkOptions, scheme_of
from wire.errors import InputError, LinkError

# A port is asked in the other protocol only after a whole timeout, so its board has long started.
_OTHER_PROTOCOL_SECONDS = 1.0


def open_port(url: str, options: LinkOptions) -> SerialPort:
    """Open a serial port with the baud rate, DTR, RTS and timeout of `options`."""
    timeout = options.timeout or DEFAULT_TIMEOUT_SECONDS
    return SerialPort(
        url, baud=options.baud, dtr=options.dtr, rts=options.rts, write_timeout=timeout
    )


def open_session(url: str, options: LinkOptions) -> SerialSession:
    """Open a port for the packets of the MicroPython firmware, and send nothing yet."""
    if scheme_of(url) == "line":
        raise InputError(
            f"{url}: this is for MicroPython boards; check a board that speaks lines with "
            f"`optc conformance --sampling --link {url}`"
        )
    return SerialSession(open_port(url, options), options.timeout or DEFAULT_TIMEOUT_SECONDS)


def connect(url: str, options: LinkOptions) -> SerialLink:
    """Open a serial port to a MicroPython board or a served field, and return the link.

    The other end is greeted, but its tags are left as they are.
    """
    session = open_session(url, options)
    try:
        with _explaining_lines(session.port, f"use --link line:{url}"):
            return SerialLink(session)
    except BaseException:
        session.port.close()
        raise


def leave(url: str, options: LinkOptions) -> None:
    """Stop the firmware on a MicroPython board, which gives the board's REPL back."""
    session = open_session(url, options)
    with closing(session.port), _explaining_lines(session.port, "it has no REPL to go back to"):
        session.leave()


@contextmanager
def _explaining_lines(port: SerialPort, advice: str) -> Iterator[None]:
    """If a hello goes unanswered because the board speaks lines, say so and give this advice."""
    try:
        yield
    except NoFirmwareError:
        if speaks_lines(port):
            raise LinkError(
                f"{port.url}: it speaks lines of text, as the C tag does; {advice}"
            ) from None
        raise


def speaks_lines(port: SerialPort) -> bool:
    """Return whether the board on this port answers as a `line:` board does."""
    try:
        SerialLines(port, _OTHER_PROTOCOL_SECONDS).greet()
    except LinkError:
        return False
    return True


def speaks_packets(port: SerialPort) -> bool:
    """Return whether the board on this port answers as the MicroPython firmware does."""
    try:
        SerialSession(port, _OTHER_PROTOCOL_SECONDS).hello()
    except LinkError:
        return False
    return True


def serve_serial(
    field: Field, port: str | None, baud: int, announce: Callable[[str], None]
) -> None:
    """Serve one client after another until interrupted, on a new pty if no port is named."""
    if port is None:
        with new_pty() as (descriptor, device):
            announce(device)
            serve(field, partial(os.read, descriptor, 4096), partial(os.write, descriptor))
    else:
        with closing(SerialPort(port, baud=baud)) as opened:
            announce(port)
            serve(field, opened.read, opened.write)
