"""Many results, boiled down as they are read, so that a long log takes little memory."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from reader.estimates.missing_rate import MissingRate
from reader.lists.fields.spec import Fields
from reader.watching.changes import Change, Tracker
from reader.watching.snapshot import Seen, Snapshot

CHANGES_KEPT = 100
_STEPS_KEPT = 48


class Point(NamedTuple):
    """One survey, with how many categories gave no answer, and how many disagreed."""

    time: datetime | None
    rate: MissingRate | None
    silent: int
    split: int


class Latest(NamedTuple):
    seen: Seen
    fields: Fields | None


@dataclass
class Trend:
    """A category's commonest value at the surveys where it changed, thinned out if many."""

    steps: list[tuple[int, str]] = field(default_factory=list)
    _changes: int = 0
    _stride: int = 1

    def add(self, survey: int, info: str) -> None:
        if self.steps and self.steps[-1][1] == info:
            return
        if (self._changes - 1) % self._stride:
            self.steps.pop()  # it was kept only for being the latest
        if len(self.steps) == _STEPS_KEPT:
            self.steps, self._stride = self.steps[::2], 2 * self._stride
        self.steps.append((survey, info))
        self._changes += 1


class History:
    """`finals` is each file's last survey, and every answer of `find` or `audit`."""

    def __init__(self, fields: Fields | None) -> None:
        self._fields, self._tracker = fields, Tracker()
        self.points: list[Point] = []
        self.finals: list[Snapshot] = []
        self.categories: dict[str, Latest] = {}
        self.trends: dict[str, Trend] = {}
        self.changes: deque[tuple[int, Change]] = deque(maxlen=CHANGES_KEPT)
        self.change_count = 0

    def add_file(self, snapshots: Iterable[Snapshot]) -> None:
        last = whole = None
        for stored in snapshots:
            snapshot = replace(stored, fields=self._fields or stored.fields)
            if snapshot.flagged is not None:
                self.finals.append(snapshot)
                continue
            last = snapshot
            if not snapshot.error:  # an outage is not missing tags
                whole = snapshot
                self._add(snapshot)
        if last:
            self.finals.append(last)
            for snapshot in filter(None, (whole, last)):
                for seen in snapshot.categories:
                    if seen.held or not snapshot.error or seen.name not in self.categories:
                        self.categories[seen.name] = Latest(seen, snapshot.fields)

    def _add(self, snapshot: Snapshot) -> None:
        number, split = len(self.points), 0
        for seen in snapshot.categories:
            if votes := seen.votes:
                self.trends.setdefault(seen.name, Trend()).add(number, votes[0][0])
                split += len(votes) > 1
        silent = sum(not seen.held for seen in snapshot.categories)
        self.points.append(Point(snapshot.time, snapshot.missing_rate, silent, split))
        changes = self._tracker.update(snapshot)
        if number:
            self.changes.extend((number, change) for change in changes)
            self.change_count += len(changes)
