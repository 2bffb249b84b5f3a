"""Telling real changes on a shelf from differences that are only due to the draw."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from math import hypot, sqrt
from typing import NamedTuple

from reader.estimates.missing_rate import MissingRate
from reader.estimates.present import at_least
from reader.estimates.readings.spec import ReadingSpec
from reader.estimates.readings.summary import Level
from reader.jobs.watching.snapshot import Seen, Snapshot
from reader.lists.fields.spec import Fields, InfoField, described, without
from reader.presence.ledger import Hearing
from reader.wording import counted


class ChangeKind(StrEnum):
    """The sorts of change that a watch reports.

    Attributes:
        VALUE: A category's tags hold a new value.
        DISAGREE: A category's tags hold different values.
        AGREE: A category's tags agree again.
        SILENT: A category has stopped answering.
        BACK: A silent category answers again.
        MISSING_RATE: The share of missing tags has moved by more than chance explains.
        OUTAGE: The link, or one of several readers, has failed.
        RECONNECTED: The link or the reader works again.
        MEAN: The mean of a sensor reading has moved.
        LIMIT: A sensor reading is outside its limits on some tags.
        WITHIN: A sensor reading is within its limits again.
        NEW_CATEGORY: Tags of a category that was not in the list have appeared.
        LOW_STOCK: A category is running low on tags in reach.
        RESTOCKED: A category has new tags, or was low and has enough tags again.
        MATCH: Some tags newly meet the conditions that are being watched for.
    """

    VALUE = "value"
    DISAGREE = "disagree"
    AGREE = "agree"
    SILENT = "silent"
    BACK = "back"
    MISSING_RATE = "missing-rate"
    OUTAGE = "outage"
    RECONNECTED = "reconnected"
    MEAN = "mean"
    LIMIT = "limit"
    WITHIN = "within"
    NEW_CATEGORY = "new-category"
    LOW_STOCK = "low-stock"
    RESTOCKED = "restocked"
    MATCH = "match"


# Both stand for about 3.5 standard errors, because a watch makes very many comparisons.
_BEYOND_CHANCE = 1.8  # in reaches of the 95% intervals
_UNLIKELY = 0.0001  # on one side


class _Surveys(NamedTuple):
    """The sums of some surveys' counts, estimates and interval ends."""

    surveys: int = 0
    silent: int = 0
    asked: int = 0
    estimate: float = 0
    low: float = 0
    high: float = 0

    def joined(self, other: "_Surveys") -> "_Surveys":
        return _Surveys._make(a + b for a, b in zip(self, other, strict=True))

    @property
    def rate(self) -> float:
        return self.estimate / self.surveys

    def reach(self, *, upward: bool) -> float:
        """How far the 95% interval of their mean reaches from it, on one side."""
        total = self.high - self.estimate if upward else self.estimate - self.low
        return total / self.surveys / sqrt(self.surveys)


def _differ(old: _Surveys, new: _Surveys) -> bool:
    """Whether the intervals lie far apart, or Fisher's exact test tells the counts apart.

    The intervals see a small change where most tags are asked. The counts see a jump in a small
    sample, whose interval is wide because it also allows for tags that are hard to hear.
    """
    rose = new.rate > old.rate
    chance = _BEYOND_CHANCE * hypot(new.reach(upward=not rose), old.reach(upward=rose))
    if abs(new.rate - old.rate) > chance + 1e-9:
        return True
    asked, silent = old.asked + new.asked, old.silent + new.silent
    if rose:
        return at_least(new.silent, asked, silent, new.asked) < _UNLIKELY
    return at_least(new.asked - new.silent, asked, asked - silent, new.asked) < _UNLIKELY


class MissingLevel:
    """Detects when the missing rate moves from one level to another.

    The latest survey, and the latest two together, are each compared with all the earlier surveys
    since the rate last moved.

    Where tags are hard to hear and silent ones were asked on only some channels, the number that
    keep silent swings with the channels that a survey happened to try. Such a survey is doubtful.
    It shows how high the rate is at most, so it can never stand for the higher side of a move.

    Attributes:
        seems_to_have_risen: A doubtful survey showed a rise. The next one settles that, if it asks
            its silent tags on every antenna and channel.
    """

    def __init__(self) -> None:
        self._earlier = self._last = self._undoubted = _Surveys()
        self.seems_to_have_risen = False

    def add(self, rate: MissingRate, hearing: Hearing | None) -> float | None:
        """Add a survey's rate. If the rate has moved, return what it was before it began to."""
        doubtful = rate.only_a_limit and (hearing is None or hearing.remark is not None)
        now = _Surveys(1, rate.silent, rate.asked, rate.estimate, rate.low, rate.high)
        earlier, before = self._earlier, self._earlier.joined(self._last)
        moved = bool(before.surveys and _differ(before, now)) or bool(
            earlier.surveys and _differ(earlier, self._last.joined(now))
        )
        rose = moved and now.rate > before.rate
        self.seems_to_have_risen = rose and doubtful
        if self.seems_to_have_risen:
            return None
        if moved and not rose and (sure := self._undoubted).surveys < before.surveys:
            moved = bool(sure.surveys) and sure.rate > now.rate and _differ(sure, now)
        if moved:
            self._earlier = self._undoubted = _Surveys()
        else:
            self._earlier = before
        self._last = now
        if not doubtful:
            self._undoubted = self._undoubted.joined(now)
        # The survey before may have been taken after the move, so the old rate omits it.
        return (earlier if earlier.surveys else before).rate if moved else None


class ReadingState:
    """Tracks one sensor reading of one category: its mean, and the tags outside its limits.

    A draw that happens to miss those tags is no news. A tag counts as outside the limits until it
    is read within them, it keeps silent, or the mean moves.
    """

    def __init__(self) -> None:
        self._level = Level()
        self.outside: set[str] = set()

    def changes(self, spec: ReadingSpec, seen: Seen) -> Iterator[tuple[ChangeKind, str]]:
        """Take in a category's latest survey, and yield the kind and text of each change."""
        if not (values := spec.values(seen.held.values())):
            return
        summary = seen.readings.get(spec.name)
        uniform = summary and summary.low is not None and len(values) > 1
        move = self._level.add(values, float(spec.step)) if uniform else None
        if move:
            old, new, low, high = (spec.shown(each, finer=True) for each in move)
            moved = f"from {old} to {new} (95% interval {low} to {high})"
            yield ChangeKind.MEAN, f"the mean {spec.name} has moved {moved}"
        before, now = self.outside, {epc for epc, info in seen.held.items() if spec.outside(info)}
        read = {epc for epc, info in seen.held.items() if spec.value(info) is not None}
        self.outside = now if move else now | before - read - seen.silent
        limits = f"its limits ({spec.limits_in_words})"
        if now and (move or not before):
            worst = max(values, key=lambda value: max(spec.low - value, value - spec.high))
            tags = f"{len(now):,} of {counted(len(values), 'tag')} read"
            text = f"{spec.name} is outside {limits} on {tags}, as far as {spec.shown(worst)}"
            yield ChangeKind.LIMIT, text
        elif before and not self.outside:
            yield ChangeKind.WITHIN, f"{spec.name} is within {limits} again, on the tags read"


_SILENT_TAGS_TO_REPORT = 12  # silent tags in a row, of a category that has never answered
_VALUES_SHOWN = 4


@dataclass(frozen=True)
class Change:
    """One change that a watch reports, such as a new value or a category that has gone silent.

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
    """What the tracker remembers about one category.

    A value is remembered until the last tag that was seen with it is gone, or holds another value.
    So a sample that happens to hold only one of two values is no news.
    """

    holders: dict[str, str] = field(default_factory=dict)  # an EPC for each value
    silent: bool = False
    unheard: set[str] = field(default_factory=set)  # silent since any of its tags last answered
    heard: set[str] = field(default_factory=set)  # known to be there, until they keep silent
    ignored: str = ""
    readings: dict[InfoField, ReadingState] = field(default_factory=dict)


class Tracker:
    """Compares each survey with the earlier ones, and reports what has changed.

    It keeps at most one value for each listed tag, so its memory does not grow with the surveys.
    """

    def __init__(self) -> None:
        self._categories: dict[str, _Category] = {}
        self._level = MissingLevel()
        self._sizes: list[int] = []

    def rests_on(self, category: str, epc: str, *, answered: bool) -> bool:
        """Return whether this tag's silence could lead to a reported change.

        `answered` says whether another tag of the category has answered.
        """
        if self._level.seems_to_have_risen:
            return True
        state = self._categories.get(category) or _Category()
        if answered:
            outside = any(epc in reading.outside for reading in state.readings.values())
            return outside or (len(state.holders) > 1 and epc in state.holders.values())
        return not state.silent

    def update(self, snapshot: Snapshot) -> list[Change]:
        """Take in a survey, and return the changes that it shows.

        A category's first value is not a change, but silence or disagreement in the first survey
        is.
        """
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
        if (rate := snapshot.missing_rate) and (
            was := self._level.add(rate, snapshot.hearing)
        ) is not None:
            text = f"the missing rate has moved from {was:.1%} to {rate.in_words}"
            changes.append(Change(ChangeKind.MISSING_RATE, text))
        return changes

    def knows_as_silent(self, category: str) -> bool:
        """Return whether this category was reported as silent, and has not come back since."""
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
    lost = len(state.unheard) >= min(
        seen.size, _SILENT_TAGS_TO_REPORT
    ) or not state.heard.isdisjoint(seen.silent)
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
