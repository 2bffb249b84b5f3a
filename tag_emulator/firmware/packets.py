"""The board's side of the serial framing (docs/guides/boards.md), independently of `wire`.

A packet is under 254 bytes, so COBS is a chain of offsets from each zero byte to the next, and
works in place.
"""

from .bits import bits_at, crc16


class PacketReader:
    """Finds packets in a stream of bytes. It uses one fixed buffer, whatever arrives."""

    def __init__(self) -> None:
        self._buffer = bytearray(198)  # COBS, kind, sequence number, 192 of body, CRC
        self._length = 0

    def feed(self, byte: int) -> "memoryview | None":
        """Take a byte, and if it ends an undamaged packet, return its kind, sequence and body.

        The result is a view of the buffer, so the next byte overwrites it.
        """
        buffer, length = self._buffer, self._length
        if byte:
            if length < len(buffer):
                buffer[length] = byte
            self._length = min(length, len(buffer)) + 1
            return None
        self._length = 0
        if not 6 <= length <= len(buffer):
            return None
        at = 0
        while at < length:
            offset, buffer[at] = buffer[at], 0
            at += offset
        packet = memoryview(buffer)[1 : length - 2]
        if at > length or crc16(packet, 8 * len(packet)) != bits_at(buffer, 8 * length - 16, 16):
            return None
        return packet


def encode(kind: int, sequence: int, body: "bytes | bytearray") -> bytearray:
    """Return the bytes that carry a packet on the line."""
    end = len(body) + 7
    # USB has been seen to hold back a write that exactly fills its 64-byte packets.
    line = bytearray(end + (2 if end & 63 == 63 else 1))
    line[2], line[3], line[4] = kind, sequence >> 8, sequence & 0xFF
    line[5 : end - 2] = body
    crc = crc16(memoryview(line)[2 : end - 2], 8 * (end - 4))
    line[end - 2], line[end - 1] = crc >> 8, crc & 0xFF
    for at in range(end - 1, 0, -1):
        if not line[at]:
            line[at], end = end - at, at
    return line
