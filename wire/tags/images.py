"""What an emulated tag holds when it is made: its four banks, end to end.

Bytes 0-7 are the Reserved bank, 8-23 the EPC bank, 24-51 the TID bank, and the rest User memory.
The TID bank is a class and model (2 words), a serial (4 words) and the DTS array (8 words).
A shorter EPC than 96 bits is padded with zeros. A longer one makes the EPC bank that much longer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from wire.errors import InputError
from wire.limits import EPC_BITS, MAX_INFO_WORDS, MAX_USER_WORDS
from wire.tags.epc_rows import ByteRows, Chosen, EpcRows, epc_rows
from wire.tags.hashing import tag_keys

USER_START_BYTES = 52
BANK_START_BITS = (0, 64, 192, 8 * USER_START_BYTES)
# What a programmable tag reports: User memory from word 1, up to the most that an `info` holds.
REPORTED_BYTES = slice(USER_START_BYTES + 2, USER_START_BYTES + 2 + 2 * MAX_INFO_WORDS)
_PC, _EPC, _TID = 10, 12, 24
_USUAL_EPC_BYTES = EPC_BITS // 8

# These are the bits of Lock's action field. With them set, reading the access password and writing
# User memory both take the access password.
PASSWORD_LOCKS = 0b00_10_00_00_10

DTS_START_BITS = 96  # in the TID bank
DTS_ROWS = 4
# Bit j of each 32-bit row is 1 with this chance, so some bit is within 12% of any c/n to 1/2580.
DTS_DENSITIES = tuple(2 ** -(1 + level / 3) for level in range(32))

_PC_UMI = 0x0400
_TID_CLASS_AND_MODEL = bytes.fromhex("E2000001")  # class E2, with a made-up maker and model


@dataclass(frozen=True)
class TagImages:
    """The memory of many tags.

    One tag's image is its four banks, end to end.

    Attributes:
        rows: One row of bytes for each tag, padded with zeros.
        lengths: How many bytes of each row are in use.
        overflow: The part of each EPC past 96 bits. It is kept apart so that every bank starts at
            the same place in every row.
        locks: The lock bits that are set on every tag, besides those set at the factory.
    """

    rows: ByteRows = field(repr=False)  # they may hold a password
    lengths: NDArray[np.int32]
    overflow: EpcRows | None = None
    locks: int = 0

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, tags: Chosen) -> "TagImages":
        """Return the images of the chosen tags."""
        overflow = None if self.overflow is None else self.overflow[tags]
        return TagImages(self.rows[tags], self.lengths[tags], overflow, self.locks)

    def writable(self) -> "TagImages":
        """Return a copy that can be written to."""
        overflow = self.overflow
        if overflow is not None:
            overflow = EpcRows(np.array(overflow.rows, order="F"), overflow.sizes)
        return TagImages(np.array(self.rows, order="F"), self.lengths, overflow, self.locks)

    def row(self, index: int) -> bytes:
        """Return one tag's row without its padding, and without any EPC bits past 96."""
        row: bytes = self.rows[index].tobytes()
        return row[: self.lengths.item(index)]

    def image(self, index: int) -> bytes:
        """Return one tag's whole image, as the firmware takes it."""
        row = self.row(index)
        return row if self.overflow is None else row[:_TID] + self.overflow.one(index) + row[_TID:]

    def store(self, index: int, image: bytes) -> None:
        """Replace one tag's image, after the tag has been written to."""
        row, rest = _split(image, len(image) - self.lengths.item(index))
        self.rows[index, : len(row)] = np.frombuffer(row, np.uint8)
        if self.overflow is not None:
            self.overflow.rows[index, : len(rest)] = np.frombuffer(rest, np.uint8)

    @property
    def longest_bytes(self) -> int:
        """The length of the longest image."""
        sizes = self.lengths if self.overflow is None else self.lengths + self.overflow.all_sizes
        return int(sizes.max(initial=USER_START_BYTES))

    @property
    def epc_banks(self) -> ByteRows:
        """Each tag's EPC bank from the StoredCRC on, padded to the length of the longest."""
        usual = self.rows[:, _PC - 2 : _TID]
        return usual if self.overflow is None else np.hstack([usual, self.overflow.rows])

    @property
    def epc_words(self) -> NDArray[np.uint8]:
        """The length in words of each EPC, as its PC word states it."""
        return (self.rows[:, _PC] >> 3).astype(np.uint8, copy=False)

    @property
    def epcs(self) -> EpcRows:
        """Each tag's EPC, with the length that its PC word states."""
        rows, sizes = self.epc_banks[:, 4:], (self.epc_words << 1).astype(np.uint8)
        return EpcRows(rows, None if (sizes == rows.shape[1]).all() else sizes)

    @classmethod
    def of(cls, images: Sequence[bytes]) -> "TagImages":
        """Pack the whole images of single tags into one array."""
        extras = [2 * (int.from_bytes(i[_PC : _PC + 1]) >> 3) - _USUAL_EPC_BYTES for i in images]
        parts = [_split(image, max(0, extra)) for image, extra in zip(images, extras, strict=True)]
        lengths = np.array([len(row) for row, _ in parts], np.int32)
        _check_user_banks(lengths - USER_START_BYTES)
        overflow = epc_rows([rest.hex() for _, rest in parts])
        rows = _padded([row for row, _ in parts], USER_START_BYTES)
        return cls(rows, lengths, overflow if overflow.rows.size else None)


def _split(image: bytes, extra: int) -> tuple[bytes, bytes]:
    """Split an image into its row and the `extra` bytes of its EPC past 96 bits."""
    return image[:_TID] + image[_TID + extra :], image[_TID : _TID + extra]


def _check_user_banks(sizes: NDArray[np.int32]) -> None:
    if ((sizes < 0) | (sizes > 2 * MAX_USER_WORDS) | (sizes % 2 == 1)).any():
        raise InputError(f"a tag image ends in 0 to {MAX_USER_WORDS} whole words of User memory")


def _padded(values: Sequence[bytes], least_width: int) -> ByteRows:
    width = max(least_width, max(map(len, values), default=0))
    joined = b"".join([value.ljust(width, b"\0") for value in values])
    return np.frombuffer(joined, np.uint8).reshape(len(values), width)


def _big_endian(values: NDArray[np.uint32], byte_count: int) -> ByteRows:
    return values.astype(f">u{byte_count}").view(np.uint8).reshape(-1, byte_count)


def _stored_crcs(pcs: ByteRows, epcs: EpcRows) -> ByteRows:
    register = np.full(len(epcs), 0xFFFF, np.uint16)
    for at, column in enumerate([*pcs.T, *epcs.rows.T], start=-2):
        x = register >> 8 ^ column
        x ^= x >> 4
        stepped = register << 8 ^ x << 12 ^ x << 5 ^ x
        ended = None if epcs.sizes is None or at < 0 else epcs.sizes <= at
        register = stepped if ended is None else np.where(ended, register, stepped)
    return _big_endian((~register).astype(np.uint32), 2)


def dts_arrays(epcs: EpcRows) -> ByteRows:
    """Return the random bits that the DTS protocol needs each tag to store beforehand.

    They follow from the EPC, so the reader can work them out too.
    """
    thresholds = np.array([round(density * 2**32) for density in reversed(DTS_DENSITIES)])
    words = np.array([(0xFFFFFFFF << zeros) & 0xFFFFFFFF for zeros in range(33)], np.uint32)
    draws = (tag_keys(epcs, 0xD75 + row) for row in range(DTS_ROWS))
    return np.hstack([_big_endian(words[thresholds.searchsorted(d, "right")], 4) for d in draws])


def make_images(
    epcs: Sequence[str], user_memories: Sequence[bytes], password: int = 0
) -> TagImages:
    """Make the images of new tags from their EPCs and the contents of their User memory.

    Each tag's TID serial follows from its EPC. An access `password` other than 0 also locks them.
    """
    epc_bytes = epc_rows(epcs)
    sizes, usual = epc_bytes.all_sizes, epc_bytes.rows[:, :_USUAL_EPC_BYTES]
    user_lengths = np.fromiter(map(len, user_memories), np.int32, len(epcs))
    _check_user_banks(user_lengths)
    user = _padded(user_memories, 2)
    pcs = (sizes.astype(np.uint32) << 10 | (user_lengths > 0) * _PC_UMI).astype(np.uint32)
    # Column by column in memory, since a Select reads the same few bytes of every tag.
    rows = np.zeros((len(epcs), USER_START_BYTES + user.shape[1]), np.uint8, order="F")
    rows[:, 4:8] = list(password.to_bytes(4))
    rows[:, _PC:_EPC] = _big_endian(pcs, 2)
    rows[:, _EPC : _EPC + usual.shape[1]] = usual
    rows[:, 8:_PC] = _stored_crcs(rows[:, _PC:_EPC], epc_bytes)
    rows[:, _TID:28] = list(_TID_CLASS_AND_MODEL)
    rows[:, 28:32] = _big_endian(tag_keys(epc_bytes, 0x71D0), 4)
    rows[:, 32:36] = _big_endian(tag_keys(epc_bytes, 0x71D1), 4)
    rows[:, 36:52] = dts_arrays(epc_bytes)
    rows[:, USER_START_BYTES:] = user
    rest = epc_bytes.rows[:, _USUAL_EPC_BYTES:]
    rest_sizes = sizes - np.minimum(sizes, _USUAL_EPC_BYTES)
    overflow = EpcRows(rest, rest_sizes) if rest.size else None
    locks = PASSWORD_LOCKS if password else 0
    return TagImages(rows, user_lengths + USER_START_BYTES, overflow, locks)
