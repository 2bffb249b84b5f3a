"""Telling what kind of text a file is, and reading it as rows."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from reader.lists.files.cells import Row
from reader.lists.files.columns import is_comment
from reader.lists.files.decoding import Line
from reader.lists.files.delimited import SEPARATORS, detect_separator, split_rows
from reader.lists.files.limits import HEAD_ROWS
from reader.lists.files.logs import detect_log, log_rows
from reader.lists.files.problems import ListError

_SAMPLE_CHARS = 200_000
_DOCUMENT = re.compile(r"""<\?xml|<!doctype|<html|[\[{]\s*$|\[\s*[{"]""", re.IGNORECASE)


def text_rows(lines: Iterator[Line]) -> Iterator[Row]:
    head: list[Line] = []
    size = 0
    for line in islice(lines, HEAD_ROWS):
        head.append(line)
        if (size := size + len(line[1])) > _SAMPLE_CHARS:
            break
    sample = [text for _, text in head if text.strip()]
    if sample and _DOCUMENT.match(sample[0].lstrip()):
        raise ListError("this is JSON, XML or HTML, not a table. Save the list as CSV or xlsx.")
    separator, table_lines = detect_separator(sample)
    sign, log_lines = detect_log([text for text in sample if not is_comment([text])])
    # `EPC: 3034...` also splits at its space, but then the keys would be lost.
    if log_lines > table_lines or (log_lines == table_lines > 0 and separator not in SEPARATORS):
        return log_rows(head, chain(head, lines), sign)
    return split_rows(chain(head, lines), separator)
