"""A survey's readings: each category's summary, and the further draws that a margin calls for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

from reader.estimates.claims import Fairness
from reader.estimates.readings.spec import ReadingSpec, ignored_bits
from reader.estimates.readings.summary import answers_for, spread, summarise
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.protocols.definition import Protocol
from reader.result import CategoryResult, Status
from reader.wording import counted
from wire.errors import InputError
from wire.limits import MAX_SAMPLE_SIZE

MOST_DRAWS = 12  # for a margin; a second or third makes up for missing tags


class Readings:
    """Sums up a survey's sensor readings, and says how many more tags a margin calls for.

    A reading is a field whose value differs from tag to tag, such as a temperature. A margin is how
    far the 95% interval of its mean may reach on either side.

    Raises:
        InputError: A reading lies past the words that are read, or a margin is asked of a protocol
            that draws no uniform sample.
    """

    def __init__(self, tag_list: TagList, options: SurveyOptions, protocol: Protocol) -> None:
        self.specs, self._protocol = options.readings_of(tag_list), protocol
        self._ignored = ignored_bits(options.fields_of(tag_list), self.specs)
        self._first_spreads: dict[tuple[int, str], float] = {}
        for spec in self.specs:
            if spec.field.end_bits > 16 * options.info_words:
                raise InputError(f"--info-words {options.info_words} ends before {spec.name}")
        if options.margin and protocol.fairness is not Fairness.UNIFORM:
            raise InputError(
                f"--margin needs a uniform sample, which {protocol.name} does not draw; try "
                "--protocol select-uniform"
            )

    def _population(self, category: CategoryResult) -> int | None:
        """Return how many tags the category's sample stands for, or None if it is not uniform.

        Tags that kept silent are not in reach, and are left out. Tags that share an EPC all count.
        """
        statuses = [tag.status for tag in category.sampled]
        uniform = self._protocol.fairness is Fairness.UNIFORM or len(statuses) == category.size
        if not uniform or Status.NOT_ASKED in statuses:
            return None
        twins = sum(len(tag.other_infos) for tag in category.sampled)
        return category.size - statuses.count(Status.SILENT) + twins

    def summed_up(self, category: CategoryResult) -> CategoryResult:
        """Return the category's result with a summary of each reading added."""
        if not self._ignored:
            return category
        readings = {
            spec.name: summarise(
                _values(spec, category),
                float(spec.step),
                self._population(category),
                self._first_spreads.get((category.id, spec.name), 0),
            )
            for spec in self.specs
        }
        return replace(category, readings=readings, ignored=self._ignored)

    def to_draw(self, category: CategoryResult) -> int:
        """Return how many tags to draw next from the whole category, or 0 if no more are of use.

        The number allows for tags that will be drawn a second time. Uniform draws together are one
        uniform sample, so any such protocol will do as it is.
        """
        drawn, size = len(category.sampled), category.size
        if category.problem or not 0 < drawn < size:
            return 0
        new = max((self._lacking(spec, category) for spec in self.specs if spec.margin), default=0)
        return min(size, MAX_SAMPLE_SIZE, ceil(new * size / (size - drawn)))

    def _lacking(self, spec: ReadingSpec, category: CategoryResult) -> float:
        """Return how many new tags must be drawn to meet this reading's margin.

        It goes by the share of the drawn tags that has given a value so far.
        """
        values, population = _values(spec, category), self._population(category)
        if not (population and spec.margin):
            return 0
        if len(values) < 2:
            return min(len(category.sampled) + 1, 4)
        now = spread(values, float(spec.step))
        first = self._first_spreads.setdefault((category.id, spec.name), now)
        lacking = answers_for(spec.margin, max(first, now), population) - len(values)
        return max(0, lacking) * len(category.sampled) / len(values)

    def warnings(self, categories: Sequence[CategoryResult]) -> Iterator[str]:
        """Yield a warning wherever readings have no interval or no value, or miss their margin."""
        answered = [each for each in categories if each.answered]
        if self.specs and any(self._population(each) is None for each in answered):
            why = f"{self._protocol.name} draws no uniform sample"
            if self._protocol.fairness is Fairness.UNIFORM:
                why = "some drawn tags were not asked"
            yield f"readings have no interval where {why}"
        for spec in self.specs:
            if empty := sum(not each.readings[spec.name].count for each in answered):
                yield f"in {counted(empty, 'category', 'categories')} no tag stores {spec.name}"
            if wide := sum(self._too_wide(spec, each) for each in answered):
                yield (
                    f"in {counted(wide, 'category', 'categories')} too few tags answered for "
                    f"--margin {spec.name}={spec.margin:g}"
                )

    def _too_wide(self, spec: ReadingSpec, category: CategoryResult) -> bool:
        """Return whether this category's reading misses its margin.

        A lone tag gives no interval. If it is the only one in reach, its mean is exact anyway.
        """
        if not spec.margin:
            return False
        summary = category.readings[spec.name]
        if summary.low is None or summary.high is None:
            return summary.count != self._population(category)
        return summary.high - summary.low > 2.000001 * spec.margin


def _values(spec: ReadingSpec, category: CategoryResult) -> list[float]:
    """Return the values of this reading that the category's tags gave."""
    return spec.values(info for _, info in category.held)
