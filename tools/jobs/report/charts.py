"""The report's charts, drawn as inline SVG.

A chart stretches to any width. Its labels are HTML, so that they do not stretch with it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from datetime import date, datetime
from itertools import groupby, pairwise
from math import ceil, floor, log10
from statistics import fmean, median
from typing import NamedTuple

from reader.estimates.readings.summary import ReadingSummary
from reader.lists.fields.spec import InfoField
from tools.jobs.report.history import Sample, SurveyTotals, Trend
from tools.jobs.report.markup import Html, element

_WIDTH, _HEIGHT = 1000, 100
_BUCKETS = 250
_GAP = 3  # A line is broken where this many usual intervals pass with no survey.


class Timeline:
    """Places surveys along a chart's x axis: by time if all have one, and otherwise evenly."""

    def __init__(self, points: Sequence[SurveyTotals]) -> None:
        self._times = [point.time for point in points if point.time]
        if len(self._times) < len(points) or len(set(self._times)) < 2:
            self._times = []
        places = [time.timestamp() for time in self._times] or list(range(len(points)))
        start, span = min(places, default=0), max(places, default=0) - min(places, default=0)
        self.xs = [_WIDTH * (place - start) / (span or 1) for place in places]
        usual = median([b - a for a, b in pairwise(sorted(self.xs))] or [0])
        self.longest_step = _GAP * max(usual, _WIDTH / _BUCKETS)

    def label(self, survey: int) -> str:
        """Label a survey by its time, or by its number if there are no times."""
        return when(self._times[survey]) if self._times else f"survey {survey + 1:,}"


def when(time: datetime) -> str:
    """Write a time in UTC, to the minute."""
    return f"{time:%Y-%m-%d %H:%M} UTC"


def _runs(
    samples: Sequence[Sample], timeline: Timeline, stride: int
) -> Iterator[list[tuple[float, ...]]]:
    """Yield each unbroken stretch of a line, as points of x, value, low and high.

    Samples that are too close to tell apart become one point, which keeps their extremes.
    """
    xs, run = timeline.xs, list[tuple[float, ...]]()
    ordered = sorted(samples, key=lambda each: xs[each.survey])
    for _, together in groupby(ordered, lambda each: xs[each.survey] * _BUCKETS // _WIDTH):
        surveys, values, lows, highs = zip(*together, strict=True)
        x = fmean(xs[survey] for survey in surveys)
        if run and x - run[-1][0] > timeline.longest_step * (stride + 1) / 2:
            yield run
            run = []
        run.append((x, fmean(values), min(lows), max(highs)))
    yield run


def _svg(label: str, *paths: Html) -> Html:
    box = f"0 0 {_WIDTH} {_HEIGHT}"
    return element(
        "svg", *paths, viewBox=box, preserveAspectRatio="none", role="img", aria_label=label
    )


class Axis(NamedTuple):
    """The range of values that a chart shows, and their unit."""

    bottom: float
    top: float
    unit: str = ""

    def share(self, value: float) -> float:
        """Return how far up the axis a value lies, from 0 to 1."""
        return (value - self.bottom) / (self.top - self.bottom)

    @property
    def ticks(self) -> list[str]:
        """The labels of the top, the middle and the bottom."""
        values = self.top, (self.top + self.bottom) / 2, self.bottom
        return [f"{value:z,.12g}{self.unit}" for value in values]


def axis_over(values: Sequence[float], least_span: float) -> Axis:
    """Make an axis with round ends that lie beyond all the values."""
    span = max(least_span, max(values) - min(values))
    step = 10.0 ** floor(log10(span / 2))
    return Axis(step * (ceil(min(values) / step) - 1), step * (floor(max(values) / step) + 1))


def axis_from_zero(samples: Sequence[Sample], unit: str = "") -> Axis:
    """Make an axis from zero up to a round number that covers every sample."""
    highest = max(1, *(each.high for each in samples))
    step = 10 ** max(0, len(str(int(highest))) - 1)
    return Axis(0, 2 * ceil(step * ceil(highest / step) / 2), unit)


def interval_bar(label: str, summary: ReadingSummary, axis: Axis, limits: Sequence[float]) -> Html:
    """Draw a mean and its interval, on a line from the lowest value to the highest."""
    _, mean, low, high, least, most = (
        None if each is None else f"{_WIDTH * axis.share(each):.0f}" for each in astuple(summary)
    )
    dashes = "".join(f"M{_WIDTH * axis.share(limit):.0f} -40V140" for limit in limits)
    return _svg(
        label,
        element("path", class_="range", d=f"M{least} 50H{most}"),
        element("path", class_="band", d=f"M{low} 0H{high}V{_HEIGHT}H{low}z" if low else ""),
        element("path", class_="line", d=f"M{mean} 0V{_HEIGHT}"),
        element("path", class_="limit", d=dashes),
    )


def chart(
    title: str,
    samples: Sequence[Sample],
    timeline: Timeline,
    axis: Axis | None = None,
    limits: Sequence[float] = (),
    stride: int = 1,
) -> Html:
    """Draw values over time as a line, with their intervals as a band around it.

    There must be at least one sample. Each sample stands for `stride` surveys.
    """
    axis = axis or axis_from_zero(samples)

    def at(x: float, value: float) -> str:
        return f"{x:.0f} {_HEIGHT * (1 - axis.share(value)):.1f}"

    band = line = ""
    for run in _runs(samples, timeline, stride):
        edge = [at(x, high) for x, _, _, high in run] + [at(x, low) for x, _, low, _ in run[::-1]]
        band += f"M{' '.join(edge)}z"
        line += f"M{' '.join(at(x, value) for x, value, _, _ in run)}h0"
    paths = (
        element("path", class_="grid", d="".join(f"M0 {y}H{_WIDTH}" for y in (0, 50, 100))),
        element("path", class_="band", d=band),
        element("path", class_="line", d=line),
        *(element("path", class_="limit", d=f"M{at(0, limit)}H{_WIDTH}") for limit in limits),
    )
    order = sorted(range(len(timeline.xs)), key=timeline.xs.__getitem__)
    ticks = (element("span", tick) for tick in axis.ticks)
    ends = (element("span", timeline.label(survey)) for survey in (order[0], order[-1]))
    return element(
        "figure",
        element("figcaption", title),
        element("div", *ticks, class_="y"),
        _svg(title, *paths),
        element("div", *ends, class_="x"),
    )


def sparkline(trend: Trend | None, field: InfoField, timeline: Timeline) -> Html:
    """Draw a small chart of a number or a date that has changed. Anything else gives nothing."""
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
