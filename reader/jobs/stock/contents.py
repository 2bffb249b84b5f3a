"""What tags should hold: as a list says, or as they did before an earlier provisioning."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from reader.jobs.stock.changes import Provisioning, TagChange, TagState
from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import TagList
from wire.errors import InputError
from wire.gen2.memory import Bank
from wire.limits import MAX_USER_WORDS

_MOST_SPANS = 3  # an LLRP reader takes few operations on one tag


class Contents(NamedTuple):
    """What a tag should hold: hex words by their address, in the order to write them in."""

    tag: TagChange
    spans: tuple[tuple[int, str], ...]

    @property
    def word_count(self) -> int:
        """The number of words from the start of User memory to the last word to be written."""
        return max(address + len(words) // 4 for address, words in self.spans)


def longest_info(tag_list: TagList) -> int:
    """Return the length, in words, of the longest information in the list."""
    return max((len(info) // 4 for info in tag_list.infos.values()), default=0)


def with_layout(tag_list: TagList, asked: MemoryLayout) -> TagList:
    """Return the list with the memory layout that provisioning will use and save.

    The information's length is recorded if it is the same for every tag.

    Raises:
        InputError: The information does not fit where the layout puts it.
    """
    layout, longest = tag_list.layout.overridden(asked), longest_info(tag_list)
    if longest and layout.bank != Bank.USER:
        raise InputError(
            f"the list's info can only be written to User memory, not to {layout.info_bank}"
        )
    if 0 < layout.info_words < longest:
        raise InputError(
            f"--info-words is {layout.info_words}, but the list has {longest} words of info"
        )
    if len({len(info) for info in tag_list.infos.values()}) == 1:
        layout = replace(layout, info_words=layout.info_words or longest)
    if layout.bank == Bank.USER:
        info = range(layout.info_address, layout.info_address + max(1, layout.info_words, longest))
        taken = {"the category ID": range(layout.id_address, layout.id_address + 1)}
        if panels := tag_list.panels:
            taken["the panel bits"] = range(panels.address, panels.address + panels.word_count)
        for what, words in taken.items():
            if set(info).intersection(words):
                raise InputError(
                    f"--info-address {info.start} puts the information over word {words.start}, "
                    f"which holds {what}"
                )
        if info.stop > MAX_USER_WORDS:
            raise InputError(
                f"--info-address {info.start} is past the {MAX_USER_WORDS} words of User memory"
            )
    return tag_list.laid_out(layout, tag_list.panels)


def listed_contents(tag_list: TagList) -> Iterator[Contents]:
    """Yield what the list says that each tag should hold.

    The ID is written last, so that no survey draws a tag whose information is half written.
    """
    layout, panels, owners = tag_list.layout, tag_list.panels, tag_list.category_by_epc()
    for epc in tag_list.epcs:
        category, spans = owners[epc], []
        if info := tag_list.infos.get(epc):
            spans.append((layout.info_address, info.upper()))
        if panels and epc in panels.members:
            spans.append((panels.address, panels.words(epc)))
        spans.append((layout.id_address, f"{category.id:04X}"))
        yield Contents(TagChange(epc, category.name, category.id, TagState.ABSENT), tuple(spans))


def earlier_contents(earlier: Provisioning) -> Iterator[Contents]:
    """Yield what undoes an earlier provisioning: the old values of the words that it changed."""
    for tag in earlier.tags:
        before, after = tag.before or "", tag.after or ""
        places = range(0, min(len(before), len(after)), 4)
        changed = "".join(
            "x" if before[at : at + 4] != after[at : at + 4] else " " for at in places
        )
        runs = [run.span() for run in re.finditer("x+", changed)]
        while len(runs) > _MOST_SPANS:
            gap = min(range(1, len(runs)), key=lambda n: runs[n][0] - runs[n - 1][1])
            runs[gap - 1 : gap + 1] = [(runs[gap - 1][0], runs[gap][1])]
        if runs:
            spans = tuple((start, before[4 * start : 4 * end]) for start, end in runs)
            yield Contents(
                TagChange(tag.epc, tag.category, tag.category_id, TagState.ABSENT), spans
            )
