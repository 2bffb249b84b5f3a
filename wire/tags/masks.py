"""Comparing one Select mask with the memory of many tags."""

import numpy as np
from numpy.typing import NDArray

from wire.tags.epc_rows import ByteRows

Flags = NDArray[np.bool_]


def matches(rows: ByteRows, pointer_bits: int, mask: str) -> Flags:
    """Which rows hold `mask` at `pointer_bits`. The mask must lie inside the rows."""
    first_byte, skipped = divmod(pointer_bits, 8)
    padded = "." * skipped + mask
    matching = np.ones(len(rows), np.bool_)
    for start in range(0, len(padded), 8):
        piece = padded[start : start + 8].ljust(8, ".")
        compared = int(piece.replace("0", "1").replace(".", "0"), 2)
        matching &= rows[:, first_byte + start // 8] & compared == int(piece.replace(".", "0"), 2)
    return matching
