"""Comparing one Select mask with the memory of many tags."""

import numpy as np
from numpy.typing import NDArray

from wire.tags.epc_rows import ByteRows

Flags = NDArray[np.bool_]


def matches(rows: ByteRows, pointer_bits: int, mask: str) -> Flags:
    """Which rows hold `mask` at `pointer_bits`. The mask must lie inside the rows."""
    first_byte, skipped = divmod(pointer_bits, 8)
    count = (skipped + len(mask) + 7) // 8
    spare = 8 * count - skipped - len(mask)
    compared, value = (
        np.frombuffer((bits << spare).to_bytes(count), np.uint8)
        for bits in ((1 << len(mask)) - 1, int(mask or "0", 2))
    )
    matching: Flags = (rows[:, first_byte : first_byte + count] & compared == value).all(axis=1)
    return matching
