"""What an emulated tag holds when it is made: its four banks, end to end.

Bytes 0-7 are the Reserved bank, 8-23 the EPC bank, 24-51 the TID bank, and the rest User memory.
The TID bank is a class and model (2 words), a serial (4 words) and the DTS array (8 words).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wire.errors import InputError
from wire.hashing import ByteRows, epc_rows, tag_keys
from wire.limits import MAX_INFO_WORDS

USER_START_BYTES = 52
MAX_IMAGE_BYTES = USER_START_BYTES + 2 * (1 + MAX_INFO_WORDS)

DTS_START_BITS = 96  # in the TID bank
DTS_ROWS = 4
# Bit j of each 32-bit row is 1 with this chance, so some bit is within 12% of any c/n to 1/2580.
DTS_DENSITIES = tuple(2 ** -(1 + level / 3) for level in range(32))

_PC_96_BITS = 0x3000
_PC_UMI = 0x0400
_TID_CLASS_AND_MODEL = bytes.fromhex("E2000001")  # class E2, with a made-up maker and model


@dataclass(frozen=True)
class TagImages:
    """One row a tag, padded with zeros past its length in bytes."""

    rows: ByteRows
    lengths: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.rows)

    def image(self, index: int) -> bytes:
        return self.rows[index, : self.lengths[index]].tobytes()

    @classmethod
    def of(cls, images: Sequence[bytes]) -> "TagImages":
        lengths = np.array([len(image) for image in images], np.int32)
        if ((lengths < USER_START_BYTES) | (lengths > MAX_IMAGE_BYTES) | (lengths % 2 == 1)).any():
            raise InputError(
                f"a tag image is {USER_START_BYTES} to {MAX_IMAGE_BYTES} bytes, in whole words"
            )
        return cls(_padded(images, USER_START_BYTES), lengths)


def _padded(values: Sequence[bytes], least_width: int) -> ByteRows:
    width = max(least_width, max(map(len, values), default=0))
    joined = b"".join([value.ljust(width, b"\0") for value in values])
    return np.frombuffer(joined, np.uint8).reshape(len(values), width)


def _big_endian(values: NDArray[np.uint32], byte_count: int) -> ByteRows:
    return values.astype(f">u{byte_count}").view(np.uint8).reshape(-1, byte_count)


def _stored_crcs(pc_and_epc: ByteRows) -> ByteRows:
    register = np.full(len(pc_and_epc), 0xFFFF, np.uint16)
    for column in pc_and_epc.T:
        x = register >> 8 ^ column
        x ^= x >> 4
        register = register << 8 ^ x << 12 ^ x << 5 ^ x
    return _big_endian((~register).astype(np.uint32), 2)


def dts_arrays(epcs: ByteRows) -> ByteRows:
    """The random bits that DTS needs written beforehand, which the reader knows too."""
    thresholds = np.array([round(density * 2**32) for density in reversed(DTS_DENSITIES)])
    words = np.array([(0xFFFFFFFF << zeros) & 0xFFFFFFFF for zeros in range(33)], np.uint32)
    draws = (tag_keys(epcs, 0xD75 + row) for row in range(DTS_ROWS))
    return np.hstack([_big_endian(words[thresholds.searchsorted(d, "right")], 4) for d in draws])


def make_images(epcs: Sequence[str], user_memories: Sequence[bytes]) -> TagImages:
    """Tags as they leave the factory: no passwords, and a TID serial that follows from the EPC."""
    epc_bytes = epc_rows(epcs)
    user_lengths = np.fromiter(map(len, user_memories), np.int32, len(epcs))
    if (user_lengths > MAX_IMAGE_BYTES - USER_START_BYTES).any() or (user_lengths % 2).any():
        raise InputError(f"a tag holds a category ID and up to {MAX_INFO_WORDS} whole words")
    user = _padded(user_memories, 2)
    pcs = np.where(user_lengths > 0, _PC_96_BITS | _PC_UMI, _PC_96_BITS).astype(np.uint32)
    # Column by column in memory, since a Select reads the same few bytes of every tag.
    rows = np.zeros((len(epcs), USER_START_BYTES + user.shape[1]), np.uint8, order="F")
    rows[:, 10:12] = _big_endian(pcs, 2)
    rows[:, 12:24] = epc_bytes
    rows[:, 8:10] = _stored_crcs(rows[:, 10:24])
    rows[:, 24:28] = list(_TID_CLASS_AND_MODEL)
    rows[:, 28:32] = _big_endian(tag_keys(epc_bytes, 0x71D0), 4)
    rows[:, 32:36] = _big_endian(tag_keys(epc_bytes, 0x71D1), 4)
    rows[:, 36:52] = dts_arrays(epc_bytes)
    rows[:, USER_START_BYTES:] = user
    return TagImages(rows, user_lengths + USER_START_BYTES)
