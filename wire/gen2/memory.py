"""A tag's memory banks (Gen2 6.3.2.1), and where optc keeps things in them."""

from collections.abc import Iterable
from enum import IntEnum


class Bank(IntEnum):
    """The four memory banks, numbered as in a command's MemBank field."""

    RESERVED = 0
    EPC = 1
    TID = 2
    USER = 3


EPC_START_BITS = 0x20  # after StoredCRC and StoredPC
CATEGORY_WORD = 0  # of User memory
INFO_WORD = 1


def words_to_hex(words: Iterable[int]) -> str:
    return "".join(f"{word:04X}" for word in words)


def hex_to_words(text: str) -> list[int]:
    return [int(text[at : at + 4], 16) for at in range(0, len(text), 4)]
