"""Plots as inline SVG. They stretch to any width, and their labels are HTML, which does not."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import groupby, pairwise
from math import ceil
from statistics import fmean, median
from typing import NamedTuple

from reader.lists.fields.spec import InfoField
from tools.jobs.report.history import Point, Trend
from tools.jobs.report.markup import Html, element

_WIDTH, _HEIGHT = 1000, 100
_BUCKETS = 250
_GAP = 3  # usual intervals with no survey, after which a line is broken


class Sample(NamedTuple):
    survey: int
    value: float
    low: float
    high: float


class Timeline:
    """Surveys stand at their times if all have one, and else evenly."""

    def __init__(self, points: Sequence[Point]) -> None:
        self._times = [point.time for point in points if point.time]
        if len(self._times) < len(points) or len(set(self._times)) < 2:
            self._times = []
        places = [time.timestamp() for time in self._times] or list(range(len(points)))
        start, span = min(places, default=0), max(places, default=0) - min(places, default=0)
        self.xs = [_WIDTH * (place - start) / (span or 1) for place in places]
        usual = median([b - a for a, b in pairwise(sorted(self.xs))] or [0])
        self.longest_step = _GAP * max(usual, _WIDTH / _BUCKETS)

    def label(self, survey: int) -> str:
        return when(self._times[survey]) if self._times else f"survey {survey + 1:,}"


def when(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"


def _runs(samples: Sequence[Sample], timeline: Timeline) -> Iterator[list[tuple[float, ...]]]:
    """Points of x, value, low and high. Those too close to tell apart keep their extremes."""
    xs, run = timeline.xs, list[tuple[float, ...]]()
    ordered = sorted(samples, key=lambda each: xs[each.survey])
    for _, together in groupby(ordered, lambda each: xs[each.survey] * _BUCKETS // _WIDTH):
        surveys, values, lows, highs = zip(*together, strict=True)
        x = fmean(xs[survey] for survey in surveys)
        if run and x - run[-1][0] > timeline.longest_step:
            yield run
            run = []
        run.append((x, fmean(values), min(lows), max(highs)))
    yield run


def _svg(label: str, *paths: Html) -> Html:
    box = f"0 0 {_WIDTH} {_HEIGHT}"
    return element(
        "svg", *paths, viewBox=box, preserveAspectRatio="none", role="img", aria_label=label
    )


def chart(title: str, samples: Sequence[Sample], timeline: Timeline, unit: str = "") -> Html:
    """A line in its band, from 0. There is at least one sample."""
    highest = max(1, *(each.high for each in samples))
    step = 10 ** max(0, len(str(int(highest))) - 1)
    top = 2 * ceil(step * ceil(highest / step) / 2)

    def at(x: float, value: float) -> str:
        return f"{x:.0f} {_HEIGHT * (1 - value / top):.1f}"

    band = line = ""
    for run in _runs(samples, timeline):
        edge = [at(x, high) for x, _, _, high in run] + [at(x, low) for x, _, low, _ in run[::-1]]
        band += f"M{' '.join(edge)}z"
        line += f"M{' '.join(at(x, value) for x, value, _, _ in run)}h0"
    paths = (
        element("path", class_="grid", d="".join(f"M0 {y}H{_WIDTH}" for y in (0, 50, 100))),
        element("path", class_="band", d=band),
        element("path", class_="line", d=line),
    )
    order = sorted(range(len(timeline.xs)), key=timeline.xs.__getitem__)
    ticks = (element("span", f"{value:,}{unit}") for value in (top, top // 2, 0))
    ends = (element("span", timeline.label(survey)) for survey in (order[0], order[-1]))
    return element(
        "figure",
        element("figcaption", title),
        element("div", *ticks, class_="y"),
        _svg(title, *paths),
        element("div", *ends, class_="x"),
    )


def sparkline(trend: Trend | None, field: InfoField, timeline: Timeline) -> Html:
    """For a number or a date that has changed; else nothing."""
    steps: list[tuple[float, float, str]] = []
    for survey, info in trend.steps if trend and len(trend.steps) > 1 else ():
        if (value := field.value(info)) is not None and not isinstance(value, str):
            height = value.toordinal() if isinstance(value, date) else float(value)
            steps.append((timeline.xs[survey], height, field.shown(info)))
    if len({height for _, height, _ in steps}) < 2:
        return Html()
    (_, low, least), *_, (_, high, most) = sorted(steps, key=lambda step: step[1])
    (x, y), *rest = ((x, _HEIGHT * (high - height) / (high - low)) for x, height, _ in steps)
    path = f"M{x:.0f} {y:.0f}{''.join(f'H{x:.0f}V{y:.0f}' for x, y in rest)}H{_WIDTH}"
    label = f"{field.name} over time, between {least} and {most}"
    return element("span", _svg(label, element("path", class_="line", d=path)), title=label)
