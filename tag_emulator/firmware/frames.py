"""Reading a reader frame with plain integers, independently of `wire`."""

from .bits import BitReader, InvalidFrameError, bits_at, crc5, crc16, within
from .schedule import calls, entries

# A frame's kind is its command code.
QUERY_REP = 0b00
ACK = 0b01
QUERY = 0b1000
QUERY_ADJUST = 0b1001
SELECT = 0b1010
NAK = 0xC0
REQ_RN = 0xC1
READ = 0xC2
WRITE = 0xC3
KILL = 0xC4
LOCK = 0xC5
ACCESS = 0xC6
SURVEY_START = 0xE000
COARSE = 0xE001
REFINE = 0xE002
FINISH = 0xE003
COLLECT = 0xE004
SEEDS = 0xE005
ROLL = 0xE006
RECALL = 0xE007


class Frame:
    """A parsed command: its code, its fields in the order sent, and its bytes.

    A mask or a vector counts as two fields: its length, and its position in `data`.
    """

    def __init__(self, kind: int, fields: "tuple[int, ...]", data: "bytes | bytearray") -> None:
        self.kind = kind
        self.fields = fields
        self.data = data


def parse(data: "bytes | bytearray", bit_count: int) -> "Frame | None":
    """Parse a command. Return None if it is unknown, short or long, or its CRC is wrong."""
    if bit_count > 1 << 17:
        return None
    first = data[0] if bit_count else 0
    code_bits = 2 if first < 0x80 else 4 if first < 0xC0 else 8 if first < 0xE0 else 16
    if bit_count < code_bits:
        return None
    kind = first >> (8 - code_bits) if code_bits < 16 else first << 8 | data[1]
    reader = BitReader(data, code_bits, bit_count)
    try:
        if kind == QUERY:
            reader.end -= 5
            if crc5(data, bit_count):
                return None
        elif kind == SELECT or kind > NAK:
            reader.end -= 16
            if reader.end < 0 or crc16(data, reader.end) != bits_at(data, reader.end, 16):
                return None
        fields = _gen2_fields(kind, reader) if kind < SURVEY_START else _custom_fields(kind, reader)
    except InvalidFrameError:
        return None
    return Frame(kind, fields, data) if reader.position == reader.end else None


def _gen2_fields(kind: int, reader: BitReader) -> "tuple[int, ...]":
    take = reader.take
    if kind == QUERY_REP:
        return (take(2),)
    if kind in (ACK, REQ_RN):
        return (take(16),)
    if kind == QUERY:
        return take(1), take(2), take(1), take(2), take(2), take(1), take(4)
    if kind == QUERY_ADJUST:
        session, up_dn = take(2), take(3)
        if up_dn not in (0b110, 0b000, 0b011):
            raise InvalidFrameError
        return session, up_dn
    if kind == SELECT:
        target, action, bank, pointer, length = take(3), take(3), take(2), reader.ebv(), take(8)
        return target, action, bank, pointer, length, reader.skip(length), take(1)
    if kind == NAK:
        return ()
    if kind in (READ, WRITE):
        return take(2), reader.ebv(), take(8 if kind == READ else 16), take(16)
    if kind == KILL:
        return take(16), take(3), take(16)
    if kind in (LOCK, ACCESS):
        return take(20 if kind == LOCK else 16), take(16)
    raise InvalidFrameError


def _custom_fields(kind: int, reader: BitReader) -> "tuple[int, ...]":
    nonce = reader.take(16) << 16 | reader.take(16) if kind in (SURVEY_START, ROLL, RECALL) else 0
    if kind == SURVEY_START:
        return (nonce,)
    if kind == COARSE:
        seed, size = reader.gamma(1 << 18) - 1, reader.gamma(0xFFFFFF)
        return seed, size, reader.gamma(min(size, 0xFFFF))
    if kind == REFINE:
        seed, length = reader.gamma(1 << 18) - 1, reader.gamma(1 << 17)
        return seed, length, reader.skip(length)
    if kind == FINISH:
        return ()
    if kind == COLLECT:
        return (within(reader.ebv(), 0xFFFF),)
    if kind in (SEEDS, ROLL, RECALL):
        # Only checked here: each tag reads its own entry again, so no list is kept in RAM.
        start = reader.position
        for _ in calls(reader) if kind == RECALL else entries(reader):
            pass
        return start, reader.end, nonce
    raise InvalidFrameError
