"""What a Select does to many tags at once (Gen2 6.3.2.12.1.1).

The emulated field runs these rules, and `optc masks check` predicts with them.
"""

import numpy as np
from numpy.typing import NDArray

from wire.tags.epc_rows import ByteRows
from wire.tags.images import BANK_START_BITS, TagImages

Flags = NDArray[np.bool_]

# As in wire.gen2.memory, which this package lies below.
_RESERVED, _EPC, _USER = 0, 1, 3
_EPC_START_BITS, _EPC_END_BITS = 0x20, 0x80

# Table 6.30: for each action, what a matching tag and any other tag do to the target flag.
# "+" asserts SL or sets A, "-" deasserts SL or sets B, "~" toggles, and "." leaves the flag alone.
EFFECTS = ("+-", "+.", ".-", "~.", "-+", "-.", ".+", ".~")


def matches(rows: ByteRows, pointer_bits: int, mask: str) -> Flags:
    """Tell which rows hold `mask` at `pointer_bits`. The mask must lie inside the rows."""
    first_byte, skipped = divmod(pointer_bits, 8)
    count = (skipped + len(mask) + 7) // 8
    spare = 8 * count - skipped - len(mask)
    compared, value = (
        np.frombuffer((bits << spare).to_bytes(count), np.uint8)
        for bits in ((1 << len(mask)) - 1, int(mask or "0", 2))
    )
    matching: Flags = (rows[:, first_byte : first_byte + count] & compared == value).all(axis=1)
    return matching


def matching_tags(
    images: TagImages, bank: int, pointer_bits: int, mask: str, truncate: int = 0
) -> Flags:
    """Tell which tags match a Select. The caller must leave out any Select that tags ignore."""
    # An empty mask still needs the bit at its pointer to exist.
    last = pointer_bits + max(len(mask), 1) - 1
    memory, overflow = images.rows, images.overflow
    start, end = (*BANK_START_BITS, 8 * memory.shape[1])[bank : bank + 2]
    if bank == _EPC and overflow is not None:
        end += 8 * overflow.rows.shape[1]
    # Bank 0 asks for a file type, and these tags have no files.
    if bank == _RESERVED or start + last >= end or (truncate and last < _EPC_START_BITS):
        return np.zeros(len(memory), np.bool_)
    if bank == _EPC and overflow is not None and last >= _EPC_END_BITS:
        near = max(0, _EPC_END_BITS - pointer_bits)
        found = matches(overflow.rows, pointer_bits + near - _EPC_END_BITS, mask[near:])
        found &= overflow.all_sizes > (last - _EPC_END_BITS) // 8
        if near:
            found &= matches(memory, start + pointer_bits, mask[:near])
    else:
        found = matches(memory, start + pointer_bits, mask)
    if bank == _USER:
        found &= images.lengths > (start + last) // 8
    if truncate:
        found &= images.epc_words > (last - _EPC_START_BITS) // 16
    return found


def sets_every_tag(action: int) -> bool:
    """Tell whether this action sets every tag's flag, so that its earlier value does not matter."""
    return EFFECTS[action] in ("+-", "-+")


def apply_action(action: int, matching: Flags, asserted: Flags) -> None:
    """Apply a Select's action to `asserted`, in which true means SL asserted, or a flag at A."""
    for effect, tags in zip(EFFECTS[action], (matching, ~matching), strict=True):
        if effect == "+":
            asserted |= tags
        elif effect == "-":
            asserted &= ~tags
        elif effect == "~":
            asserted ^= tags
