"""Dealing panels: samples that are drawn beforehand, and written to the tags as a bit each."""

from collections import Counter
from dataclasses import replace
from hashlib import sha256

import numpy as np

from reader.jobs.stock.contents import longest_info
from reader.jobs.stock.provisioning import Memories
from reader.lists.layout import Panels
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.wording import counted
from wire.errors import InputError
from wire.gen2.memory import Bank


def deal(tag_list: TagList, count: int, c: int, seed: int | None) -> Panels:
    """Deal `count` panels, each of which is a sample of c tags from every category.

    Each category is shuffled into a ring and dealt c tags at a time, so that panels overlap the
    least. With no `seed`, the list's EPCs serve as the seed, so that a run that was cut short deals
    the same panels again.
    """
    panels, sizes = Panels(count=count, c=c, address=0, members={}), SurveyOptions(c=c)
    entropy = int.from_bytes(sha256("".join(tag_list.epcs).encode()).digest())
    random = np.random.default_rng([entropy if seed is None else seed, count, c])
    members: dict[str, tuple[int, ...]] = dict.fromkeys(tag_list.epcs, ())
    for category in tag_list.categories:
        size = sizes.sample_size_of(category)
        ring = [category.epcs[index] for index in random.permutation(len(category.epcs)).tolist()]
        for card in range(count * size):
            members[ring[card % len(ring)]] += (card // size,)
    return replace(panels, members=members)


def first_free_word(tag_list: TagList) -> int | None:
    """Return the first User word after the ID and the information, or None if that is unknown."""
    layout = tag_list.layout
    if layout.bank != Bank.USER:
        return layout.id_address + 1
    words = layout.info_words or longest_info(tag_list)
    return max(layout.id_address + 1, layout.info_address + words) if words else None


def place(tag_list: TagList, panels: Panels, memories: Memories) -> TagList:
    """Choose where the panel bits go, and return the list with these panels.

    Tags whose memory has no room for the bits are left out of the panels.

    Raises:
        InputError: No tag has room that is sure to be free.
    """
    layout, address = tag_list.layout, first_free_word(tag_list)
    held = {epc: given[0] for epc in tag_list.epcs if (given := memories.get(epc))}
    if address is None:
        address = _unused_end(tag_list, panels, held)
    if layout.bank == Bank.USER and not layout.info_words:
        end = layout.id_address if layout.id_address > layout.info_address else address
        layout = replace(layout, info_words=longest_info(tag_list) or end - layout.info_address)
    needed = address + panels.word_count
    cramped = {epc for epc, memory in held.items() if len(memory) < 4 * needed}
    if held and len(cramped) == len(held):
        raise InputError(
            f"no tag has room for panel bits: {counted(panels.count, 'panel')} need User memory of "
            f"{needed} words, and these tags have {max(map(len, held.values())) // 4}. Nothing "
            "was written. Emulated tags get more with --user-words"
        )
    members = {epc: dealt for epc, dealt in panels.members.items() if epc not in cramped}
    return tag_list.laid_out(layout, replace(panels, address=address, members=members))


def _unused_end(tag_list: TagList, panels: Panels, held: dict[str, str]) -> int:
    """Return an address for the panel bits at the end of the commonest size of User memory.

    Raise InputError if any tag keeps something there other than these same panel bits.
    """
    layout = tag_list.layout
    sizes = Counter(len(memory) // 4 for memory in held.values())
    size = sizes.most_common(1)[0][0] if sizes else 0
    address = size - panels.word_count
    used = (
        epc
        for epc, memory in held.items()
        if (words := memory[4 * address : 4 * size]).strip("0") and words != panels.words(epc)
    )
    if address <= max(layout.id_address, layout.info_address) or next(used, None):
        raise InputError(
            "the tags have no room for panel bits that is sure to be free. Their User memory is "
            "absent, too long to read, or does not end in unused words. Nothing was written. If "
            "they have room, give --info-words N, and the bits go after that many words of "
            "information. Emulated tags get more memory with --user-words"
        )
    return address
