"""The serial framing (docs/guides/boards.md): packets with a CRC, in COBS, between zero bytes."""

from binascii import crc_hqx
from typing import NamedTuple

from cobs import cobs

from wire.errors import FrameError

MAX_BODY_BYTES = 192  # holds a usual tag or reply, and fits a small board's input buffer
_HEADER_BYTES = 3
_CRC_BYTES = 2
_MAX_STUFFED_BYTES = 1 + _HEADER_BYTES + MAX_BODY_BYTES + _CRC_BYTES
_DELIMITER = b"\0"
_USB_PACKET_BYTES = 64


def _crc(data: bytes) -> bytes:
    return (crc_hqx(data, 0xFFFF) ^ 0xFFFF).to_bytes(_CRC_BYTES)


class Packet(NamedTuple):
    """One request or answer. An answer repeats the sequence number of its request."""

    kind: int
    sequence: int
    body: bytes = b""

    def encode(self) -> bytes:
        """Return the bytes that carry this packet on the line."""
        if len(self.body) > MAX_BODY_BYTES:
            raise FrameError(f"a serial packet holds {MAX_BODY_BYTES} bytes, not {len(self.body)}")
        data = bytes([self.kind]) + self.sequence.to_bytes(2) + self.body
        # The first delimiter cuts off whatever noise came before.
        line = _DELIMITER + bytes(cobs.encode(data + _crc(data))) + _DELIMITER
        # USB has been seen to hold back a write that exactly fills its packets.
        return line if len(line) % _USB_PACKET_BYTES else line + _DELIMITER


def _decode(stuffed: bytes) -> Packet | None:
    if len(stuffed) > _MAX_STUFFED_BYTES:
        return None
    try:
        whole = cobs.decode(stuffed)
    except cobs.DecodeError:
        return None
    data, crc = whole[:-_CRC_BYTES], whole[-_CRC_BYTES:]
    if len(data) < _HEADER_BYTES or crc != _crc(data):
        return None
    return Packet(data[0], int.from_bytes(data[1:_HEADER_BYTES]), data[_HEADER_BYTES:])


class PacketSplitter:
    """Finds the undamaged packets in a stream of bytes, and skips everything else."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Packet]:
        """Take the next bytes of the stream, and return the packets that they complete."""
        *finished, rest = (self._unfinished + data).split(_DELIMITER)
        # One byte too many is enough to remember that it is too long.
        self._unfinished = rest[: _MAX_STUFFED_BYTES + 1]
        return [packet for packet in map(_decode, finished) if packet]
