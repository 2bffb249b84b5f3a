"""A tag's memory, which is its four banks end to end in one bytearray, and its locks."""

from .bits import crc16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .tag import Gen2Tag

# Bit addresses at which the Reserved, EPC, TID and User banks start, with room for a 96-bit EPC.
BANK_STARTS = (0, 64, 192, 416)
PC_START = 80
EPC_START = 96

# Ten lock bits, as in Lock's action field: a password bit and a permalock bit for each of the
# kill password, the access password, and the EPC, TID and User banks. The TID is permalocked.
FACTORY_LOCKS = 0b00_00_00_11_00


def bank_start(tag: "Gen2Tag", bank: int) -> int:
    """Return the bit of the tag's memory at which a bank starts."""
    return BANK_STARTS[bank] + (tag.extra_bits if bank > 1 else 0)


def bank_bits(tag: "Gen2Tag", bank: int) -> int:
    """Return the length of a bank in bits."""
    end = bank_start(tag, bank + 1) if bank < 3 else 8 * len(tag.memory)
    return end - bank_start(tag, bank)


def word_at(tag: "Gen2Tag", bank: int, word: int) -> int:
    at = (bank_start(tag, bank) >> 3) + 2 * word
    return tag.memory[at] << 8 | tag.memory[at + 1]


def epc_end(memory: "bytes | bytearray") -> int:
    """Return the bit of the EPC bank at which the EPC ends, by the length in the PC word."""
    return 32 + 16 * (memory[PC_START >> 3] >> 3)


def is_locked(locks: int, bank: int, word: int, secured: bool) -> bool:
    """Tell whether a word may not be written. A locked password may not be read either."""
    pair = locks >> (6 - 2 * bank if bank else 8 - 2 * (word >> 1)) & 0b11
    return pair == 0b11 or (pair == 0b10 and not secured)


def store_word(tag: "Gen2Tag", bank: int, word: int, value: int) -> None:
    """Write a word, and update the StoredCRC if the word is in the EPC bank."""
    memory, at = tag.memory, (bank_start(tag, bank) >> 3) + 2 * word
    memory[at] = value >> 8
    memory[at + 1] = value & 0xFF
    if bank == 1 and word:
        store_word(tag, 1, 0, crc16(memoryview(memory)[PC_START >> 3 :], epc_end(memory) - 16))
