"""Finding the tags of a category without looking at all the others."""

import numpy as np
from numpy.typing import NDArray

from tag_emulator.field.channel import Indices
from wire.tags.epc_rows import ByteRows
from wire.tags.images import USER_START_BYTES


class Categories:
    """An index of the tags by category ID.

    `ids` holds each tag's ID, which is word 0 of its User memory, or 0 if it has none.
    """

    def __init__(self, memory: ByteRows) -> None:
        word = memory[:, USER_START_BYTES : USER_START_BYTES + 2].astype(np.uint16)
        ids = word[:, 0] << 8 | word[:, 1] if word.size else np.zeros(len(word), np.uint16)
        self.ids: NDArray[np.uint16] = ids.astype(np.uint16)
        self._by_id = np.argsort(ids, kind="stable")
        self._starts = np.searchsorted(ids[self._by_id], np.arange(0x10001))

    def members(self, first_id: int, last_id: int | None = None) -> Indices:
        """Return the tags that hold this category ID, or any ID from `first_id` to `last_id`."""
        return self._by_id[self._starts[first_id] : self._starts[(last_id or first_id) + 1]]
