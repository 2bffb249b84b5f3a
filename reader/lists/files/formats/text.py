"""Deciding whether lines of text are a table, a log or a stream of JSON."""

from collections.abc import Callable, Iterator
from itertools import chain, islice

from reader.lists.files.cells import Row, is_comment
from reader.lists.files.formats.decoding import Line
from reader.lists.files.formats.delimited import (
    SEPARATORS,
    detect_separator,
    split_line,
    split_rows,
    splits_at_colons,
)
from reader.lists.files.formats.json_text import is_json_line
from reader.lists.files.formats.logs import detect_log, log_rows, record_labels, record_rows
from reader.lists.files.limits import HEAD_ROWS

_SAMPLE_CHARS = 200_000


def text_rows(
    lines: Iterator[Line], json_rows: Callable[[], Iterator[Row]] | None = None
) -> Iterator[Row]:
    """Read the lines as a table, a log or JSON, whichever finds an EPC on the most lines.

    `json_rows` reads the text as JSON. Without it, JSON is not considered.
    """
    head: list[Line] = []
    size = 0
    for line in islice(lines, HEAD_ROWS):
        head.append(line)
        if (size := size + len(line[1])) > _SAMPLE_CHARS:
            break
    sample = [text for _, text in head if text.strip()]
    separator, table_lines = detect_separator(sample)
    uncommented = [text for text in sample if not is_comment([text])]
    sign, log_lines = detect_log(uncommented)
    if json_rows and sum(map(is_json_line, uncommented)) >= max(1, log_lines, table_lines):
        return json_rows()
    # `EPC: 3034...` also splits at its space, but then the keys would be lost.
    if log_lines > table_lines or (log_lines == table_lines > 0 and separator not in SEPARATORS):
        return log_rows(head, chain(head, lines), sign)
    if not table_lines and splits_at_colons(sample, separator):
        separator = ":"
    rows = split_rows(chain(head, lines), separator)
    labels = record_labels([split_line(text, separator) for text in uncommented])
    return record_rows(rows, *labels) if labels else rows
