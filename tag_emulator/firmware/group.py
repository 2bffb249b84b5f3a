"""Several tags behind one antenna, as a board hosts them."""

from . import frames
from .bits import BitWriter
from .states import UNPOWERED_PERSISTENCE_MS
from .tag import Gen2Tag


class TagGroup:
    """Tags that all hear the same frames, and share one carrier and one clock."""

    def __init__(self) -> None:
        self.tags: list[Gen2Tag] = []
        self.powered = True
        self.unpowered_ms = 0

    def exchange(self, data: "bytes | bytearray", bit_count: int) -> "tuple[int, BitWriter]":
        """Give a frame to every tag, and return how many replied and the OR of their replies."""
        frame = frames.parse(data, bit_count)
        count, heard = 0, BitWriter()
        if frame is None or not self.powered:
            return count, heard
        for tag in self.tags:
            reply = tag.receive(frame)
            if reply is not None:
                count += 1
                if reply.count > heard.count:
                    heard, reply = reply, heard
                for index, byte in enumerate(reply.data):
                    heard.data[index] |= byte
        return count, heard

    def carrier(self, on: bool) -> None:
        if on and not self.powered:
            for tag in self.tags:
                tag.power_up(self.unpowered_ms)
            self.unpowered_ms = 0
        self.powered = on

    def wait(self, milliseconds: int) -> None:
        if not self.powered:
            self.unpowered_ms = min(self.unpowered_ms + milliseconds, UNPOWERED_PERSISTENCE_MS)
        for tag in self.tags:
            tag.wait(milliseconds)

    def lock(self, locks: int) -> None:
        for tag in self.tags:
            tag.locks |= locks

    def seed(self, seed: int) -> None:
        for tag in self.tags:
            tag.seed(seed)
