"""What has changed on a shelf, as against what only the draw has changed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import hypot, sqrt

from reader.estimates.missing_rate import MissingRate
from reader.lists.fields.spec import Fields, InfoField, described, without
from reader.watching.kinds import ChangeKind
from reader.watching.readings import ReadingState
from reader.watching.snapshot import Seen, Snapshot
from reader.wording import counted

# In reaches of the 95% intervals: about 3.5 standard errors, for a watch makes many comparisons.
_BEYOND_CHANCE = 1.8
_BEYOND_LUCK = 12  # silent tags in a row, of a category that has never answered
_VALUES_SHOWN = 4


@dataclass(frozen=True)
class Change:
    """`text` is for a person. `info` is the values that a category's tags now hold."""

    kind: ChangeKind
    text: str
    category: str | None = None
    info: tuple[str, ...] = ()


@dataclass
class _Category:
    """Each value stands until the last tag seen with it is gone, or holds another.

    So a sample that happens to hold only one of two values is no news.
    """

    holders: dict[str, str] = field(default_factory=dict)  # an EPC for each value
    silent: bool = False
    unheard: set[str] = field(default_factory=set)  # silent since any of its tags last answered
    heard: set[str] = field(default_factory=set)  # known to be there, until they keep silent
    ignored: str = ""
    readings: dict[InfoField, ReadingState] = field(default_factory=dict)


@dataclass
class _Level:
    """The mean of the missing rates since the last move, and of their intervals."""

    count: int = 0
    estimate: float = 0
    low: float = 0
    high: float = 0

    def add(self, rate: MissingRate) -> None:
        self.count += 1
        self.estimate += (rate.estimate - self.estimate) / self.count
        self.low += (rate.low - self.low) / self.count
        self.high += (rate.high - self.high) / self.count

    def moved_to(self, rate: MissingRate) -> bool:
        if rate.estimate > self.estimate:
            new, old = rate.estimate - rate.low, self.high - self.estimate
        else:
            new, old = rate.high - rate.estimate, self.estimate - self.low
        chance = _BEYOND_CHANCE * hypot(new, old / sqrt(self.count))
        return abs(rate.estimate - self.estimate) > chance + 1e-9


class Tracker:
    """It keeps at most one value a listed tag, however many surveys it is shown."""

    def __init__(self) -> None:
        self._categories: dict[str, _Category] = {}
        self._level = _Level()

    def rests_on(self, category: str, epc: str, *, answered: bool) -> bool:
        """Whether this tag's silence could be told as a change."""
        state = self._categories.get(category) or _Category()
        if answered:
            outside = any(epc in reading.outside for reading in state.readings.values())
            return outside or (len(state.holders) > 1 and epc in state.holders.values())
        return not state.silent

    def update(self, snapshot: Snapshot) -> list[Change]:
        """A category's first value is no change, but silence or disagreement from the start is."""
        if snapshot.error:
            return []
        before = self._categories
        self._categories = {c.name: before.get(c.name) or _Category() for c in snapshot.categories}
        changes = [
            Change(kind, f"{seen.name}: {text}", seen.name, tuple(info for info, _ in seen.votes))
            for seen in snapshot.categories
            for kind, text in self._changes_of(seen, snapshot)
        ]
        if rate := snapshot.missing_rate:
            if self._level.count and self._level.moved_to(rate):
                text = (
                    f"the missing rate has moved from {self._level.estimate:.1%} to "
                    f"{rate.estimate:.1%} ({rate.confidence:.0%} interval {rate.low:.1%} to "
                    f"{rate.high:.1%})"
                )
                changes.append(Change(ChangeKind.MISSING_RATE, text))
                self._level = _Level()
            self._level.add(rate)
        return changes

    def _changes_of(self, seen: Seen, snapshot: Snapshot) -> Iterator[tuple[ChangeKind, str]]:
        state = self._categories[seen.name]
        if state.ignored != seen.ignored:  # the values that it knows cannot be compared
            state.ignored, state.holders = seen.ignored, {}
        yield from _changes(state, seen, snapshot.fields)
        for spec in snapshot.reading_specs:
            yield from state.readings.setdefault(spec.field, ReadingState()).changes(spec, seen)


def _changes(
    state: _Category, seen: Seen, fields: Fields | None
) -> Iterator[tuple[ChangeKind, str]]:
    # A draw may hold only tags that were gone all along. It is news once no other tag is left,
    # or once a tag that used to answer keeps silent too.
    state.unheard = set() if seen.held else state.unheard | seen.silent
    lost = len(state.unheard) >= min(seen.size, _BEYOND_LUCK) or not state.heard.isdisjoint(
        seen.silent
    )
    state.heard = (state.heard - seen.silent).union(seen.held)
    if seen.gone_silent and lost and not state.silent:
        state.silent = True
        yield (
            ChangeKind.SILENT,
            f"gone silent ({seen.drawn:,} of {counted(seen.size, 'tag')} asked)",
        )
    elif seen.held and state.silent:
        state.silent = False
        yield ChangeKind.BACK, "has come back"
    now = {without(seen.ignored, info): epc for epc, info in seen.held.items() if info}
    if not now:
        return
    old = state.holders
    new = [info for info in now if info not in old]
    standing = {
        info: epc for info, epc in old.items() if epc not in seen.silent and not seen.held.get(epc)
    }
    state.holders = now if new and len(now) == 1 else standing | now

    beside = {*old, *now} if len({*old, *now}) > 1 else set()

    def listed(infos: list[str]) -> str:
        rest = f" and {len(infos) - _VALUES_SHOWN:,} more" if len(infos) > _VALUES_SHOWN else ""
        return "; ".join(described(fields, info, beside) for info in infos[:_VALUES_SHOWN]) + rest

    if len(now) > 1 >= len(old):
        by_votes = [without(seen.ignored, info) for info, _ in seen.votes]
        yield ChangeKind.DISAGREE, f"tags disagree: {listed(by_votes)}"
    elif new and old:
        was = f", was {listed(list(old))}" if len(state.holders) == 1 else ""
        yield ChangeKind.VALUE, f"new value {listed(new)}{was}"
    elif len(old) > 1 == len(state.holders):
        yield ChangeKind.AGREE, f"tags agree again: {listed(list(now))}"
