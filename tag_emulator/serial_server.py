"""Serving a field as a board serves its tags, with the board's own responder."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tag_emulator.field.field import Field
from tag_emulator.firmware.bits import BitWriter
from tag_emulator.firmware.responder import RefusalError, Responder
from wire.bits import from_bytes
from wire.errors import InputError
from wire.limits import MAX_FRAME_BITS


class _ServedField:
    """A field in the place of a board's tags. No client can replace it."""

    frame_bytes = MAX_FRAME_BITS // 8

    def __init__(self, field: Field) -> None:
        self._field = field
        # It runs the rival protocols, and Roll and Recall; its receiver may be blind.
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
        raise RefusalError(b"U")

    def load(self, image: bytes) -> None:
        raise RefusalError(b"U")

    def lock(self, locks: int) -> None:
        raise RefusalError(b"U")


def serve(field: Field, read: Callable[[], bytes], write: Callable[[bytes], object]) -> None:
    """Answer one client after another, until `read` or `write` raises."""
    responder = Responder(_ServedField(field), lambda line: write(bytes(line)))
    while True:
        for byte in read():
            responder.feed(byte)


@contextmanager
def new_pty() -> Iterator[tuple[int, str]]:
    """The serving end's file descriptor, and the device that clients open."""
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
