"""What an open or secured tag does with Read, Write, Lock, Kill and Access (6.3.2.12.3)."""

from . import frames
from .bits import BitWriter
from .memory import bank_bits, bank_start, epc_end, is_locked, store_word, word_at
from .states import ARBITRATE, KILLED, SECURED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .tag import Gen2Tag


def execute(tag: "Gen2Tag", frame: frames.Frame, cover: int) -> "BitWriter | None":
    """Carry out an access command, and return the reply, or None for silence.

    `cover` is the RN16 of a Req_RN directly before this command, or -1 if there was none.
    """
    kind, fields = frame.kind, frame.fields
    if kind == frames.READ:
        return _read(tag, fields[0], fields[1], fields[2])
    if kind == frames.LOCK:
        return _lock(tag, fields[0] >> 10, fields[0] & 0x3FF) if tag.state == SECURED else None
    if kind == frames.WRITE:
        return _write(tag, fields[0], fields[1], fields[2] ^ cover)
    return _password_half(tag, kind, fields[0] ^ cover) if cover >= 0 else None


def _finish(tag: "Gen2Tag", reply: BitWriter) -> BitWriter:
    return reply.put(tag.rn16, 16).with_crc()


def _success(tag: "Gen2Tag") -> BitWriter:
    return _finish(tag, BitWriter().put(0, 1))


def _error(tag: "Gen2Tag", code: int) -> BitWriter:
    """Make an error reply (Annex I): 0 other, 1 not supported, 3 overrun, 4 locked."""
    return _finish(tag, BitWriter().put(0x100 | code, 9))


def _read(tag: "Gen2Tag", bank: int, word: int, count: int) -> BitWriter:
    words = bank_bits(tag, bank) >> 4
    end = word + count
    if not count:
        epc_words = epc_end(tag.memory) >> 4
        end = epc_words if bank == 1 and word < epc_words else words
    if word >= words or end > words:
        return _error(tag, 3)
    secured = tag.state == SECURED
    if bank == 0 and (
        is_locked(tag.locks, 0, word, secured) or is_locked(tag.locks, 0, end - 1, secured)
    ):
        return _error(tag, 4)
    start = bank_start(tag, bank)
    return _finish(tag, BitWriter().put(0, 1).copy(tag.memory, start + 16 * word, start + 16 * end))


def _write(tag: "Gen2Tag", bank: int, word: int, value: int) -> BitWriter:
    if word >= bank_bits(tag, bank) >> 4:
        return _error(tag, 3)
    if is_locked(tag.locks, bank, word, tag.state == SECURED):
        return _error(tag, 4)
    if bank == 1 and word == 0:
        return _error(tag, 1)  # StoredCRC is the tag's own (6.3.2.1.2.1)
    if bank == 1 and word == 1:
        if value >> 11 > 6 + (tag.extra_bits >> 4):
            return _error(tag, 3)  # Table I.2: an EPC length that the tag does not support
        value = value & ~0x0600 | word_at(tag, 1, 1) & 0x0600  # UMI and XI stay
    store_word(tag, bank, word, value)
    return _success(tag)


def _lock(tag: "Gen2Tag", mask: int, action: int) -> BitWriter:
    if mask & 0b11 and not bank_bits(tag, 3):
        return _error(tag, 3)
    locks = tag.locks & ~mask | action & mask
    permalocked = tag.locks & 0b01_01_01_01_01
    if (locks ^ tag.locks) & (permalocked | permalocked << 1):
        return _error(tag, 4)
    tag.locks = locks
    return _success(tag)


def _password_half(tag: "Gen2Tag", kind: int, half: int) -> "BitWriter | None":
    """Take one half of the password of a Kill or an Access, and act after the second."""
    if not tag.half_done:
        # Every verdict waits for the second half (Figures 6.24 and 6.26).
        tag.half_done = kind << 16 | half
        return _finish(tag, BitWriter())
    first_word = 0 if kind == frames.KILL else 2
    high, low = word_at(tag, 0, first_word), word_at(tag, 0, first_word + 1)
    right = tag.half_done & 0xFFFF == high and half == low
    tag.half_done = 0
    if kind == frames.KILL and not (high or low):
        return _error(tag, 0)
    if not right:
        tag.state = ARBITRATE
        return None
    if kind == frames.KILL:
        tag.state = KILLED
        return _success(tag)
    tag.state = SECURED
    return _finish(tag, BitWriter())
