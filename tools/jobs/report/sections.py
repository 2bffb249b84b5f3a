"""The report's sections around its table: the totals, what needs attention, and the charts."""

from collections.abc import Iterable, Iterator, Sequence

from reader.estimates.readings.spec import outside_limits
from reader.jobs.questions.answer import SILENCE, headline
from reader.jobs.questions.grouping import ProductGroup, by_product, place_of
from reader.jobs.watching.snapshot import Flagged, Snapshot
from reader.lists.fields.epc_date import dates_in
from reader.lists.fields.spec import Fields, described, without
from reader.lists.files.problems import some
from reader.wording import counted
from tools.jobs.report.charts import Timeline, axis_from_zero, chart
from tools.jobs.report.history import ReportContents, Sample, ShelfHistory
from tools.jobs.report.markup import Html, element, joined
from tools.jobs.report.table import OUTSIDE, STATES, Row, badge

_OPEN_ITEMS, _VALUES_SHOWN, _OUTSIDE_SHOWN = 10, 8, 3


def summary(records: ReportContents, rows: Sequence[Row]) -> Html:
    """Make the cards with the totals at the top of the page."""

    def card(figure: str, *words: str) -> Html:
        return element("div", element("strong", figure), *(element("span", w) for w in words))

    cards = []
    if rows:
        answered = sum(bool(each.seen.held) for each in rows)
        odd = sum(each.state != "answered" for each in rows)
        needs = "category needs attention" if odd == 1 else "categories need attention"
        cards += [
            card(f"{odd:,}", needs),
            card(f"{answered:,} of {len(rows):,}", "categories answered"),
        ]
    for shelf in records.shelves:
        if rate := shelf.last.missing_rate:
            interval = f"{rate.confidence:.0%} interval {rate.low:.1%} to {rate.high:.1%}"
            how = "every tag was asked" if rate.low == rate.high else interval
            missing = f"of the tags are missing{records.where(shelf)}"
            figure = f"at most {rate.high:.1%}" if rate.only_a_limit else f"{rate.estimate:.1%}"
            cards.append(card(figure, missing, how))
    cards += [card(*_found(answer).split(" ", 1)) for answer in records.answers]
    return element("div", *cards, class_="cards")


def _found(answer: Snapshot) -> str:
    conditions = f": {' and '.join(answer.where)}" if answer.where else ""
    so_far = "" if answer.sure else ", and there may be more"
    return headline(answer.source, len(answer.flagged or ())) + conditions + so_far


def _items(items: Sequence[Html]) -> Html:
    """Make a list that shows its first few items, and folds the rest away."""
    first, rest = items[:_OPEN_ITEMS], items[_OPEN_ITEMS:]
    more = element("details", element("summary", f"{len(rest):,} more"), element("ul", *rest))
    return joined([element("ul", *first), *[more] * bool(rest)]) if items else Html()


def attention(records: ReportContents, rows: Sequence[Row]) -> Html:
    """Make the section that lists the categories and tags which need attention."""
    items = [
        element("li", badge(each.state), element("b", each.name), _why(each))
        for each in sorted(rows, key=lambda row: (STATES.index(row.state), -row.seen.size))
        if each.state != "answered"
    ]
    latest = records.latest
    failures = (
        element("p", f"The link failed, so this is not the whole shelf: {each.error}", class_="bad")
        for each in latest
        if each.error
    )
    body = joined([*failures, _items(items), *(part for each in latest for part in _tags(each))])
    warnings = dict.fromkeys(warning for each in latest for warning in each.warnings)
    return element(
        "section",
        element("h2", "Needs attention"),
        body or element("p", "Nothing. Every category answered, and the tags read agree."),
        *(element("p", f"Note: {warning}.", class_="note") for warning in warnings),
        id="attention",
    )


def _why(row: Row) -> Html:
    """Say why a category needs attention."""
    seen, fields = row.seen, row.fields
    if not seen.held:
        why = seen.problem or f"{counted(seen.drawn, 'tag')} asked, of {seen.size:,} listed"
        if others := [described(fields, info) for info in seen.not_drawn]:
            why += f". Not drawn, but read: {some(others, len(others), _VALUES_SHOWN)}"
    elif row.state == OUTSIDE:
        outside = outside_limits(row.reading_specs, seen.held.items())
        tags = (f"{s.name} {value} on {epc}" for epc, s, value in outside)
        limits = dict.fromkeys(f"{s.name} should be {s.limits_in_words}" for _, s, _ in outside)
        why = "; ".join([some(tags, len(outside), _OUTSIDE_SHOWN), *limits])
    else:
        held = [(without(seen.ignored, info), n) for info, n in seen.votes]
        beside = [info for info, _ in held] if row.state == "tags disagree" else []
        votes = (
            f"{described(fields, info, beside)} on {counted(n, 'tag')}"
            for info, n in (held if beside else seen.votes)[:_VALUES_SHOWN]
        )
        why = "; ".join(votes) or "its tags are there, but gave no information"
        if len(seen.votes) > _VALUES_SHOWN:
            why += f"; and {counted(len(seen.votes) - _VALUES_SHOWN, 'more value')}"
    return element("span", why)


def _tags(snapshot: Snapshot) -> Iterator[Html]:
    """Yield the lists of single tags that a result names, each under a heading."""
    if snapshot.flagged is not None:
        yield element("h3", _found(snapshot))
        yield _items(_products(snapshot.flagged, snapshot.fields))
        yield element("p", SILENCE, class_="note")
    if invalid := snapshot.invalid:
        yield element("h3", f"{counted(len(invalid), 'tag has', 'tags have')} no valid value")
        yield _items([_tag(each, snapshot.fields) for each in invalid])
    for epcs, what in ((snapshot.unread, "there but unread"), (snapshot.unexpected, "not listed")):
        if epcs:
            yield element("h3", f"{counted(len(epcs), 'tag is', 'tags are')} {what}")
            yield _items([element("li", element("code", epc)) for epc in epcs])


def _products(tags: Sequence[Flagged], fields: Fields | None) -> list[Html]:
    """Make a list item for each product, with its tags folded away unless it has only one."""
    items: dict[str, list[Html]] = {}
    for tag in tags:
        items.setdefault(tag.epc, []).append(_tag(tag, fields))

    def product(group: ProductGroup) -> Html:
        own = [item for epc in group.epcs for item in items[epc]]
        if len(own) == 1:
            return own[0]
        folded = element("details", element("summary", group.in_words), element("ul", *own))
        return element("li", element("b", group.product), folded)

    return [product(group) for group in by_product(tags, fields)]


def _tag(tag: Flagged, fields: Fields | None) -> Html:
    dates = (f"{name} {day or 'invalid'}" for name, day in dates_in(tag.epc).items())
    held = ", ".join(filter(None, [*dates, described(fields, tag.info)]))
    if tag.expected:
        held += f"; expected {described(fields, tag.expected, [tag.info])}"
    held += f"; heard on {place}" if (place := place_of(tag)) else ""
    name = element("b", tag.category or "Not listed")
    return element("li", name, element("code", tag.epc), element("span", held))


def over_time(history: ShelfHistory, where: str) -> Html:
    """Make the section with a shelf's charts and changes, or nothing for a single survey."""
    if len(history.points) < 2:
        return Html()
    timeline = Timeline(history.points)

    def counts(title: str, values: Iterable[int]) -> Html:
        return chart(title, [Sample(n, v, v, v) for n, v in enumerate(values)], timeline)

    rates = [
        Sample(number, 100 * rate.estimate, 100 * rate.low, 100 * rate.high)
        for number, point in enumerate(history.points)
        if (rate := point.rate)
    ]
    charts = [
        *(
            [chart("Tags missing, with the interval", rates, timeline, axis_from_zero(rates, "%"))]
            if rates
            else []
        ),
        counts("Categories with no answer", (point.silent for point in history.points)),
        counts("Categories whose tags disagree", (point.split for point in history.points)),
    ]
    changes = [
        element("li", element("time", timeline.label(number)), element("span", change.text))
        for number, change in reversed(history.changes)
    ]
    title = counted(history.change_count, "change")
    if history.change_count > len(changes):
        title = f"The latest {len(changes)} of {title}"
    return element(
        "section",
        element("h2", f"Over time{where}"),
        element("div", *charts, class_="charts"),
        element("h3", title),
        _items(changes),
    )
