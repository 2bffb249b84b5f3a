"""What serial packets say (docs/guides/boards.md): a host's requests, and a board's answers."""

from collections.abc import Iterator
from enum import IntEnum
from struct import Struct
from typing import NamedTuple

from wire.bits import Bits, from_bytes
from wire.errors import LinkError
from wire.link import Reply
from wire.serial.packets import MAX_BODY_BYTES

VERSION = b"1"
MAGIC = b"optc"
ANSWERED = 0x80  # added to the request's kind
REFUSED = 0xFF

_HELLO = Struct(">cBHI")
_ROOM = Struct(">HI")
_REFUSALS = {
    b"S": "it has restarted, or another program has taken it over",
    b"M": "it does not understand the request",
    b"F": "it has no room for another tag",
    b"L": "the frame is too long for it",
    b"U": "it serves a field of its own, which cannot be replaced",
}


class RequestKind(IntEnum):
    """The kinds of request that a host sends, each of which is one letter."""

    HELLO = ord("H")
    ROOM = ord("R")
    CLEAR = ord("X")
    TAG = ord("T")
    LOCK = ord("K")
    SEED = ord("S")
    CARRIER = ord("C")
    WAIT = ord("W")
    PART = ord("P")
    FRAME = ord("F")
    NEXT = ord("N")
    LEAVE = ord("L")


class Hello(NamedTuple):
    """What a board, or a field that `optc emulate` serves, says about itself.

    Attributes:
        loadable: Whether the host can replace the tags. That is true of a board only.
        runs_rivals: Whether the tags know TPS and ACS.
        max_frame_bits: The length of the longest frame that it can take.
        tag_count: How many tags it holds now.
        runs_rolls: Whether the tags know Roll and Recall.
        marks_collisions: Whether it says when replies collided.
        holds_any_tag: If false, it holds only unlocked tags with 96-bit EPCs and up to 65 User
            words.
    """

    loadable: bool
    runs_rivals: bool
    max_frame_bits: int
    tag_count: int
    runs_rolls: bool = False
    marks_collisions: bool = True
    holds_any_tag: bool = False


class Room(NamedTuple):
    """How many tags of a given size a board can hold, and how much of its heap is free now."""

    tags: int
    free_bytes: int


def _require(sound: bool, request: RequestKind, body: bytes) -> None:
    if not sound:
        raise LinkError(f"its answer to {request.name.lower()} is malformed: {body.hex()!r}")


def parse_hello(body: bytes) -> Hello:
    """Parse the answer to HELLO, or raise LinkError if it is malformed or of another version."""
    # Every version starts its answer with its number, whatever follows.
    if body[:1] != VERSION:
        raise LinkError(
            f"it speaks version {body[:1].decode('latin-1')!r} of the serial framing, and this "
            f"optc speaks {VERSION.decode()!r}; install the same optc at both ends"
        )
    _require(len(body) == _HELLO.size, RequestKind.HELLO, body)
    _, abilities, frame_bytes, tag_count = _HELLO.unpack(body)
    loadable, rivals, rolls, blind, any_tag = (bool(abilities >> bit & 1) for bit in range(5))
    return Hello(loadable, rivals, 8 * frame_bytes, tag_count, rolls, not blind, any_tag)


def parse_room(body: bytes) -> Room:
    _require(len(body) == _ROOM.size, RequestKind.ROOM, body)
    return Room(*_ROOM.unpack(body))


def _in_parts(kind: RequestKind, head: bytes, data: bytes) -> Iterator[tuple[RequestKind, bytes]]:
    while len(head) + len(data) > MAX_BODY_BYTES:
        yield RequestKind.PART, data[:MAX_BODY_BYTES]
        data = data[MAX_BODY_BYTES:]
    yield kind, head + data


def frame_requests(frame: Bits) -> Iterator[tuple[RequestKind, bytes]]:
    """Yield the requests that send an air frame. A long frame starts with PART requests."""
    return _in_parts(RequestKind.FRAME, bytes([-len(frame) % 8]), frame.tobytes())


def tag_requests(image: bytes) -> Iterator[tuple[RequestKind, bytes]]:
    """Yield the requests that add a tag to a board. A long image starts with PART requests."""
    return _in_parts(RequestKind.TAG, b"", image)


def parse_reply(body: bytes) -> Reply | None:
    """Parse the answer to FRAME, which is the tags' reply, or None for silence."""
    if not body:
        return None
    _require(len(body) > 2 and body[0] < 2 and body[1] < 8, RequestKind.FRAME, body)
    collided, padding, data = body[0], body[1], body[2:]
    return Reply(from_bytes(data, 8 * len(data) - padding), bool(collided))


def refusal_reason(body: bytes) -> str:
    """Put a board's one-letter refusal into words."""
    return _REFUSALS.get(body, f"it refuses for an unknown reason, {body.hex()!r}")
