"""Bit strings as bytes and a count, most significant bit first, and their CRCs."""

# CPython has the CRC-16 of whole bytes in C, which makes loopback quicker. MicroPython has not.
try:
    from binascii import crc_hqx
except ImportError:
    crc_hqx = None  # type: ignore[assignment]


class InvalidFrameError(Exception):
    """A frame is too short, or one of its fields has a value that is not allowed."""

    pass


def bits_at(data: "bytes | bytearray | memoryview", position: int, width: int) -> int:
    """Return `width` bits from bit `position` as a number. Up to 22 bits need no heap."""
    end = position + width
    index, after, value = position >> 3, (end + 7) >> 3, 0
    while index < after:
        value = value << 8 | data[index]
        index += 1
    return value >> (-end & 7) & (1 << width) - 1


def crc5(data: "bytes | bytearray", bit_count: int) -> int:
    register = 0b01001
    for position in range(bit_count):
        feedback = register >> 4 ^ bits_at(data, position, 1)
        register = register << 1 & 0x1F ^ (0x09 if feedback else 0)
    return register


def crc16(data: "bytes | bytearray | memoryview", bit_count: int) -> int:
    register = 0xFFFF
    if crc_hqx is not None:
        register = crc_hqx(data[: bit_count >> 3], register)
    else:
        for index in range(bit_count >> 3):
            # Eight shifts at once, with no table to store.
            x = register >> 8 ^ data[index]
            x ^= x >> 4
            register = (register << 8 ^ x << 12 ^ x << 5 ^ x) & 0xFFFF
    odd = bit_count & 7
    if odd:
        x = register >> (16 - odd) ^ data[bit_count >> 3] >> (8 - odd)
        x ^= x >> 4
        register = (register << odd ^ x << 12 ^ x << 5 ^ x) & 0xFFFF
    return register ^ 0xFFFF


class BitReader:
    """Reads fields from `data` in turn, and raises InvalidFrameError past bit `end`."""

    def __init__(self, data: "bytes | bytearray", position: int, end: int) -> None:
        self.data = data
        self.position = position
        self.end = end

    def skip(self, width: int) -> int:
        """Pass over `width` bits, and return the position at which they start."""
        start = self.position
        self.position += width
        if self.position > self.end:
            raise InvalidFrameError
        return start

    def take(self, width: int) -> int:
        """Read the next `width` bits as a number."""
        start = self.position
        self.position = end = start + width
        if end > self.end:
            raise InvalidFrameError
        return bits_at(self.data, start, width)

    def ebv(self) -> int:
        """Read one of Gen2's extensible bit vectors (Annex A)."""
        value = 0
        for _ in range(10):
            block = self.take(8)
            value = value << 7 | block & 0x7F
            if block < 0x80:
                return value
        raise InvalidFrameError

    def gamma(self, most: int) -> int:
        """Read a number from 1 to `most` in the Elias gamma code."""
        width = 0
        while not self.take(1):
            width += 1
            if width > 24:
                raise InvalidFrameError
        return within(1 << width | self.take(width), most)

    def rice(self, parameter: int) -> int:
        """Read a number in the Rice code."""
        high = 0
        while self.take(1):
            high += 1
        return high << parameter | self.take(parameter)


def within(value: int, most: int) -> int:
    if not 1 <= value <= most:
        raise InvalidFrameError
    return value


class BitWriter:
    """Builds a reply, which is the first `count` bits of `data`. The rest are zeros."""

    def __init__(self, whole_bytes: "bytes | bytearray" = b"") -> None:
        self.data = bytearray(whole_bytes)
        self.count = 8 * len(whole_bytes)

    def put(self, value: int, width: int) -> "BitWriter":
        """Append `value` as `width` bits, which may be up to 16."""
        data, used = self.data, self.count & 7
        self.count += width
        if not used and width == 16:
            data.append(value >> 8)
            data.append(value & 0xFF)
            return self
        if used:
            value |= data[-1] >> (8 - used) << width
            width += used
            data[-1] = (value << 8 >> width if width < 8 else value >> (width - 8)) & 0xFF
            width -= 8
        while width > 0:
            width -= 8
            data.append((value >> width if width >= 0 else value << -width) & 0xFF)
        return self

    def copy(self, source: bytearray, start: int, end: int) -> "BitWriter":
        """Append the bits of `source` from `start` up to `end`."""
        for position in range(start, end, 16):
            width = min(16, end - position)
            self.put(bits_at(source, position, width), width)
        return self

    def with_crc(self, pad: int = 0) -> "BitWriter":
        """Append the CRC-16 of the bits so far, XOR `pad`."""
        return self.put(crc16(self.data, self.count) ^ pad, 16)
