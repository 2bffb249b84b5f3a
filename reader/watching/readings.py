"""What has changed in one reading of one category."""

from collections.abc import Iterator

from reader.readings.spec import ReadingSpec
from reader.readings.summary import Level
from reader.watching.kinds import ChangeKind
from reader.watching.snapshot import Seen
from reader.wording import counted


class ReadingState:
    """A draw that happens to hold no tag outside the limits is no news.

    Those tags stand until they are read within the limits, keep silent, or the mean moves.
    """

    def __init__(self) -> None:
        self._level = Level()
        self.outside: set[str] = set()

    def changes(self, spec: ReadingSpec, seen: Seen) -> Iterator[tuple[ChangeKind, str]]:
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
