"""What has changed on a shelf, as against what only the draw has changed."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from reader.lists.fields.spec import Fields, InfoField, described, without
from reader.watching.kinds import ChangeKind
from reader.watching.missing_level import MissingLevel
from reader.watching.readings import ReadingState
from reader.watching.snapshot import Seen, Snapshot
from reader.wording import counted

_BEYOND_LUCK = 12  # silent tags in a row, of a category that has never answered
_VALUES_SHOWN = 4


@dataclass(frozen=True)
class Change:
    """One thing that a watch tells of.

    Attributes:
        kind: What sort of change it is.
        text: The change in words, for a person.
        category: The name of the category that it concerns, if any.
        info: The values, in hex, that the category's tags now hold.
        epcs: For a match, the tags that newly meet the conditions.
    """

    kind: ChangeKind
    text: str
    category: str | None = None
    info: tuple[str, ...] = ()
    epcs: tuple[str, ...] = ()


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


class Tracker:
    """It keeps at most one value a listed tag, however many surveys it is shown."""

    def __init__(self) -> None:
        self._categories: dict[str, _Category] = {}
        self._level = MissingLevel()
        self._sizes: list[int] = []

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
        # Rates that were taken on different lists cannot be compared.
        if self._sizes != (sizes := [seen.size for seen in snapshot.categories]):
            self._sizes, self._level = sizes, MissingLevel()
        if (rate := snapshot.missing_rate) and (was := self._level.add(rate)) is not None:
            text = f"the missing rate has moved from {was:.1%} to {rate.in_words}"
            changes.append(Change(ChangeKind.MISSING_RATE, text))
        return changes

    def knows_as_silent(self, category: str) -> bool:
        """Whether this category has been told of as silent, and has not come back."""
        return category in self._categories and self._categories[category].silent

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
