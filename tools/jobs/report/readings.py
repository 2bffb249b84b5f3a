"""The report's sections on readings, which show each category's mean against the limits."""

from collections.abc import Sequence
from dataclasses import astuple

from reader.estimates.readings.spec import ReadingSpec
from reader.estimates.readings.summary import IN_REACH, ReadingSummary
from reader.wording import counted
from tools.jobs.report.charts import Timeline, axis_over, chart, interval_bar
from tools.jobs.report.history import ShelfHistory
from tools.jobs.report.markup import Html, element, joined

_MOST_CHARTS, _OPEN_ROWS = 24, 20


def mean_in_words(spec: ReadingSpec, summary: ReadingSummary) -> str:
    """Write a mean with half its interval, as in "4.5 ± 0.2"."""
    if summary.mean is None:
        return "not stored"
    half = (
        "" if summary.high is None else f" ± {spec.shown(summary.high - summary.mean, finer=True)}"
    )
    return spec.shown(summary.mean, finer=True) + half


def section(history: ShelfHistory, where: str) -> Html:
    """Make a section for each reading of a shelf. `where` is added to each heading."""
    parts = [
        element("section", element("h2", f"Reading: {spec.name}{where}"), _reading(history, spec))
        for spec in history.last.reading_specs
    ]
    return joined(parts)


def _reading(history: ShelfHistory, spec: ReadingSpec) -> Html:
    def urgency(name: str) -> bool:
        return not any(map(spec.outside, history.categories[name].seen.held.values()))

    summaries = {
        name: summary
        for name in sorted(history.categories, key=urgency)
        if (summary := history.categories[name].seen.readings.get(spec.name)) and summary.count
    }
    limits = f" The dashed lines are the limits, {spec.limits_in_words}." if spec.limits else ""
    note = f"Each category's mean, in its 95% interval.{limits} {IN_REACH}"
    return joined(
        [
            element("p", note, class_="note"),
            _latest(spec, summaries) if summaries else element("p", "No tag gave a value."),
            _over_time(history, spec) if len(history.points) > 1 else "",
        ]
    )


def _latest(spec: ReadingSpec, summaries: dict[str, ReadingSummary]) -> Html:
    ends = [end for each in summaries.values() for end in astuple(each)[1:] if end is not None]
    axis = axis_over([*ends, *spec.limits], float(spec.step))

    def row(name: str, summary: ReadingSummary) -> Html:
        count, _, _, _, least, most = astuple(summary)
        words = f"{counted(count, 'tag')}, {spec.shown(least)} to {spec.shown(most)}"
        return element(
            "div",
            element("b", name),
            element("span", mean_in_words(spec, summary)),
            element("span", words, class_="note"),
            interval_bar(f"{spec.name} of {name}", summary, axis, spec.limits),
            class_="interval",
        )

    rows = [row(name, summary) for name, summary in summaries.items()]
    ticks = element("div", *(element("span", tick) for tick in axis.ticks[::-1]), class_="x")
    rest = rows[_OPEN_ROWS:]
    more = element("details", element("summary", f"{len(rest):,} more"), *rest) if rest else ""
    return joined([*rows[:_OPEN_ROWS], element("div", ticks, class_="interval"), more])


def _over_time(history: ShelfHistory, spec: ReadingSpec) -> Html:
    """Chart each category's mean, starting with those that have been outside the limits."""
    series = {name: each for (name, field), each in history.means.items() if field == spec.name}
    names: Sequence[str] = sorted(series, key=lambda name: not series[name].was_outside)
    timeline, charts = Timeline(history.points), []
    for name in names[:_MOST_CHARTS]:
        samples, stride = series[name].samples, series[name].stride
        ends = [end for each in samples for end in (each.low, each.high)]
        axis = axis_over([*ends, *spec.limits], float(spec.step))
        charts.append(
            chart(f"{name}: mean {spec.name}", samples, timeline, axis, spec.limits, stride)
        )
    left = len(names) - len(charts)
    note = f"{counted(left, 'more category is', 'more categories are')} not plotted over time."
    return joined(
        [
            element("div", *charts, class_="charts"),
            element("p", note, class_="note") if left else "",
        ]
    )
