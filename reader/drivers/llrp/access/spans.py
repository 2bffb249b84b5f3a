"""Reading a span of memory, where a Read of 0 words is refused and "tag error" may be a bad CRC.

An AccessSpec's Reads stop at the first that fails. So the rest of a bank is read as the length
that banks on this shelf have, and then one word more, which should be refused. A refusal is
believed once it has come so often that bad CRCs are no likely cause.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf, log
from typing import NamedTuple

from reader.drivers.llrp.habits import MOST_READ_WORDS
from reader.drivers.llrp.reports import TagReport
from reader.interrogator import Sighting, without_password
from reader.lists.layout import MAX_ADDRESS, MemoryLayout
from wire.gen2.memory import words_to_hex
from wire.llrp import READ_MEMORY_LOCKED, READ_MEMORY_OVERRUN, enums, params

_TAG_ERROR = enums.C1G2ReadResultType.Nonspecific_Tag_Error
_RISK = 0.01  # that any tag of the shelf has its words cut short by bad CRCs
_UNSEEN_LONGER = 0.25  # how many tags are taken to have longer banks than any that was seen
_LEAST_REFUSALS = 4  # at one word, by all tags together, though no Read is known to have failed
_RARE = 0.1  # a length that so few banks have is not worth two more Reads of every tag
_FIRST_ENDS = (1, 2, 3, 4, 8, 16, 32, 60)


class Reads(NamedTuple):
    """A series of Reads, which start at word `start` of the span and stop at each of `ends`.

    With no `ends`, it is a single Read of 0 words, which asks for the rest of the bank.
    """

    start: int
    ends: tuple[int, ...]


class SpanOutcome(NamedTuple):
    """What the Reads in one tag report gave.

    Attributes:
        sighting: The tag, and where it was heard.
        words: The words that were read, in hex.
        tried: Whether the report had any Read result.
        whole: Whether `words` is the whole span.
        lost: Whether a Read got no reply.
    """

    sighting: Sighting
    words: str = ""
    tried: bool = False
    whole: bool = False
    lost: bool = False


@dataclass
class _Bank:
    """What is known of the length of one tag's bank.

    The tag has given `least` words, and has refused `refusals` times to give `limit` words.
    """

    least: int = 0
    limit: float = inf
    refusals: float = 0


class Span:
    """A span of tag memory to read, and what this connection has learnt of its length.

    `room` is how many Reads an AccessSpec holds. `reads_to_end` says whether the reader takes a
    Read of 0 words. If it does not, and the layout gives no length, the span is `searching` for the
    end of each bank.
    """

    def __init__(self, layout: MemoryLayout, room: int, *, reads_to_end: bool) -> None:
        self.layout, self._room = layout, room
        self.searching = not (layout.info_words or reads_to_end)
        self._banks: dict[str, _Bank] = defaultdict(_Bank)
        self._given = Counter[int]()  # tags, by their `least`
        self._lengths = Counter[int]()  # tags, by the word at which they seem to end
        self._refused = Counter[float]()  # tags, by their `limit`
        self._good = self._bad = 0.0

    @property
    def usual_lengths(self) -> list[int]:
        """The commonest lengths, in words, that this shelf's banks have shown, at most three."""
        least = _RARE * self._lengths.total()
        return [length for length, tags in self._lengths.most_common(3) if tags > least]

    def first_reads(self) -> Reads:
        """Return the Reads to try on a tag that has not been read yet."""
        if not self.searching:
            return self._reads_to([self.layout.info_words], 0)
        return self._reads_to(_around(self.usual_lengths) or _FIRST_ENDS, 0)

    def next_reads(self, given: dict[str, str]) -> tuple[Reads, list[str]]:
        """Return the Reads to try next on tags in doubt, and which tags to try them on.

        `given` has the words that each of those tags has given so far.
        """

        def state(epc: str) -> tuple[int, float, int]:
            # One sighting should give the whole value, since two tags may share the EPC.
            words = len(given[epc]) // 4
            start = words if words >= MOST_READ_WORDS or self._room < len(_FIRST_ENDS) else 0
            return self._banks[epc].least, self._banks[epc].limit, start

        least, limit, start = first = state(next(iter(given)))
        alike = [epc for epc in given if state(epc) == first]
        if not self.searching:
            return self._reads_to([self.layout.info_words], start), alike
        if known := [n for n, tags in self._lengths.most_common() if tags and least <= n < limit]:
            return self._reads_to(_around(known[:3]), start), alike
        parts = len(_FIRST_ENDS)
        steps = [ceil((limit - least) * n / parts) for n in range(1, parts)] if limit < inf else []
        ends = [least + step for step in steps or (1, 2, 4, 16, 8 * MOST_READ_WORDS)]
        return self._reads_to(ends, start), alike[:1]

    def _reads_to(self, ends: Sequence[int], start: int) -> Reads:
        cuts = [start]
        for end in sorted({min(end, MAX_ADDRESS + 1 - self.layout.info_address) for end in ends}):
            if end > cuts[-1]:
                cuts += [*range(cuts[-1] + MOST_READ_WORDS, end, MOST_READ_WORDS), end]
        return Reads(start, tuple(cuts[1 : self._room + 1]))

    def operations(self, reads: Reads) -> list[tuple[int, int]]:
        """Return the word pointer and the count of each of these Reads."""
        address, starts = self.layout.info_address, (reads.start, *reads.ends)
        counted = [(address + a, b - a) for a, b in zip(starts, reads.ends, strict=False)]
        return counted or [(address + reads.start, 0)]

    def note(self, report: TagReport, reads: Reads, given: str = "") -> SpanOutcome:
        """Learn from the results of `reads` in a tag's report, and return their outcome.

        `given` is what the tag gave before. It supplies the words before `reads.start`.
        """
        results = [r for r in report.results if isinstance(r, params.C1G2ReadOpSpecResult)]
        if not results:
            return SpanOutcome(report.sighting)
        good = next((n for n, result in enumerate(results) if result.result), len(results))
        words = given[: 4 * reads.start] + "".join(
            words_to_hex(r.read_data) for r in results[:good]
        )
        code = results[good].result if good < len(results) else 0
        refused = code in (_TAG_ERROR, READ_MEMORY_OVERRUN, READ_MEMORY_LOCKED)
        self._good += good * report.times
        bank = self._banks[report.sighting.epc]
        self._count(bank, -1)
        bank.least = max(bank.least, len(words) // 4)
        if bank.least >= bank.limit:
            self._bad += bank.refusals if bank.refusals < inf else 0
            bank.limit, bank.refusals = inf, 0
        if refused:
            end = reads.ends[min(good, len(reads.ends) - 1)] if reads.ends else 1
            self._refuse(bank, end, report.times if code == _TAG_ERROR else inf)
        self._count(bank, 1)
        wanted = 4 * self.layout.info_words
        whole = bool(words) and not (code or self.searching) and len(words) >= wanted
        return SpanOutcome(report.sighting, words, True, whole, lost=bool(code and not refused))

    def _refuse(self, bank: _Bank, end: int, times: float) -> None:
        if end <= bank.least and times < inf:
            self._bad += times
        elif end < bank.limit:
            bank.least, bank.limit, bank.refusals = min(bank.least, end - 1), end, times
        elif end == bank.limit:
            bank.refusals += times

    def _count(self, bank: _Bank, change: int) -> None:
        if bank.least:
            self._given[bank.least] += change
        if bank.limit < inf:
            self._refused[bank.limit] += change
        if bank.limit == bank.least + 1:
            self._lengths[bank.least] += change

    def _refusals_to_believe(self, limit: float) -> int:
        longer = sum(tags for least, tags in self._given.items() if least >= limit)
        # Where other tags gave these words, asking again is what brings bad CRCs to light.
        needed = max(2 if longer else 1, _LEAST_REFUSALS - (self._refused[limit] - 1))
        if self._bad:
            chance = self._bad / (self._bad + self._good)
            needed = max(needed, ceil(log(_RISK / (longer + _UNSEEN_LONGER)) / log(chance)))
        return needed

    def value(self, outcome: SpanOutcome) -> str | None:
        """Return the span in hex, "" if the tag lacks it, or None if the outcome leaves doubt."""
        words = outcome.words
        if not outcome.whole:
            if outcome.lost or not outcome.tried:
                return None
            bank = self._banks[outcome.sighting.epc]
            if bank.limit == inf or bank.refusals < self._refusals_to_believe(bank.limit):
                return None
            if not self.searching:
                return ""
            if not len(words) // 4 == bank.least == bank.limit - 1:
                return None
        return self.shown(words)

    def shown(self, words: str) -> str:
        """Return the words as a user may see them, with any access password zeroed."""
        return words and without_password(words, self.layout.bank, self.layout.info_address)

    def failed(self, outcome: SpanOutcome) -> bool:
        """Return whether the outcome's Reads are known to have gone wrong in the air."""
        stopped_early = len(outcome.words) // 4 < self._banks[outcome.sighting.epc].least
        return outcome.lost or bool(self._bad and outcome.tried and stopped_early)


def _around(lengths: Sequence[int]) -> list[int]:
    return [end for length in lengths for end in (length, length + 1)]
