"""The report's table, which has a row for every category."""

from collections.abc import Sequence
from typing import NamedTuple

from reader.estimates.readings.spec import ReadingSpec, outside_limits
from reader.jobs.watching.snapshot import Seen
from reader.lists.fields.spec import Fields, InfoField
from tools.jobs.report.charts import Timeline, sparkline
from tools.jobs.report.history import ReportContents, Trend
from tools.jobs.report.markup import Html, element
from tools.jobs.report.readings import mean_in_words

OUTSIDE = "outside limits"
STATES = (
    *("no answer", "not surveyed", OUTSIDE, "invalid value"),
    *("tags disagree", "nothing read", "answered"),
)


class Row(NamedTuple):
    """All that the table shows of one category. `state` is one of `STATES`."""

    name: str
    state: str
    seen: Seen
    fields: Fields | None
    trend: Trend | None
    timeline: Timeline
    reading_specs: Sequence[ReadingSpec]


def rows_of(records: ReportContents) -> list[Row]:
    """Return a row for every category of every shelf."""
    rows = []
    for shelf in records.shelves:
        timeline, where = Timeline(shelf.points), records.where(shelf)
        rows += [
            Row(
                name + where,
                _state(seen, fields, specs),
                seen,
                fields,
                shelf.trends.get(name),
                timeline,
                specs,
            )
            for name, (seen, fields, specs) in shelf.categories.items()
        ]
    return rows


def _state(seen: Seen, fields: Fields | None, specs: Sequence[ReadingSpec]) -> str:
    if not seen.held:
        return "not surveyed" if seen.problem else "no answer"
    if outside_limits(specs, seen.held.items()):
        return OUTSIDE
    votes = seen.votes
    if fields and any(None in fields.decode(info).values() for info, _ in votes):
        return "invalid value"
    return "tags disagree" if len(votes) > 1 else "answered" if votes else "nothing read"


def badge(state: str) -> Html:
    """Make the coloured label for a state."""
    return element("span", state, class_=f"state s{STATES.index(state)}")


def categories(listed: Sequence[Row]) -> Html:
    """Make the section with the table and its search box."""
    if not listed:
        return Html()
    names = list(dict.fromkeys(n for each in listed if each.fields for n in each.fields.names))
    columns = ["Category", "State", *names, "Stored words", "Answered", "Tags"]
    head = (element("th", element("button", name), scope="col") for name in columns)
    rows = (_row(each, names) for each in listed)
    table = element("table", element("thead", element("tr", *head)), element("tbody", *rows))
    search = Html('<input type="search" placeholder="Search" aria-label="Search categories">')
    return element(
        "section",
        element("h2", "Every category"),
        element("p", search, element("output"), class_="tools", hidden=""),
        element("div", table, class_="table"),
        element("button", "Show more", id="more", hidden=""),
        id="categories",
    )


def _row(row: Row, names: Sequence[str]) -> Html:
    name, state, seen, fields, trend, timeline, specs = row
    info = next((info for info, _ in seen.votes), "")
    own = {each.name: each for each in fields or ()}

    def value(field: InfoField | None) -> Html:
        if not field:
            return element("td")
        if spec := next((each for each in specs if each.field == field), None):
            summary = seen.readings[spec.name]
            words, mean = info and mean_in_words(spec, summary), summary.mean
            # The keys of other rows count steps from the field's lowest value.
            steps = "" if mean is None else mean / float(spec.step) + field.type.flip
            return element("td", words, data_key=steps, data_name=field.name)
        plot = sparkline(trend, field, timeline)
        held = field.value(info)
        key = "" if held is None else None if isinstance(held, str) else field.key(info)
        return element("td", info and field.shown(info), plot, data_key=key, data_name=field.name)

    share = f"{len(seen.held) / max(1, seen.drawn):.3f}"
    return element(
        "tr",
        element("th", name, scope="row"),
        element("td", badge(state), data_key=STATES.index(state)),
        *(value(own.get(each)) for each in names),
        element("td", element("code", info)),
        element("td", f"{len(seen.held):,} of {seen.drawn:,}", data_key=share),
        element("td", f"{seen.size:,}", data_key=seen.size),
    )
