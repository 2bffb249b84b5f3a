"""Answering a host's requests, each exactly once (docs/guides/boards.md)."""

from .packets import PacketReader, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from .bits import BitWriter

    class Tags(Protocol):
        """What is served: a board's own tags, or a field on a host."""

        abilities: int
        frame_bytes: int

        def __len__(self) -> int: ...
        def exchange(self, data: bytearray, bit_count: int) -> "tuple[int, BitWriter]": ...
        def carrier(self, on: bool) -> None: ...
        def wait(self, milliseconds: int) -> None: ...
        def seed(self, seed: int) -> None: ...
        def room(self, image_bytes: int) -> int: ...
        def free_bytes(self) -> int: ...
        def clear(self) -> None: ...
        def load(self, image: bytes) -> None: ...
        def lock(self, locks: int) -> None: ...


class RequestError(Exception):
    """A request is refused. The argument is M (malformed), F (full), L (long) or U (unloadable)."""


class Responder:
    """Carries out a host's requests. A repeated request gets the same answer, and no action."""

    def __init__(self, tags: "Tags", write: "Callable[[bytes | bytearray], object]") -> None:
        self.leaving = False
        self._tags = tags
        self._write = write
        self._reader = PacketReader()
        self._frame = bytearray(tags.frame_bytes)
        self._filled = 0
        self._unsent: bytes | bytearray = b""  # of a reply that is too long for one packet
        self._hello = b""  # the start of the packet that opened this session
        self._sequence = -2  # of the last request; nothing follows this one
        self._answer: bytes | bytearray = b""

    def feed(self, byte: int) -> bool:
        """Take a byte from the host, and tell whether it ended a request, which is answered."""
        try:
            packet = self._reader.feed(byte)
            if not packet:
                return False
            self._write(self._respond(packet))
        except MemoryError:
            # The reserve should rule this out. If not, give up the tags rather than the program.
            self._tags.clear()
            self._hello, self._sequence = b"", -2
        return True

    def _respond(self, packet: memoryview) -> "bytes | bytearray":
        kind, sequence, body = packet[0], packet[1] << 8 | packet[2], packet[3:]
        if kind == ord("H") and bytes(body[:4]) == b"optc":
            # A late copy of this session's hello must not wind the sequence back.
            if (hello := bytes(packet[:12])) != self._hello:
                self._hello, self._sequence, self._filled = hello, sequence, 0
            return encode(kind | 0x80, sequence, self._introduction())
        if sequence == self._sequence:
            return self._answer
        if self._sequence < 0 or sequence != self._sequence + 1 & 0xFFFF:
            return encode(0xFF, sequence, b"S")
        self._sequence, self._answer = sequence, b""  # which frees the last answer
        try:
            self._answer = encode(kind | 0x80, sequence, self._execute(kind, body))
        except RequestError as refusal:
            self._answer = encode(0xFF, sequence, refusal.args[0])
        return self._answer

    def _introduction(self) -> bytes:
        tags = self._tags
        abilities, limit = bytes((tags.abilities,)), tags.frame_bytes.to_bytes(2, "big")
        return b"1" + abilities + limit + len(tags).to_bytes(4, "big")

    def _execute(self, kind: int, body: memoryview) -> "bytes | bytearray":
        # Not chr(kind): MicroPython would keep each new letter on the heap for good.
        tags, size = self._tags, len(body)
        start, self._filled = self._filled, 0
        if kind == ord("N") and not size:
            return self._first_part(self._unsent)
        self._unsent = b""
        if kind == ord("F") and size and body[0] < 8:
            return self._first_part(self._exchange(8 * self._store(start, body[1:]) - body[0]))
        if kind == ord("R") and 1 <= size <= 2:
            room = tags.room(int.from_bytes(body, "big"))
            return room.to_bytes(2, "big") + tags.free_bytes().to_bytes(4, "big")
        if kind == ord("P"):
            self._filled = self._store(start, body)
        elif kind == ord("T"):
            tags.load(bytes(self._frame[: self._store(start, body)] if start else body))
        elif kind == ord("K") and size == 2 and body[0] < 4:
            tags.lock(body[0] << 8 | body[1])
        elif kind == ord("S") and size == 4:
            tags.seed(int.from_bytes(body, "big"))
        elif kind == ord("W") and size == 4:
            tags.wait(int.from_bytes(body, "big"))
        elif kind == ord("C") and size == 1:
            tags.carrier(body[0] != 0)
        elif kind == ord("X") and not size:
            tags.clear()
        elif kind == ord("L") and not size:
            self.leaving = True
        else:
            raise RequestError(b"M")
        return b""

    def _first_part(self, answer: "bytes | bytearray") -> "bytes | bytearray":
        """Return as much of an answer as one packet holds, and keep the rest for later."""
        if len(answer) < 192:
            self._unsent = b""
            return answer
        self._unsent = answer[192:]
        return answer[:192]

    def _store(self, start: int, part: memoryview) -> int:
        end = start + len(part)
        if end > len(self._frame):
            raise RequestError(b"L")
        self._frame[start:end] = part
        return end

    def _exchange(self, bit_count: int) -> "bytes | bytearray":
        if bit_count < 0:
            raise RequestError(b"M")
        count, heard = self._tags.exchange(self._frame, bit_count)
        return bytearray((count > 1, -heard.count & 7)) + heard.data if count else b""
