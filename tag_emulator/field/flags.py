"""The SL and inventoried flags of many tags, which Select sets and Query reads.

A Select on SL is put off until SL is next read. If the last such Select names a category, only the
tags of that category need to be compared with the masks. The time that a survey spends on each
category therefore does not grow with the size of the shelf.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from tag_emulator.field.categories import Categories
from tag_emulator.field.channel import NOBODY, Indices, Listeners
from tag_emulator.firmware import frames, select
from tag_emulator.firmware.bits import bits_at
from tag_emulator.firmware.states import (
    ARBITRATE,
    KILLED,
    READY,
    S1_PERSISTENCE_MS,
    SL,
    UNPOWERED_PERSISTENCE_MS,
)
from wire.bits import from_bytes
from wire.tags import masks
from wire.tags.images import TagImages
from wire.tags.masks import Flags


def tags_matching(frame: frames.Frame, images: TagImages) -> Flags:
    """Tell which tags match a Select's mask."""
    _, _, bank, pointer, length, mask_at, truncate = frame.fields
    mask = from_bytes(frame.data)[mask_at : mask_at + length].to01()
    return masks.matching_tags(images, bank, pointer, mask, truncate)


def sets_every_tag(frame: frames.Frame) -> bool:
    """Tell whether a Select sets the flag of every tag, whatever the flag was before."""
    return masks.sets_every_tag(frame.fields[1])


def only_category(frame: frames.Frame) -> int | None:
    """Return the category ID that a tag must hold to have SL after this Select, or None."""
    _, action, bank, pointer, length, mask_at, _ = frame.fields
    if (bank, pointer, length, masks.EFFECTS[action][1]) != (3, 0, 16, "-"):
        return None
    return bits_at(frame.data, mask_at, 16)


def tags_asserting_sl(chain: Sequence[frames.Frame], images: TagImages) -> Flags:
    """Tell which tags have SL asserted after these Selects, the first of which sets every tag."""
    asserted = np.zeros(len(images), np.bool_)
    for frame in chain:
        masks.apply_action(frame.fields[1], tags_matching(frame, images), asserted)
    return asserted


_S1 = 0b10
_MOST_WAITING = 1024


class TagFlags:
    """The flags of every tag in a field.

    `state` holds the tags' Gen2 states. Only tags in the ready or arbitrate state are acted on.
    """

    def __init__(
        self,
        images: TagImages,
        state: NDArray[np.uint8],
        categories: Callable[[], Categories],
    ) -> None:
        self._images, self._state = images, state
        self._categories = categories
        self.bits = np.zeros(len(state), np.uint8)
        self.s1_age_ms = np.zeros(len(state), np.uint16)
        self.truncate_at = np.zeros(len(state), np.uint16)
        self._waiting: list[frames.Frame] = []
        self._asserted: Indices | None = NOBODY  # while Selects wait, the tags that may have SL
        self._nothing_pending = True  # true while no S1 flag may decay and no tag truncates

    @property
    def asserted(self) -> Indices:
        """The indices of the tags with SL asserted, in order."""
        self.settle()
        if self._asserted is None:
            self._asserted = np.flatnonzero(self.bits >= SL)
        return self._asserted

    def wait(self, milliseconds: int) -> None:
        """Let time pass, so that S1 flags age."""
        aged = self.s1_age_ms + min(milliseconds, S1_PERSISTENCE_MS)
        self.s1_age_ms[:] = np.minimum(aged, S1_PERSISTENCE_MS)
        self._nothing_pending = False

    def power_up(self, unpowered_ms: int, which: Listeners) -> None:
        """Clear the flags that the tags in `which` lose in this long without power."""
        self.settle()
        lost = np.uint8(0b11111 ^ _S1 if unpowered_ms >= UNPOWERED_PERSISTENCE_MS else 0b00001)
        chosen = np.True_ if which is None else which
        self.bits &= ~(chosen * lost)  # multiplying is much faster than a masked store
        self.truncate_at *= ~chosen
        self._asserted = None

    def restore(self, index: int, bits: int) -> None:
        """Set all the flags of one tag. No Select may be waiting to be applied."""
        self.bits[index], self._asserted = bits, None

    def queried(self, sel: int, session: int, target: int, listeners: Listeners) -> Indices:
        """Return the indices of the tags that take part in a Query's round, in order."""
        asked = 1 << session | (SL if sel >= 2 else 0)
        wanted = target << session | (SL if sel == 3 else 0)
        if sel == 3 and listeners is None and self._nothing_pending:
            tags = self.asserted
            chosen: Flags = (self._state[tags] == READY) & (self.bits[tags] & asked == wanted)
            return tags[chosen]
        return np.flatnonzero(self._interrupt(listeners) & (self.bits & asked == wanted))

    def select(self, frame: frames.Frame, listeners: Listeners, held: list[int] | None) -> None:
        """Apply a Select to the listening tags, or put it off until SL is next read.

        `held` lists the tags that run as firmware objects just now, and so obey the Select on their
        own. It is None if some tags do not obey the Select at all.
        """
        target, truncate = frame.fields[0], frame.fields[-1]
        can_wait = self._nothing_pending and 1 << target == SL and not truncate
        if held is not None and can_wait and sets_every_tag(frame):
            before = self._asserted if self._waiting else self.asserted
            assert before is not None
            self._asserted = np.concatenate([before, held]) if held else before
            self._waiting = [frame]
        elif held is not None and can_wait and 0 < len(self._waiting) < _MOST_WAITING:
            self._waiting.append(frame)
        else:
            self._apply(frame, self._interrupt(listeners))
            self._nothing_pending = not truncate and (self._nothing_pending or held is not None)

    def settle(self) -> None:
        """Apply the Selects that were put off."""
        if not self._waiting:
            return
        chain, before, self._waiting = self._waiting, self._asserted, []
        assert before is not None
        if category_id := only_category(chain[-1]):
            tags = self._categories().members(category_id)
            tags = tags[tags_asserting_sl(chain, self._images.take(tags))]
        else:
            tags = np.flatnonzero(tags_asserting_sl(chain, self._images))
        self.bits[before[self._state[before] != KILLED]] &= SL - 1
        self._asserted = tags = tags[self._state[tags] != KILLED]
        self.bits[tags] |= SL

    def _interrupt(self, listeners: Listeners) -> Flags:
        """Return the tags that a Select or a Query reaches, after letting their S1 flags decay.

        The flags are multiplied by a mask, which is much faster than storing through one.
        """
        self.settle()
        addressed = self._state <= ARBITRATE
        if listeners is not None:
            addressed &= listeners
        if not self._nothing_pending:
            self.bits &= ~((addressed & (self.s1_age_ms >= S1_PERSISTENCE_MS)) * np.uint8(_S1))
        return addressed

    def _apply(self, frame: frames.Frame, addressed: Flags) -> None:
        target, action, _, pointer, length, _, truncate = frame.fields
        matching = tags_matching(frame, self._images) & addressed
        flag = np.uint8(1 << target)
        groups = matching, addressed & ~matching
        for effect, tags in zip(select.ACTIONS[action], groups, strict=True):
            if effect == ".":
                continue
            if effect != "~":
                self.bits &= ~(tags * flag)
            if effect == "~" or (effect == "+") == (flag == SL):
                self.bits ^= tags * flag
                if flag == _S1:
                    self.s1_age_ms *= ~tags
        self.truncate_at *= ~addressed
        if truncate and matching.any():
            self.truncate_at[matching] = pointer + length
        self._asserted = None
