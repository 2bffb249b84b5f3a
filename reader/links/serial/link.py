"""The link to one board, or to a field that is served like one."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from reader.links.serial.session import SerialSession
from reader.result import Overhead
from wire.bits import Bits
from wire.errors import LinkError
from wire.limits import MAX_FRAME_BITS
from wire.link import Link, Reply
from wire.serial.messages import (
    RequestKind,
    Room,
    frame_requests,
    parse_hello,
    parse_reply,
    parse_room,
    tag_requests,
)
from wire.serial.packets import MAX_BODY_BYTES
from wire.tags.images import USER_START_BYTES

_Parsed = TypeVar("_Parsed")

# A board's tags read a frame in turn, so a full board is given longer over a long frame.
_SECONDS_A_TAG_AND_BIT = 100e-6
_USUAL_IMAGE_BYTES = USER_START_BYTES + 6  # a category ID, and two words of information


class SerialLink(Link):
    """The link to one MicroPython board, or to one field that `optc emulate --serial` serves.

    Making the link greets the board, and leaves its tags as they are.
    """

    def __init__(self, session: SerialSession) -> None:
        self._session = session
        self.url = session.port.url
        self.hello = self._parsed(parse_hello, session.hello())
        self.runs_rivals = self.hello.runs_rivals
        self.runs_rolls = self.hello.runs_rolls
        self.marks_collisions = self.hello.marks_collisions
        self.tag_count = self.hello.tag_count

    @property
    def overhead(self) -> Overhead:
        """The bytes and packets that have crossed the cable since the port was opened."""
        return self._session.overhead

    def exchange(self, frame: Bits) -> Reply | None:
        """Send a frame to the board's tags, and return their reply, or None for silence."""
        if len(frame) > self.hello.max_frame_bits:
            raise LinkError(
                f"{self.url}: a frame of {len(frame):,} bits is past this board's limit of "
                f"{self.hello.max_frame_bits:,}; try a smaller -c"
            )
        work = len(frame) * self.tag_count if self.hello.loadable else 0
        for kind, body in frame_requests(frame):
            answer = self._session.request(kind, body, work * _SECONDS_A_TAG_AND_BIT)
        part = answer
        while len(part) == MAX_BODY_BYTES:
            if 8 * len(answer) > MAX_FRAME_BITS:
                raise LinkError(f"{self.url}: its reply is longer than {MAX_FRAME_BITS:,} bits")
            answer += (part := self._session.request(RequestKind.NEXT))
        return self._parsed(parse_reply, answer)

    def carrier(self, on: bool) -> None:
        """Power the board's tags, or stop powering them."""
        self._session.request(RequestKind.CARRIER, bytes([on]))

    def wait(self, milliseconds: int) -> None:
        """Tell the board's tags that this much time has passed. No real time is spent."""
        # No flag lasts for the 49 days that this holds.
        self._session.request(RequestKind.WAIT, min(milliseconds, 0xFFFFFFFF).to_bytes(4))

    def seed(self, seed: int) -> None:
        """Restart the tags' random numbers from a 32-bit seed."""
        self._session.request(RequestKind.SEED, seed.to_bytes(4))

    def room(self, image_bytes: int = _USUAL_IMAGE_BYTES) -> Room:
        """Ask how many tags with this much memory the board can hold, and how much heap is free."""
        size = image_bytes.to_bytes(1 if image_bytes < 256 else 2)
        return self._parsed(parse_room, self._session.request(RequestKind.ROOM, size))

    def load(self, images: Iterable[bytes], locks: int = 0) -> None:
        """Replace the board's tags."""
        self._session.request(RequestKind.CLEAR)
        self.tag_count = 0
        for image in images:
            for kind, body in tag_requests(image):
                self._session.request(kind, body)
            self.tag_count += 1
        if locks:
            self._session.request(RequestKind.LOCK, locks.to_bytes(2))

    def close(self) -> None:
        """Close the port."""
        self._session.port.close()

    def _parsed(self, parse: Callable[[bytes], _Parsed], body: bytes) -> _Parsed:
        try:
            return parse(body)
        except LinkError as error:
            raise LinkError(f"{self.url}: {error}") from None
