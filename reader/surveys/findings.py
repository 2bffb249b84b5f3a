"""What a survey's attempts have found, and the bits that they took."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from reader.estimates import bounds
from reader.lists.tag_list import Category
from reader.meter import Meter
from reader.result import (
    BitCounts,
    CategoryResult,
    SampledTag,
)
from reader.rounds.context import Outcome
from reader.rounds.gathering import LINK_FAILED
from reader.surveys.reported_words import ReportedWords


class Findings:
    """Outcomes by category, over all attempts. A tag drawn again keeps only its latest entry."""

    def __init__(
        self, first_draws: Callable[[Outcome], object] | None, words: ReportedWords
    ) -> None:
        self._first_draws, self._words = first_draws, words
        self.tags: dict[int, dict[str, SampledTag]] = {}
        self.problems: dict[int, str | None] = {}
        self.first: dict[int, Sequence[SampledTag]] = {}
        self.unsent: Counter[int] = Counter()  # by category: tags of its sample that no frame drew
        self.too_bad_to_tell = False  # in the first attempt

    def add(self, outcome: Outcome, attempt: int) -> None:
        if attempt == 1:
            self.first[outcome.category.id] = outcome.sampled
            if self._first_draws:
                self._first_draws(outcome)
        tags = self.tags.setdefault(outcome.category.id, {})
        for tag in self._words.trimmed(outcome).sampled:
            tags.pop(tag.epc, None)
            tags[tag.epc] = tag if attempt == 1 else replace(tag, attempt=attempt)
        self.problems[outcome.category.id] = outcome.problem
        self.unsent[outcome.category.id] += outcome.unsent

    def of(self, category: Category) -> CategoryResult:
        sampled = tuple(self.tags.get(category.id, {}).values())
        problem = self.problems.get(category.id, LINK_FAILED)
        return CategoryResult(category.name, category.id, len(category.epcs), sampled, problem)


def bit_counts(
    meter: Meter, categories: Sequence[CategoryResult], unsent: Counter[int]
) -> BitCounts:
    draws = [(c.size, max(1, len(c.sampled) - unsent[c.id])) for c in categories if c.sampled]
    return BitCounts(
        sampling=meter.sampling,
        setup=meter.setup,
        framing=meter.framing,
        collection=meter.collection,
        downlink=meter.downlink,
        uplink=meter.uplink,
        lower_bound=bounds.lower_bound(sum(c for _, c in draws)),
        exact_lower_bound=sum((bounds.exact_lower_bound(n, c) for n, c in draws), 0.0),
        paper_formula=sum((bounds.paper_formula(n, c) for n, c in draws), 0.0),
    )
