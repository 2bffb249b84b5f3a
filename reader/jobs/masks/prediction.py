"""Which listed tags a pass selects, by the rules that the emulated tags run."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from reader.lists.layout import user_memory
from reader.lists.tag_list import TagList
from wire.bits import Bits, from_bytes, hex_bits
from wire.gen2.commands import Select, Target
from wire.gen2.memory import EPC_START_BITS, Bank
from wire.tags.images import BANK_START_BITS, make_images
from wire.tags.masks import Flags, apply_action, matching_tags

_TAGS_TO_SEARCH = 1000


def why_ignored(select: Select) -> str | None:
    """The reason why tags ignore this Select (Gen2 6.3.2.12.1.1), or None if they obey it."""
    if select.target > Target.SL:
        return f"its target is {select.target}, which is reserved; 0 to 3 are S0 to S3, and 4 is SL"
    if select.truncate and (select.target != Target.SL or select.bank != Bank.EPC):
        return "it truncates, which only a Select on the EPC bank that targets SL may do"
    if select.bank == Bank.RESERVED and (select.pointer, len(select.mask)) != (0, 8):
        return (
            "bank 0 asks for a file type, with pointer 0 and length 8, and never compares the "
            "passwords; the EPC bank is 1"
        )
    return None


def queried_flags(selects: Sequence[Select]) -> list[Target]:
    """The flags that the inventory after these Selects must ask for: SL, a session's, or both.

    A Query names just one session, which is taken to be the last that the Selects target.
    """
    targets = [Target(select.target) for select in selects if not why_ignored(select)]
    session: Sequence[Target] = [target for target in targets if target != Target.SL][-1:]
    return [*session] if session and Target.SL not in targets else [Target.SL, *session]


class ListedTags:
    """The tags of a list, with the memory that they would have after `optc provision`."""

    def __init__(self, tag_list: TagList) -> None:
        self.epcs = tag_list.epcs
        # The banks of which the list itself tells, so that a mask on them can be called wrong.
        self.known_banks = {Bank.EPC, Bank.USER} if tag_list.infos else {Bank.EPC}
        if not self.epcs:
            self.known_banks = set()
        panels, category_of = tag_list.panels, tag_list.category_by_epc()

        @cache
        def memory(category_id: int, info: str, panel_words: str) -> bytes:
            return user_memory(tag_list.layout, category_id, info, panels, panel_words)

        memories = [
            memory(
                category_of[epc].id,
                tag_list.infos.get(epc, ""),
                panels.words(epc) if panels and epc in panels.members else "",
            )
            for epc in self.epcs
        ]
        self._images = make_images(self.epcs, memories) if self.epcs else None

    def matching(self, select: Select) -> Flags:
        """Return a boolean for each listed tag, which is true if it matches the Select.

        All are false if tags ignore this Select.
        """
        if self._images is None or why_ignored(select):
            return np.zeros(len(self.epcs), np.bool_)
        fields = select.bank, select.pointer, select.mask, select.truncate
        return matching_tags(self._images, *fields)

    def selected(self, selects: Sequence[Select | None]) -> Flags:
        """Return a boolean for each listed tag, which is true if it answers after these Selects.

        The tags are taken to have just powered up. None stands for a Select that cannot be sent. A
        pass with no Selects reads every tag.
        """
        sent = [select for select in selects if select and not why_ignored(select)]
        flags = {flag: np.full(len(self.epcs), flag != Target.SL) for flag in queried_flags(sent)}
        for select in sent:
            if select.target in flags:
                apply_action(select.action, self.matching(select), flags[Target(select.target)])
        answering: Flags = np.logical_and.reduce(list(flags.values())) | (not selects)
        return answering

    def named(self, flags: Flags) -> tuple[str, ...]:
        return tuple(self.epcs[place] for place in np.flatnonzero(flags).tolist())

    def nearest(self, select: Select) -> int:
        """Return the index of the tag whose EPC bank differs from the mask in the fewest bits."""
        assert self._images is not None
        first, skipped = divmod(select.pointer, 8)
        held = self._images.epc_banks[:, first : first + (skipped + len(select.mask) + 7) // 8]
        care, value = (
            np.frombuffer(Bits("0" * skipped + bits).tobytes(), np.uint8)[: held.shape[1]]
            for bits in ("1" * len(select.mask), select.mask)
        )
        return int(np.bitwise_count((held ^ value) & care).sum(axis=1).argmin())

    def pointer_to(self, mask: str) -> int | None:
        """A pointer at which some listed EPC holds these bits. A long list is only sampled."""
        if (found := self._some_epcs.find(mask)) < 0:
            return None
        return EPC_START_BITS + found - (self._some_epcs.rfind(" ", 0, found) + 1)

    @cached_property
    def _some_epcs(self) -> str:
        return " ".join(map(hex_bits, self.epcs[:: 1 + len(self.epcs) // _TAGS_TO_SEARCH]))

    def bank_bits(self, place: int, bank: int) -> str:
        """All that one tag holds in its EPC or User bank, as 0s and 1s."""
        assert self._images is not None
        image, epc_bits = from_bytes(self._images.image(place)).to01(), 4 * len(self.epcs[place])
        if bank == Bank.EPC:
            return image[BANK_START_BITS[bank] :][: EPC_START_BITS + epc_bits]
        return from_bytes(self._images.row(place)).to01()[BANK_START_BITS[bank] :]
