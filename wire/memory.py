"""A tag's memory banks (Gen2 6.3.2.1), and where optc keeps things in them."""

from enum import IntEnum


class Bank(IntEnum):
    RESERVED = 0
    EPC = 1
    TID = 2
    USER = 3


EPC_START_BITS = 0x20  # after StoredCRC and StoredPC
EPC_END_BITS = 0x80
CATEGORY_WORD = 0  # of User memory
INFO_WORD = 1
