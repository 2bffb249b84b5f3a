"""Summarising many results as they are read, so that a long log takes little memory."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain
from typing import NamedTuple

from reader.estimates.claims import Fairness
from reader.estimates.missing_rate import MissingRate
from reader.estimates.readings.spec import ReadingSpec, parse_readings
from reader.jobs.watching.changes import Change, Tracker
from reader.jobs.watching.snapshot import Seen, Snapshot
from reader.lists.fields.spec import Fields, without
from reader.protocols.table import PROTOCOLS

CHANGES_KEPT = 100
_STEPS_KEPT, _MEANS_KEPT = 48, 256


class SurveyTotals(NamedTuple):
    """The totals of one survey.

    Attributes:
        time: When the survey was made, if that is known.
        rate: The estimated share of tags that are missing.
        silent: How many categories gave no answer.
        split: How many categories had tags that disagreed.
    """

    time: datetime | None
    rate: MissingRate | None
    silent: int
    split: int


class Sample(NamedTuple):
    """One value of a chart, with its interval, at the survey with this number."""

    survey: int
    value: float
    low: float
    high: float


@dataclass
class Means:
    """The mean and interval of one reading in one category, survey by survey.

    To bound memory in a long log, each sample merges `stride` surveys.
    """

    samples: list[Sample] = field(default_factory=list)
    stride: int = 1
    was_outside: bool = False
    _in_last: int = 0

    def add(self, sample: Sample) -> None:
        """Add the mean of the next survey, merging neighbours once there are too many."""
        if 0 < self._in_last < self.stride:
            self.samples[-1] = _merged(self.samples[-1], sample, self._in_last)
            self._in_last += 1
            return
        if len(self.samples) == _MEANS_KEPT:
            self.samples = list(map(_merged, self.samples[::2], self.samples[1::2]))
            self.stride *= 2
        self.samples.append(sample)
        self._in_last = 1


def _merged(one: Sample, other: Sample, weight: int = 1) -> Sample:
    value = (weight * one.value + other.value) / (weight + 1)
    return Sample(one.survey, value, min(one.low, other.low), max(one.high, other.high))


class Latest(NamedTuple):
    """The last that was seen of a category, with the fields and readings of that survey."""

    seen: Seen
    fields: Fields | None
    reading_specs: tuple[ReadingSpec, ...]


@dataclass
class Trend:
    """A category's commonest value at each survey where it changed, thinned out if many."""

    steps: list[tuple[int, str]] = field(default_factory=list)
    _changes: int = 0
    _stride: int = 1

    def add(self, survey: int, info: str) -> None:
        """Note a survey's commonest value, if it differs from the last one."""
        if self.steps and self.steps[-1][1] == info:
            return
        if (self._changes - 1) % self._stride:
            self.steps.pop()  # it was kept only for being the latest
        if len(self.steps) == _STEPS_KEPT:
            self.steps, self._stride = self.steps[::2], 2 * self._stride
        self.steps.append((survey, info))
        self._changes += 1


class ShelfHistory:
    """What the report keeps of all the surveys of one shelf.

    `name` is the name of the shelf's first file, and `last` is its latest survey.
    """

    def __init__(self, name: str, first: Snapshot) -> None:
        self.name, self.last, self._tracker = name, first, Tracker()
        self.points: list[SurveyTotals] = []
        self.sources: dict[str, None] = {}
        self.categories: dict[str, Latest] = {}
        self.trends: dict[str, Trend] = {}
        self.means: dict[tuple[str, str], Means] = {}  # by category and reading
        self.changes: deque[tuple[int, Change]] = deque(maxlen=CHANGES_KEPT)
        self.change_count = 0

    def goes_on_with(self, snapshot: Snapshot) -> bool:
        """Tell whether a survey is of this shelf: it is later, and shares most categories."""
        if snapshot.time and self.last.time and snapshot.time < self.last.time:
            return False
        shared = sum(seen.name in self.categories for seen in snapshot.categories)
        return 2 * shared > min(len(self.categories), len(snapshot.categories))

    def add_file(self, surveys: Iterable[Snapshot]) -> None:
        """Add the surveys of one file, oldest first."""
        whole = None
        for survey in surveys:
            self.last, self.sources[survey.source] = survey, None
            if not survey.error:  # an outage is not missing tags
                self._add(whole := survey)
        for snapshot in filter(None, (whole, self.last)):
            for seen in snapshot.categories:
                if seen.held or not snapshot.error or seen.name not in self.categories:
                    self.categories[seen.name] = Latest(
                        seen, snapshot.fields, snapshot.reading_specs
                    )

    def _add(self, snapshot: Snapshot) -> None:
        number, split = len(self.points), 0
        for seen in snapshot.categories:
            self._add_means(number, seen, snapshot.reading_specs)
            if votes := [(without(seen.ignored, info), n) for info, n in seen.votes]:
                trend = self.trends.setdefault(seen.name, Trend())
                # Which of two values is the commoner in a sample is chance, and no trend.
                if not (trend.steps and trend.steps[-1][1] in dict(votes)):
                    trend.add(number, votes[0][0])
                split += len(votes) > 1
        silent = sum(not seen.held for seen in snapshot.categories)
        self.points.append(SurveyTotals(snapshot.time, snapshot.missing_rate, silent, split))
        changes = self._tracker.update(snapshot)
        if number:
            self.changes.extend((number, change) for change in changes)
            self.change_count += len(changes)

    def _add_means(self, number: int, seen: Seen, specs: Sequence[ReadingSpec]) -> None:
        for spec in specs:
            if (mean := (summary := seen.readings[spec.name]).mean) is not None:
                means = self.means.setdefault((seen.name, spec.name), Means())
                low, high = (mean if end is None else end for end in (summary.low, summary.high))
                means.add(Sample(number, mean, low, high))
                means.was_outside |= any(map(spec.outside, seen.held.values()))


class ReportContents:
    """All that the report shows: the surveys of each shelf, and answers of `find` and `audit`."""

    def __init__(self, fields: Fields | None, reading: Sequence[str] = ()) -> None:
        self._fields, self._reading = fields, reading
        self.shelves: list[ShelfHistory] = []
        self.answers: list[Snapshot] = []
        self.emulated: set[bool] = set()  # holds both values if only some results are emulated

    @property
    def latest(self) -> list[Snapshot]:
        """The latest survey of each shelf, followed by every answer."""
        return [shelf.last for shelf in self.shelves] + self.answers

    def where(self, shelf: ShelfHistory) -> str:
        """Return the shelf's name in brackets for a heading, or nothing if it is the only one."""
        return f" ({shelf.name})" if len(self.shelves) > 1 else ""

    def add_file(self, name: str, snapshots: Iterable[Snapshot]) -> None:
        """Add one file's results, to the shelf that they continue or else to a new one."""
        surveys = self._surveys(snapshots)
        if first := next(surveys, None):
            shelf = next((each for each in self.shelves if each.goes_on_with(first)), None)
            if shelf is None:
                self.shelves.append(shelf := ShelfHistory(name, first))
            shelf.add_file(chain([first], surveys))

    def _surveys(self, snapshots: Iterable[Snapshot]) -> Iterator[Snapshot]:
        for stored in snapshots:
            self.emulated.add(stored.emulated)
            snapshot = replace(stored, fields=self._fields or stored.fields)
            if snapshot.flagged is None:
                yield self._with_readings(snapshot, stored)
            else:
                self.answers.append(snapshot)

    def _with_readings(self, snapshot: Snapshot, stored: Snapshot) -> Snapshot:
        """Summarise the readings that the user asked for, or else those the result itself had."""
        if not (self._reading or self._fields):
            return snapshot
        names = snapshot.fields.names if snapshot.fields else ()
        own = [spec.text for spec in stored.reading_specs if spec.name in names]
        if snapshot.fields != stored.fields:
            afresh = tuple(seen._replace(readings={}) for seen in snapshot.categories)
            snapshot = replace(snapshot, categories=afresh)
        uniform = any(p.name == stored.source and p.fairness is Fairness.UNIFORM for p in PROTOCOLS)
        specs = parse_readings(snapshot.fields, self._reading or own)
        return snapshot.with_readings(specs, uniform=uniform)
