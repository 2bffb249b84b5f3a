"""What a survey's attempts have found."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from reader.estimates import bounds
from reader.lists.tag_list import Category
from reader.presence.ledger import Ledger
from reader.result import CategoryResult, SampledTag, Status
from reader.rounds.outcomes import LINK_FAILED, Evidence, Outcome
from reader.surveys.reported_words import ReportedWords


class Findings:
    """Outcomes by category, over all attempts. A tag drawn again keeps its answer, if any."""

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
        self.warnings += evidence.warnings
        self.way = self.way or evidence.way
        self.seen.update(evidence.seen)
        self.twins |= evidence.twins
        self._read |= evidence.read
        if attempt == 1:
            self.ledger = self.ledger or evidence.ledger

    def add(self, outcome: Outcome, attempt: int) -> None:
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
        sampled = tuple(map(self._over_all_attempts, self.tags.get(category.id, {}).values()))
        problem = self.problems.get(category.id, LINK_FAILED)
        result = CategoryResult(category.name, category.id, len(category.epcs), sampled, problem)
        if result.answered or not self._read:
            return result
        others = ((epc, info) for epc in category.epcs for info in self._read.get(epc, ()))
        return replace(result, not_drawn=tuple(others))

    def _over_all_attempts(self, tag: SampledTag) -> SampledTag:
        if tag.status is Status.SILENT and tag.epc in self.seen:
            tag = replace(tag, status=Status.UNREAD)
        others = tuple(info for info in self.twins.get(tag.epc, ()) if info != tag.info)
        return replace(tag, other_infos=others) if others else tag

    def bounds(self, categories: Sequence[CategoryResult]) -> tuple[float, float, float]:
        """The formulas of `BitCounts`, for the tags that frames drew."""
        drawn = (each for each in categories if each.sampled)
        draws = [(each.size, max(1, len(each.sampled) - self.unsent[each.id])) for each in drawn]
        return (
            bounds.lower_bound(sum(c for _, c in draws)),
            sum((bounds.exact_lower_bound(n, c) for n, c in draws), 0.0),
            sum((bounds.paper_formula(n, c) for n, c in draws), 0.0),
        )
