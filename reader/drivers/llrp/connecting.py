"""Opening a session on a reader, and cleaning up after it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from reader.drivers.llrp.capabilities import RadioSettings
from reader.drivers.llrp.session import Session
from reader.drivers.llrp.setup import Setup
from reader.drivers.llrp.transport.connection import Connection
from reader.drivers.llrp.transport.transport import Transport
from wire.errors import LinkError
from wire.llrp import messages

_CLEAN_UP_SECONDS = 2.0


@contextmanager
def connect(
    transport: Transport, radio: RadioSettings, *, timeout: float, take_over: bool
) -> Iterator[Session]:
    """Prepare the reader at the other end of `transport`, and yield a session on it.

    However the block ends, our specs are deleted and the reader's settings are put back.
    """
    connection = Connection(transport, timeout)
    setup = session = None
    try:
        setup = Setup(connection)
        setup.borrow(radio, take_over=take_over)
        yield (session := Session(connection, setup, radio))
    finally:
        connection.timeout = min(timeout, _CLEAN_UP_SECONDS)
        try:
            # If the line is dead, the next run finds what is left by its IDs.
            with suppress(LinkError):
                if setup:
                    connection.exchange(*(session.undoing() if session else ()), *setup.undoing)
                    connection.exchange(messages.CLOSE_CONNECTION())
        finally:
            connection.close()
