"""Summing up a survey: what its attempts have found, and the least air that could have taken."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from reader.estimates import bounds
from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import Category, TagList
from reader.presence.ledger import Ledger
from reader.protocols.outcomes import LINK_FAILED, Evidence, Outcome
from reader.result import CategoryResult, SampledTag, Status
from reader.selects.costs import Exchange, access, air_us, singulation
from reader.wording import counted
from wire.errors import InputError
from wire.gen2.commands import QueryRep
from wire.gen2.memory import INFO_WORD
from wire.gen2.timing import Profile
from wire.limits import MAX_INFO_WORDS


class ReportedWords:
    """Cuts what tags report down to the words of information that the user asked for.

    Programmable tags report User words 1 to 64, whatever the layout says. Old data past the
    information can then make a category's tags seem to disagree, and this class warns of that.

    Args:
        listed: The list, which may say how long the information is.
        layout: Where the information lies, by the options.
        whole: Whether the tags report all those words. If not, nothing is cut.

    Raises:
        InputError: The information lies past the words that such tags report.
    """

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
        """Return the outcome with each value cut down, and note if they differ only further on."""
        if self._matter and self._watching:
            values = {tag.info[self._kept.start :] for tag in outcome.sampled if tag.info}
            self._differing += len(values) > 1 == len({v[: 4 * self._matter] for v in values})
        if not self._trims:
            return outcome
        sampled = [replace(t, info=(t.info or "")[self._kept] or None) for t in outcome.sampled]
        return outcome._replace(sampled=sampled)

    def warnings(self) -> list[str]:
        """Return a warning if some category's tags differed only past their information."""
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


class Findings:
    """Gathers what a survey finds in each category, over its first draw and all later ones.

    A tag that is drawn again keeps its answer, if it gave one.

    Args:
        first_draws: If given, it is called with each category's outcome of the first draw.
        words: Cuts the values down to the information.

    Attributes:
        tags: The latest result of each drawn tag, by category ID and EPC.
        problems: Why a category could not be sampled, or None, by category ID.
        first: Each category's first sample. Only that one is fair enough for a missing rate.
        way: How the tags were collected, such as by masks or by a sweep.
        seen: Every EPC that was heard, whether it was drawn or not.
        twins: The EPCs that gave more than one value, each with its values.
    """

    def __init__(
        self, first_draws: Callable[[Outcome], object] | None, words: ReportedWords
    ) -> None:
        self._first_draws, self._words = first_draws, words
        self.tags: dict[int, dict[str, SampledTag]] = {}
        self.problems: dict[int, str | None] = {}
        self.first: dict[int, Sequence[SampledTag]] = {}
        self.unsent: Counter[int] = Counter()  # by category: tags of its sample that no frame drew
        self.ledger: Ledger | None = None  # of the first draw
        self._read: dict[str, Sequence[str]] = {}
        self.warnings: list[str] = []
        self.way: str | None = None
        self.seen: set[str] = set()
        self.twins: dict[str, Sequence[str]] = {}

    def note(self, evidence: Evidence, attempt: int) -> None:
        """Take in what a protocol tells of the whole shelf. Attempts are numbered from 1."""
        self.warnings += evidence.warnings
        self.way = self.way or evidence.way
        self.seen.update(evidence.seen)
        self.twins |= evidence.twins
        self._read |= evidence.read
        if attempt == 1:
            self.ledger = self.ledger or evidence.ledger

    def add(self, outcome: Outcome, attempt: int) -> None:
        """Take in one category's outcome. Attempts are numbered from 1."""
        if attempt == 1:
            self.first[outcome.category.id] = outcome.sampled
            if self._first_draws:
                self._first_draws(outcome)
        tags = self.tags.setdefault(outcome.category.id, {})
        for tag in self._words.trimmed(outcome).sampled:
            if tag.epc in tags and tags[tag.epc].answered:
                continue
            tags.pop(tag.epc, None)
            tags[tag.epc] = tag if attempt == 1 else replace(tag, attempt=attempt)
        self.problems[outcome.category.id] = outcome.problem
        self.unsent[outcome.category.id] += outcome.unsent

    def of(self, category: Category) -> CategoryResult:
        """Return a category's result so far.

        If no drawn tag has answered, it holds the values of any others that were read in passing.
        """
        sampled = tuple(map(self._over_all_attempts, self.tags.get(category.id, {}).values()))
        problem = self.problems.get(category.id, LINK_FAILED)
        result = CategoryResult(category.name, category.id, len(category.epcs), sampled, problem)
        if result.answered or not self._read:
            return result
        others = ((epc, info) for epc in category.epcs for info in self._read.get(epc, ()))
        return replace(result, not_drawn=tuple(others))

    def _over_all_attempts(self, tag: SampledTag) -> SampledTag:
        """Return a tag's result, amended by what other attempts have heard from its EPC.

        A silent tag that was heard elsewhere is unread, and any further values are added.
        """
        if tag.status is Status.SILENT and tag.epc in self.seen:
            tag = replace(tag, status=Status.UNREAD)
        others = tuple(info for info in self.twins.get(tag.epc, ()) if info != tag.info)
        return replace(tag, other_infos=others) if others else tag

    def bounds(self, categories: Sequence[CategoryResult]) -> tuple[float, float, float]:
        """Return the three figures with which `BitCounts` compares the bits of these samples.

        They are the paper's lower bound, the exact lower bound, and the paper's formula for its
        protocol. Only the tags that frames drew are counted.
        """
        drawn = (each for each in categories if each.sampled)
        draws = [(each.size, max(1, len(each.sampled) - self.unsent[each.id])) for each in drawn]
        return (
            bounds.lower_bound(sum(c for _, c in draws)),
            sum((bounds.exact_lower_bound(n, c) for n, c in draws), 0.0),
            sum((bounds.paper_formula(n, c) for n, c in draws), 0.0),
        )


def floor_seconds(
    categories: Iterable[CategoryResult], profile: Profile, *, ordinary: bool, first_answer: bool
) -> float:
    """Return the least air time in which any protocol could have had these answers.

    A missing tag adds nothing. With `first_answer`, one tag a category is all that is needed.
    An `ordinary` tag has to be singulated and read, while a programmable one reports in its slot.
    """

    def answer(epc_bits: int, words: int) -> list[Exchange]:
        """Return the exchanges that one tag's answer takes."""
        report: Exchange = (QueryRep(), 16 * words + 16)
        return singulation(epc_bits) + access(words) if ordinary else [report]

    sizes = Counter(
        (4 * len(tag.epc), len(tag.info or "") // 4)
        for category in categories
        for tag in [tag for tag in category.sampled if tag.answered][: 1 if first_answer else None]
    )
    return 1e-6 * sum(count * air_us(profile, answer(*size)) for size, count in sizes.items())
