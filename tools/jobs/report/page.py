"""The whole page. It loads nothing, and runs no script but its own."""

import os
from base64 import b64encode
from collections.abc import Iterable, Iterator
from hashlib import sha256
from importlib.resources import files

from reader.lists.fields.spec import Fields
from reader.questions.answer import Answer
from reader.result import SurveyResult
from reader.watching.snapshot import Snapshot
from reader.wording import counted
from tools.files.results import read_results
from tools.jobs.report import sections
from tools.jobs.report.charts import Timeline, when
from tools.jobs.report.history import History
from tools.jobs.report.markup import Html, element
from wire.errors import InputError

Source = SurveyResult | Answer | str | os.PathLike[str]


def report(
    sources: Source | Iterable[Source], *, fields: str | None = None, title: str = "Shelf report"
) -> str:
    """One HTML page, from results, or from files of them such as logs.

    They count in the order given, but logs in the order of their times. `fields` overrides
    those that the results name.
    """
    if isinstance(sources, SurveyResult | Answer | str | os.PathLike):
        sources = [sources]
    given = list(sources)
    if not given:
        raise InputError("a report needs at least one result")
    history = History(None if fields is None else Fields(fields))
    starts = [next(_snapshots(source)).time if _is_file(source) else None for source in given]
    order = range(len(given))
    for index in sorted(order, key=lambda n: str(starts[n])) if all(starts) else order:
        history.add_file(_snapshots(given[index]))
    return _page(history, title)


def _is_file(source: Source) -> bool:
    """A pipe can be read only once."""
    return isinstance(source, str | os.PathLike) and os.path.isfile(source)


def _snapshots(source: Source) -> Iterator[Snapshot]:
    if isinstance(source, SurveyResult | Answer):
        return iter([Snapshot.of(source.to_json())])
    return read_results(source)


def _subtitle(history: History) -> str:
    times = [each.time for each in history.finals if each.time]
    sources = ", ".join(dict.fromkeys(each.source for each in history.finals))
    surveys = f"{counted(len(history.points), 'survey')} by" if history.points else "From"
    return f"{surveys} {sources}." + (f" The last was at {when(max(times))}." if times else "")


def _page(history: History, title: str) -> str:
    style, script = (
        files("tools.jobs.report").joinpath(name).read_text("utf-8")
        for name in ("page.css", "page.js")
    )
    style_hash, script_hash = (
        b64encode(sha256(s.encode()).digest()).decode() for s in (style, script)
    )
    policy = (
        f"default-src 'none'; style-src 'sha256-{style_hash}'; script-src 'sha256-{script_hash}'"
    )
    states = [sections.state_of(each) for each in history.categories.values()]
    timeline = Timeline(history.points)
    head = element(
        "head",
        Html('<meta charset="utf-8">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{policy}">'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        element("title", title),
        element("style", Html(style)),
    )
    body = element(
        "body",
        element("h1", title),
        element("p", _subtitle(history), class_="note"),
        sections.summary(history, states),
        sections.attention(history, states),
        sections.categories(history, states, timeline),
        sections.over_time(history, timeline),
        element("script", Html(script)),
    )
    return f"<!doctype html>\n{element('html', head, body, lang='en')}\n"
