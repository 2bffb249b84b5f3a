"""Checking a survey's answers against what the emulated tags really store.

This happens after the survey, and the reader never sees the tags' memory.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from reader.interrogator import without_password
from reader.lists.layout import MemoryLayout
from reader.result import Score, SurveyResult
from reader.wording import counted
from wire.gen2.memory import INFO_WORD, Bank
from wire.limits import MAX_INFO_WORDS
from wire.tags.epc_rows import epc_rows
from wire.tags.hashing import tag_keys
from wire.tags.images import USER_START_BYTES, TagImages

_BANK_BYTES = {
    Bank.RESERVED: slice(0, 8),
    Bank.TID: slice(24, USER_START_BYTES),
    Bank.USER: slice(USER_START_BYTES, None),
}


def _stored(
    images: TagImages, epcs: Collection[str], layout: MemoryLayout, reported: bool
) -> dict[str, set[str]]:
    """Return the information that each of `epcs` stores, if the tag is there.

    Each EPC has a set of values, because tags that share an EPC may differ.
    """
    end = INFO_WORD + MAX_INFO_WORDS if reported else None
    if layout.info_words:
        end = layout.info_address + layout.info_words
    words, bank = slice(2 * layout.info_address, end and 2 * end), _BANK_BYTES[layout.bank]
    there, values = images.epcs, defaultdict(set)
    # Hashes narrow a large shelf down without a Python step for each tag.
    likely = np.isin(tag_keys(there, 0), tag_keys(epc_rows(list(epcs)), 0))
    for index in np.flatnonzero(likely).tolist():
        held = images.row(index)[bank][words].hex().upper()
        shown = without_password(held, layout.bank, layout.info_address)
        values[there.one(index).hex().upper()].add(shown)
    return dict(values)


def scored(
    result: SurveyResult, images: TagImages, layout: MemoryLayout, *, reported: bool
) -> SurveyResult:
    """Return the result with its `score`, and with a warning if any value is wrong.

    `reported` says that the values came in the reports of programmable tags, which hold at most 64
    words.
    """
    drawn = [tag for category in result.categories for tag in category.sampled]
    stored = _stored(images, [tag.epc for tag in drawn], layout, reported)
    answered = [tag for tag in drawn if tag.answered]
    untrue = [tag for tag in answered if (tag.info or "") not in stored.get(tag.epc, ())]
    # An answer with no value is true of a tag that is there, though it has not been read.
    wrong = [tag for tag in untrue if tag.info or tag.epc not in stored]
    present = sum(tag.epc in stored for tag in drawn)
    score = Score(len(drawn), present, len(answered), len(answered) - len(untrue), len(wrong))
    if not wrong:
        return replace(result, score=score)
    first = wrong[0]
    truth = "is not on the shelf"
    if first.epc in stored:
        truth = f"stores {min(stored[first.epc]) or 'nothing'}"
    warning = (
        f"wrong values for {len(wrong):,} of {counted(len(answered), 'answered tag')}: "
        f"{first.epc} was recorded as {first.info or 'answering'}, but {truth}"
    )
    return replace(result, score=score, warnings=(*result.warnings, warning))
