"""Select, on many tags at once: the frames that the firmware parses, under the rules of `wire`."""

from collections.abc import Sequence

import numpy as np

from tag_emulator.firmware import frames
from tag_emulator.firmware.bits import bits_at
from wire.bits import from_bytes
from wire.tags import masks
from wire.tags.images import TagImages
from wire.tags.masks import Flags


def matching(frame: frames.Frame, images: TagImages) -> Flags:
    _, _, bank, pointer, length, mask_at, truncate = frame.fields
    mask = from_bytes(frame.data)[mask_at : mask_at + length].to01()
    return masks.matching_tags(images, bank, pointer, mask, truncate)


def sets_every_tag(frame: frames.Frame) -> bool:
    """Whether the flag that it leaves owes nothing to the flag before."""
    return masks.sets_every_tag(frame.fields[1])


def only_category(frame: frames.Frame) -> int | None:
    """The category ID that a tag must hold, if it is to have SL asserted after this Select."""
    _, action, bank, pointer, length, mask_at, _ = frame.fields
    if (bank, pointer, length, masks.EFFECTS[action][1]) != (3, 0, 16, "-"):
        return None
    return bits_at(frame.data, mask_at, 16)


def asserting(chain: Sequence[frames.Frame], images: TagImages) -> Flags:
    """The tags with SL asserted after these Selects, of which the first sets every tag."""
    asserted = np.zeros(len(images), np.bool_)
    for frame in chain:
        masks.apply_action(frame.fields[1], matching(frame, images), asserted)
    return asserted
