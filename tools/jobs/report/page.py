"""The `report` job, which puts the page together.

The page loads nothing from elsewhere, and runs no script but its own.
"""

import os
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from importlib.resources import files

from reader.jobs.questions.answer import Answer
from reader.jobs.watching.snapshot import Snapshot
from reader.lists.fields.spec import Fields
from reader.result import EMULATED, SurveyResult
from reader.wording import counted
from tools.files.results import read_results
from tools.jobs.report import readings, sections, table
from tools.jobs.report.charts import when
from tools.jobs.report.history import ReportContents
from tools.jobs.report.markup import Html, element
from wire.errors import InputError

Source = SurveyResult | Answer | str | os.PathLike[str]


def report(
    sources: Source | Iterable[Source],
    *,
    fields: str | None = None,
    title: str = "Shelf report",
    reading: str | Sequence[str] = (),
) -> str:
    """Make one self-contained HTML page that shows what surveys found.

    The page says what needs attention, lists every category, and charts changes over time.

    Args:
        sources: One source, or several. Each is a `SurveyResult`, an `Answer`, or the path of a
            file that `--json` or `watch` wrote. They are taken in the order given, except that logs
            are sorted by their times.
        fields: What the tags' information holds, as for `Fields`. It overrides the results' own.
        title: The page's heading.
        reading: The fields to summarise as readings, as for `--reading`. They override the results'
            own.

    Returns:
        The text of the page. No file is written.

    Raises:
        InputError: There is no source, a file holds no results, or `fields` or `reading` is
            invalid.

    Examples:
        >>> result = optc.sample(optc.generate(3, 20, seed=1), optc.SurveyOptions(c=2), seed=1)
        >>> "<h1>Dairy</h1>" in optc.report(result, title="Dairy")
        True
    """
    if isinstance(sources, str | bytes) or not isinstance(sources, Iterable):
        sources = [sources]
    given = list(sources)
    if not given:
        raise InputError("a report needs at least one result")
    records = ReportContents(
        None if fields is None else Fields(fields),
        [reading] if isinstance(reading, str) else reading,
    )
    starts = [next(_snapshots(source)).time if _is_file(source) else None for source in given]
    logs = iter(sorted((start, n) for n, start in enumerate(starts) if start))
    for place, start in enumerate(starts):
        source = given[index := next(logs)[1] if start else place]
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else f"result {index + 1}"
        records.add_file(name, _snapshots(source))
    return _page(records, title)


def _is_file(source: Source) -> bool:
    """Tell whether a source is an ordinary file, which unlike a pipe can be read twice."""
    return isinstance(source, str | os.PathLike) and os.path.isfile(source)


def _snapshots(source: Source) -> Iterator[Snapshot]:
    if isinstance(source, SurveyResult | Answer):
        return iter([Snapshot.of(source.to_json())])
    return read_results(source)


def _subtitle(records: ReportContents) -> str:
    shelves, sentences = records.shelves, []
    if shelves:
        surveys = counted(sum(len(each.points) for each in shelves), "survey")
        of = f" of {len(shelves):,} shelves" if len(shelves) > 1 else ""
        protocols = dict.fromkeys(source for each in shelves for source in each.sources)
        sentences.append(f"{surveys}{of} by {', '.join(protocols)}.")
    if times := [each.last.time for each in shelves if each.last.time]:
        sentences.append(f"The last was at {when(max(times))}.")
    if questions := dict.fromkeys(each.source for each in records.answers):
        sentences.append(f"Tags named by {' and '.join(questions)}.")
    return " ".join(sentences)


def _emulation_note(records: ReportContents) -> Html:
    if True not in records.emulated:
        return Html("")
    partly = "Some of these results are from emulated tags, which optc made up."
    return element("p", element("strong", partly if False in records.emulated else EMULATED))


def _page(records: ReportContents, title: str) -> str:
    style, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "page.js")
    )
    style_hash, script_hash = (
        b64encode(sha256(s.encode()).digest()).decode() for s in (style, script)
    )
    policy = (
        f"default-src 'none'; style-src 'sha256-{style_hash}'; script-src 'sha256-{script_hash}'"
    )
    rows = table.rows_of(records)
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
        element("p", _subtitle(records), class_="note"),
        _emulation_note(records),
        sections.summary(records, rows),
        sections.attention(records, rows),
        *(readings.section(shelf, records.where(shelf)) for shelf in records.shelves),
        table.categories(rows),
        *(sections.over_time(shelf, records.where(shelf)) for shelf in records.shelves),
        element("script", Html(script)),
    )
    return f"<!doctype html>\n{element('html', head, body, lang='en')}\n"
