"""Whether a commercial reader's looks were good enough to call the silent tags missing.

A tag that was heard but not read is known to be there, and is in every later look. How often such
tags are heard again says how often a look overlooks a tag.
"""

from collections.abc import Collection

from reader.collecting.tally import Tally
from reader.rounds.recovery.second_looks import TOO_UNSURE
from reader.selects.second_looks import MAX_LOOKS

_LAST_LOOKS = 3


class UnreadWitnesses:
    def __init__(self, tally: Tally, drawn: Collection[str]) -> None:
        self._tally, self._drawn = tally, drawn
        self._totals: list[int] = []  # the drawn tags heard so far, after each look
        self._chances = self._heard = self._faults = 0
        self._unread: set[str] = set()

    def look_ended(self) -> None:
        tally, before = self._tally, self._unread
        self._unread = tally.seen.difference(tally.read)
        witnesses = [epc for epc in before if epc in self._drawn]
        failed_again = max(0, tally.faults - self._faults - len(self._unread - before))
        self._heard += min(len(witnesses), failed_again + sum(e in tally.read for e in witnesses))
        self._chances += len(witnesses)
        self._faults = tally.faults
        self._totals.append(len(tally.seen.intersection(self._drawn)))

    @property
    def too_bad_to_tell(self) -> bool:
        drawn, heard = len(self._drawn), self._totals[-1]
        # If the looks ran out while tags were still turning up, as many again may be left.
        late = heard - self._totals[-1 - _LAST_LOOKS] if len(self._totals) > MAX_LOOKS else 0
        return min(drawn - heard, max(late, self._hidden(heard))) > TOO_UNSURE * drawn

    def _hidden(self, heard: int) -> float:
        """How many tags every look has overlooked."""
        tally = self._tally
        still_failing = not tally.read or any(epc in self._drawn for epc in self._unread)
        if not (tally.faults and still_failing):
            return 0
        # The share of Reads that worked stands in for one witness, since there may be no other.
        reads = len(tally.read) / (len(tally.read) + tally.faults)
        overlooked = min(0.999, 1 - (self._heard + reads) / (self._chances + 1))
        unheard = overlooked ** len(self._totals)
        return (heard + 1) * unheard / (1 - unheard)
