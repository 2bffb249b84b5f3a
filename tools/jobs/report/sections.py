"""The parts of the page, in its order."""

from collections.abc import Iterable, Iterator, Sequence

from reader.lists.fields.spec import InfoField, described
from reader.questions.answer import SILENCE, headline
from reader.watching.snapshot import Snapshot
from reader.wording import counted
from tools.jobs.report.charts import Sample, Timeline, chart, sparkline
from tools.jobs.report.history import History, Latest
from tools.jobs.report.markup import Html, element, joined

_OPEN_ITEMS, _VALUES_SHOWN = 10, 8
_STATES = (
    "no answer",
    "not surveyed",
    "invalid value",
    "tags disagree",
    "nothing read",
    "answered",
)


def state_of(latest: Latest) -> str:
    seen, fields = latest
    if not seen.held:
        return "not surveyed" if seen.problem else "no answer"
    votes = seen.votes
    if fields and any(None in fields.decode(info).values() for info, _ in votes):
        return "invalid value"
    return "tags disagree" if len(votes) > 1 else "answered" if votes else "nothing read"


def _badge(state: str) -> Html:
    return element("span", state, class_=f"state s{_STATES.index(state)}")


def summary(history: History, states: Sequence[str]) -> Html:
    def card(figure: str, *words: str) -> Html:
        return element("div", element("strong", figure), *(element("span", w) for w in words))

    if not states:
        return Html()
    answered = sum(bool(each.seen.held) for each in history.categories.values())
    odd = len(states) - states.count("answered")
    cards = [
        card(f"{odd:,}", "category needs attention" if odd == 1 else "categories need attention"),
        card(f"{answered:,} of {len(states):,}", "categories answered"),
    ]
    if rate := [each for each in history.finals if each.flagged is None][-1].missing_rate:
        interval = f"{rate.confidence:.0%} interval {rate.low:.1%} to {rate.high:.1%}"
        cards.append(card(f"{rate.estimate:.1%}", "of the tags are missing", interval))
    return element("div", *cards, class_="cards")


def _items(items: Sequence[Html]) -> Html:
    """The first few, and the rest folded away."""
    first, rest = items[:_OPEN_ITEMS], items[_OPEN_ITEMS:]
    more = element("details", element("summary", f"{len(rest):,} more"), element("ul", *rest))
    return joined([element("ul", *first), *[more] * bool(rest)]) if items else Html()


def attention(history: History, states: Sequence[str]) -> Html:
    ranked = sorted(zip(states, history.categories.values(), strict=True), key=_rank)
    items = [
        element("li", _badge(state), element("b", each.seen.name), _why(each))
        for state, each in ranked
        if state != "answered"
    ]
    failures = (
        element("p", f"The link failed, so this is not the whole shelf: {each.error}", class_="bad")
        for each in history.finals
        if each.error
    )
    body = joined([*failures, _items(items), *(p for f in history.finals for p in _tags(f))])
    warnings = dict.fromkeys(warning for each in history.finals for warning in each.warnings)
    return element(
        "section",
        element("h2", "Needs attention"),
        body or element("p", "Nothing. Every category answered, and the tags read agree."),
        *(element("p", f"Note: {warning}.", class_="note") for warning in warnings),
        id="attention",
    )


def _rank(pair: tuple[str, Latest]) -> tuple[int, int]:
    return _STATES.index(pair[0]), -pair[1].seen.size


def _why(latest: Latest) -> Html:
    seen, fields = latest
    if not seen.held:
        why = seen.problem or f"{seen.drawn:,} of its {counted(seen.size, 'tag')} asked"
    else:
        beside = [info for info, _ in seen.votes] if state_of(latest) == "tags disagree" else []
        votes = (
            f"{described(fields, info, beside)} on {counted(n, 'tag')}"
            for info, n in seen.votes[:_VALUES_SHOWN]
        )
        why = "; ".join(votes) or "its tags are there, but gave no information"
        if len(seen.votes) > _VALUES_SHOWN:
            why += f"; and {counted(len(seen.votes) - _VALUES_SHOWN, 'more value')}"
    return element("span", why)


def _tags(snapshot: Snapshot) -> Iterator[Html]:
    """The single tags that a result names."""
    fields, flagged = snapshot.fields, snapshot.flagged
    if flagged is not None:
        yield element("h3", headline(snapshot.source, len(flagged)))
        items = []
        for tag in flagged:
            expected = f"; expected {described(fields, tag.expected)}" if tag.expected else ""
            name, held = element("b", tag.category or "Not listed"), described(fields, tag.info)
            items.append(
                element("li", name, element("code", tag.epc), element("span", held, expected))
            )
        yield joined([_items(items), element("p", SILENCE, class_="note")])
    for epcs, what in ((snapshot.unread, "there but unread"), (snapshot.unexpected, "not listed")):
        if epcs:
            yield element("h3", f"{counted(len(epcs), 'tag is', 'tags are')} {what}")
            yield _items([element("li", element("code", epc)) for epc in epcs])


def over_time(history: History, timeline: Timeline) -> Html:
    if len(history.points) < 2:
        return Html()

    def counts(title: str, values: Iterable[int]) -> Html:
        return chart(title, [Sample(n, v, v, v) for n, v in enumerate(values)], timeline)

    rates = [
        Sample(number, 100 * rate.estimate, 100 * rate.low, 100 * rate.high)
        for number, point in enumerate(history.points)
        if (rate := point.rate)
    ]
    charts = [
        *([chart("Tags missing, with the interval", rates, timeline, "%")] if rates else []),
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
        element("h2", "Over time"),
        element("div", *charts, class_="charts"),
        element("h3", title),
        _items(changes),
        id="history",
    )


def categories(history: History, states: Sequence[str], timeline: Timeline) -> Html:
    if not states:
        return Html()
    listed = list(history.categories.values())
    names = list(dict.fromkeys(n for each in listed if each.fields for n in each.fields.names))
    columns = ["Category", "State", *names, "Stored words", "Answered", "Tags"]
    head = (element("th", element("button", name), scope="col") for name in columns)
    rows = (
        _row(each, state, names, history, timeline)
        for each, state in zip(listed, states, strict=True)
    )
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


def _row(
    latest: Latest, state: str, names: Sequence[str], history: History, timeline: Timeline
) -> Html:
    seen, fields = latest
    info = next((info for info, _ in seen.votes), "")
    own = {each.name: each for each in fields or ()}

    def value(field: InfoField | None) -> Html:
        if not field:
            return element("td")
        plot = sparkline(history.trends.get(seen.name), field, timeline)
        held = field.value(info)
        key = "" if held is None else None if isinstance(held, str) else field.key(info)
        return element("td", info and field.shown(info), plot, data_key=key, data_name=field.name)

    share = f"{len(seen.held) / max(1, seen.drawn):.3f}"
    return element(
        "tr",
        element("th", seen.name, scope="row"),
        element("td", _badge(state), data_key=_STATES.index(state)),
        *(value(own.get(name)) for name in names),
        element("td", element("code", info)),
        element("td", f"{len(seen.held):,} of {seen.drawn:,}", data_key=share),
        element("td", f"{seen.size:,}", data_key=seen.size),
    )
