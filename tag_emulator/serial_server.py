"""Serving an emulated field over a serial line, just as a board serves its own tags."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tag_emulator.field.field import Field
from tag_emulator.firmware.bits import BitWriter
from tag_emulator.firmware.responder import RequestError, Responder
from wire.bits import from_bytes
from wire.errors import InputError
from wire.limits import MAX_FRAME_BITS


class _ServedField:
    """Makes a field look like a board's tags to the responder, but refuses to replace them."""

    frame_bytes = MAX_FRAME_BITS // 8

    def __init__(self, field: Field) -> None:
        self._field = field
        # These bits say that the tags know TPS and ACS, and Roll and Recall. The top bit says that
        # collisions are not marked.
        self.abilities = 0b0110 if field.marks_collisions else 0b1110
        self.carrier, self.wait, self.seed = field.carrier, field.wait, field.seed

    def __len__(self) -> int:
        return len(self._field)

    def exchange(self, data: bytearray, bit_count: int) -> tuple[int, BitWriter]:
        reply = self._field.exchange(from_bytes(data[: (bit_count + 7) // 8], bit_count))
        if reply is None:
            return 0, BitWriter()
        heard = BitWriter(reply.bits.tobytes())
        heard.count = len(reply.bits)
        return 1 + reply.collided, heard

    def room(self, image_bytes: int) -> int:
        return 0

    def free_bytes(self) -> int:
        return 0

    def clear(self) -> None:
        raise RequestError(b"U")

    def load(self, image: bytes) -> None:
        raise RequestError(b"U")

    def lock(self, locks: int) -> None:
        raise RequestError(b"U")


def serve(field: Field, read: Callable[[], bytes], write: Callable[[bytes], object]) -> None:
    """Answer the requests of one client after another, until `read` or `write` raises."""
    responder = Responder(_ServedField(field), lambda line: write(bytes(line)))
    while True:
        for byte in read():
            responder.feed(byte)


@contextmanager
def new_pty() -> Iterator[tuple[int, str]]:
    """Open a pseudo-terminal, and yield the server's descriptor and the clients' device name."""
    if not hasattr(os, "openpty"):
        raise InputError("this system has no ptys; name a port: optc emulate TAGS --serial PORT")
    import tty

    ours, theirs = os.openpty()
    try:
        # Their end stays open here too, or ours would fail between two clients.
        tty.setraw(theirs)
        yield ours, os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)
