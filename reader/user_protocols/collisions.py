"""Whether a reader side relies on the bits of a collision, which no radio would give it."""

from collections.abc import Callable, Generator, Iterator
from typing import Any

from reader.rounds.reader_side import Records
from wire.bits import Bits
from wire.framing.frame import Frame
from wire.link import Reply

Steps = Generator[Frame, Reply | None, None]


class Transcript:
    """What a reader side sent and heard, so that it can be run again without the tags."""

    def __init__(self) -> None:
        self.exchanges: list[tuple[Bits, Reply | None]] = []
        self.collision_was_read = False

    def add(self, frame: Frame, reply: Reply | None) -> Reply | None:
        """The reply to hand on: an object of its own, whatever the link returns."""
        self.exchanges.append((frame.bits, reply))
        if reply and reply.collided:
            collision = _Collision(*reply)
            collision.read = self._note_reading
            return collision
        return reply and Reply(*reply)

    def _note_reading(self) -> None:
        self.collision_was_read = True

    def repeats_with_other_bits(self, steps: Steps, records: Records) -> bool:
        """Whether `steps` send the same frames if every bit of every collision is inverted."""
        heard = None
        for sent, reply in self.exchanges:
            if steps.send(heard).bits != sent:
                return False
            heard = reply and Reply(~reply.bits if reply.collided else reply.bits, reply.collided)
            if heard:
                records.unclaimed[id(heard)] = heard
        try:
            steps.send(heard)
        except StopIteration:
            return True
        return False


class _Collision(Reply):
    """A reply that tells when its bits are looked at."""

    read: Callable[[], None]

    @property
    def bits(self) -> Bits:
        bits: Bits = self[0]
        return bits

    def __getitem__(self, index: Any) -> Any:
        self.read()
        return tuple.__getitem__(self, index)

    def __iter__(self) -> Iterator[Any]:
        self.read()
        return tuple.__iter__(self)
