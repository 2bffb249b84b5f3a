"""What has changed in the stock: deliveries, categories that run low, and new matches."""

from collections.abc import Iterator, Mapping, MutableMapping
from datetime import date, timedelta

from reader.estimates.present import Present
from reader.jobs.questions.answer import Answer
from reader.jobs.questions.grouping import by_product
from reader.jobs.watching.changes import Change, ChangeKind
from reader.lists.tag_list import TagList
from reader.result import SurveyResult
from reader.wording import counted

_FORGET_AFTER = timedelta(days=90)


def deliveries(before: TagList, now: TagList) -> Iterator[Change]:
    """Yield a change for each category that is new in the list, or has tags that were not in it."""
    known, names = set(before.epcs), {each.name for each in before.categories}
    for category in now.categories:
        if new := sum(epc not in known for epc in category.epcs):
            if category.name in names or new < len(category.epcs):
                kind, text = ChangeKind.RESTOCKED, f"restocked with {counted(new, 'new tag')}"
            else:
                kind, text = ChangeKind.NEW_CATEGORY, f"a new category, with {counted(new, 'tag')}"
            yield Change(kind, f"{category.name}: {text}", category.name)


class LowStock:
    """Reports when a category surely has under `limit` tags, and when it surely has enough again.

    A sample is never sure enough, so it only shows which categories are worth counting.

    Attributes:
        low: The names of the categories that have been reported as low.
    """

    def __init__(self, limit: int, low: list[str]) -> None:
        self._limit, self.low = limit, low

    def worth_counting(self, result: SurveyResult) -> list[str]:
        """Return the categories whose sample suggests that they have crossed the limit."""
        return [
            each.name
            for each in result.categories
            if each.present and (each.present.estimate < self._limit) != (each.name in self.low)
        ]

    def runs_low(self, counts: Mapping[str, Present]) -> list[str]:
        """Return the categories that these counts newly show to be under the limit."""
        return [n for n, count in counts.items() if count.high < self._limit and n not in self.low]

    def changes(self, counts: Mapping[str, Present]) -> Iterator[Change]:
        """Take in counts for which every tag was asked, and yield the changes that they show."""
        for name in self.runs_low(counts):
            self.low.append(name)
            count = counts[name]
            left = "at most " * (count.low < count.high) + counted(count.high, "listed tag")
            yield Change(ChangeKind.LOW_STOCK, f"{name}: low stock, {left} in reach", name)
        for name in [name for name in self.low if name in counts]:
            if counts[name].low >= self._limit:
                self.low.remove(name)
                text = f"{name}: restocked, {counted(counts[name].low, 'tag')} in reach"
                yield Change(ChangeKind.RESTOCKED, text, name)


def new_matches(answer: Answer, told: MutableMapping[str, str], today: date) -> Iterator[Change]:
    """Yield a change for each product with matching tags that have not been reported before.

    `told` holds the day on which each tag last matched, and is brought up to date.
    """
    fresh = [match for match in answer.matches if match.epc not in told]
    told.update(dict.fromkeys((match.epc for match in answer.matches), today.isoformat()))
    for epc in [epc for epc, day in told.items() if day < (today - _FORGET_AFTER).isoformat()]:
        del told[epc]
    infos = {match.epc: match.info for match in fresh}
    for group in by_product(fresh, answer.fields):
        text = f"{group.product}: {' and '.join(answer.where)} on {group.in_words}"
        held = tuple(dict.fromkeys(filter(None, map(infos.get, group.epcs))))
        yield Change(ChangeKind.MATCH, text, group.product, held, group.epcs)
