"""Select, on many tags at once."""

from collections.abc import Sequence

import numpy as np

from tag_emulator.firmware import frames, select
from tag_emulator.firmware.bits import bits_at
from tag_emulator.firmware.memory import BANK_STARTS, PC_START
from wire.bits import from_bytes
from wire.gen2.memory import EPC_END_BITS
from wire.tags.images import TagImages
from wire.tags.masks import Flags, matches


def matching(frame: frames.Frame, images: TagImages) -> Flags:
    _, _, bank, pointer, length, mask_at, truncate = frame.fields
    last = pointer + max(length, 1) - 1
    memory, overflow = images.rows, images.overflow
    start, end = BANK_STARTS[bank], BANK_STARTS[bank + 1] if bank < 3 else 8 * memory.shape[1]
    if bank == 1 and overflow is not None:
        end += 8 * overflow.rows.shape[1]
    if bank == 0 or start + last >= end or (truncate and last < 32):
        return np.zeros(len(memory), np.bool_)
    mask = from_bytes(frame.data)[mask_at : mask_at + length].to01()
    if bank == 1 and overflow is not None and last >= EPC_END_BITS:
        near = max(0, EPC_END_BITS - pointer)
        found = matches(overflow.rows, pointer + near - EPC_END_BITS, mask[near:])
        found &= overflow.all_sizes > (last - EPC_END_BITS) // 8
        if near:
            found &= matches(memory, start + pointer, mask[:near])
    else:
        found = matches(memory, start + pointer, mask)
    if bank == 3:
        found &= images.lengths > (start + last) // 8
    if truncate:
        found &= memory[:, PC_START // 8] >> 3 > (last - 32) // 16
    return found


def sets_every_tag(frame: frames.Frame) -> bool:
    """Whether the flag that it leaves owes nothing to the flag before."""
    return select.ACTIONS[frame.fields[1]] in ("+-", "-+")


def only_category(frame: frames.Frame) -> int | None:
    """The category ID that a tag must hold, if it is to have SL asserted after this Select."""
    _, action, bank, pointer, length, mask_at, _ = frame.fields
    if (bank, pointer, length, select.ACTIONS[action][1]) != (3, 0, 16, "-"):
        return None
    return bits_at(frame.data, mask_at, 16)


def asserting(chain: Sequence[frames.Frame], images: TagImages) -> Flags:
    """The tags with SL asserted after these Selects, of which the first sets every tag."""
    asserted = np.zeros(len(images), np.bool_)
    for frame in chain:
        found = matching(frame, images)
        for effect, tags in zip(select.ACTIONS[frame.fields[1]], (found, ~found), strict=True):
            if effect == "+":
                asserted |= tags
            elif effect == "-":
                asserted &= ~tags
            elif effect == "~":
                asserted ^= tags
    return asserted
