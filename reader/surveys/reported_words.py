"""Keeping only the words that matter, of what tags reported."""

from dataclasses import replace

from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import TagList
from reader.rounds.outcomes import Outcome
from reader.wording import counted
from wire.errors import InputError
from wire.gen2.memory import INFO_WORD
from wire.limits import MAX_INFO_WORDS


class ReportedWords:
    """Programmable tags report their `whole` bank, words 1 to 64, whatever the layout says."""

    def __init__(self, listed: TagList, layout: MemoryLayout, *, whole: bool) -> None:
        if whole and layout.info_address + max(1, layout.info_words) > INFO_WORD + MAX_INFO_WORDS:
            raise InputError(
                f"programmable tags report User words 1 to {MAX_INFO_WORDS}, and the information "
                "goes past them; try --protocol select-uniform"
            )
        start = 4 * (layout.info_address - INFO_WORD) if whole else 0
        self._kept = slice(start, start + 4 * layout.info_words if layout.info_words else None)
        self._trims = whole and (start > 0 or layout.info_words > 0)
        lengths = {len(info) // 4 for info in set(listed.infos.values())}
        stated = listed.layout.info_words or (lengths.pop() if len(lengths) == 1 else 0)
        # Panel bits differ by design.
        self._matter = (layout.info_words if whole else 0) or stated
        self._watching = not (whole and listed.panels)
        self._differing = 0

    def trimmed(self, outcome: Outcome) -> Outcome:
        if self._matter and self._watching:
            values = {tag.info[self._kept.start :] for tag in outcome.sampled if tag.info}
            self._differing += len(values) > 1 == len({v[: 4 * self._matter] for v in values})
        if not self._trims:
            return outcome
        sampled = [replace(t, info=(t.info or "")[self._kept] or None) for t in outcome.sampled]
        return outcome._replace(sampled=sampled)

    def warnings(self) -> list[str]:
        if not self._differing:
            return []
        advice = (
            "they count as agreeing"
            if self._trims
            else f"--info-words {self._matter}, or such a column in the list, leaves it out"
        )
        return [
            f"in {counted(self._differing, 'category', 'categories')} the tags differ only past "
            f"the {counted(self._matter, 'word')} of information, perhaps by old data; {advice}"
        ]
