"""Reading JSON, either as one document or as a stream of values.

A stream may have one value on each line, values run together, or server-sent events.
"""

import json
import re
from collections.abc import Callable, Iterator

from reader.lists.files.cells import parse_epc, resembles_epc
from reader.lists.files.formats.logs import fields_of, parse_repr
from reader.lists.files.formats.trees import Tree, holds_tags, too_deep
from reader.lists.files.limits import MAX_DOCUMENT_CHARS, MAX_LINE_CHARS
from reader.lists.files.problems import ListError

# Numbers stay as they were written, since an EPC may be among them.
_decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str).raw_decode
_BETWEEN = re.compile(r"[\s,\0\x1a\x1e\ufeff]*+")
_EVENT_DATA = re.compile(r"^data: ?", re.MULTILINE)
_NO_VALUE = re.compile(r"#|//|:|(?:event|id|retry):")
# Where a JSON value or a Python repr starts on a line, perhaps after a time or a topic.
_OPENER = re.compile(
    r"""^(?:EPC)?\(b?['"]|(?<![\w'"])(?:\{\s*b?["']|\[\s*(?:[{\[("']|b['"]|[\w.]+\())"""
)
_LONG_HEX = re.compile(r"""["']([0-9A-Fa-f]{16,})["']""")
_MAX_FAR_SEARCHES = 100


def is_json_line(line: str) -> bool:
    """Tell whether a line ends in JSON or a repr that holds tags, with no `key=` before it."""
    opener = _OPENER.search(line)
    if not opener or "=" in line[: opener.start()]:
        return False
    value, end = _value_in(line, opener.start())
    return value is not None and line[end:].strip()[:1] in ",{[" and holds_tags(value)


def json_trees(text: str) -> Iterator[Tree]:
    """Yield each value in the text, with a function that finds the line of a string in it."""
    text = _EVENT_DATA.sub("", text) if "data:" in text else text
    position = counted = 0
    number, started = 1, False
    while (position := _after_gap(text, position)) < len(text):
        number += text.count("\n", counted, position)
        counted = position
        end = text.find("\n", position)
        line = text[position : end if end >= 0 else None]
        _check_size(line, number)
        values = list(_values_on(line))
        if not values and _starts_document(text, position, line):
            value, position = _document(text, position)
            yield value, _line_finder(text, counted, position, number)
            continue
        position += len(line)
        if not values and not _NO_VALUE.match(line):
            fields = _salvage(line[:MAX_LINE_CHARS])
            if fields is None and not started and line[0] == "{":
                _document(text, counted)  # to say where it is damaged
            values = [fields] if holds_tags(fields) else [{"epc": f"({line})"}] * started
        started = started or any(map(holds_tags, values))
        for value in values:
            yield value, _always(number)


def _salvage(line: str) -> dict[str, str] | None:
    """Return the complete fields of a line that was cut short, or None if a tag would be lost."""
    pairs = fields_of(line, ":")
    fields = {key: v for key, v in pairs if parse_epc(v) or not v.startswith(('"', "'"))}
    kept = "".join(v for v in fields.values() if resembles_epc(v))
    return fields if all(epc in kept for epc in _LONG_HEX.findall(line)) else None


def _after_gap(text: str, position: int) -> int:
    gap = _BETWEEN.match(text, position)
    return gap.end() if gap else position


def _values_on(line: str) -> Iterator[object]:
    if _NO_VALUE.match(line):
        return
    position = 0
    if line[0] not in "{[" or (line[0] == "[" and not _OPENER.match(line)):
        opener = _OPENER.search(line)
        position = opener.start() if opener else 0
    while position < len(line) and (line[position] in "{[" or _OPENER.match(line, position)):
        value, end = _value_in(line, position)
        if value is None and position and line[0] in "{[" and line[position - 1] in "}]":
            yield {"epc": f"({line[position:]})"}  # cut short after whole values
        if value is None:
            return
        yield value
        position = _after_gap(line, end)


def _value_in(line: str, start: int) -> tuple[object, int]:
    try:
        return _decode(line, start)
    except RecursionError:
        raise too_deep() from None
    except ValueError:
        return parse_repr(line[start:]), len(line)


def _starts_document(text: str, position: int, line: str) -> bool:
    """Tell whether a line starts a value that goes on below, or is just a broken line."""
    if line[0] == "[":
        return line.strip() == "[" or bool(_OPENER.match(line))
    following = text[position + len(line) + 1 : position + len(line) + 2]
    return line[0] == "{" and (line.strip() == "{" or following in (" ", "\t", '"', "}"))


def _document(text: str, position: int) -> tuple[object, int]:
    _check_size(text, None)
    try:
        return _decode(text, position)
    except RecursionError:
        raise too_deep() from None
    except json.JSONDecodeError as error:
        if (value := parse_repr(text[position:])) is not None:
            return value, len(text)
        raise ListError(
            f"this JSON is damaged or cut short ({error.msg}: character {error.colno}). "
            "Correct it, or export it again.",
            error.lineno,
        ) from None


def _check_size(document: str, line: int | None) -> None:
    if len(document) > MAX_DOCUMENT_CHARS:
        raise ListError(
            f"this JSON document is larger than the limit of {MAX_DOCUMENT_CHARS >> 20} MB. "
            "Save the list as CSV, or as JSON with a tag on each line.",
            line,
        )


def _always(number: int) -> Callable[[str], int]:
    return lambda _: number


def _line_finder(text: str, start: int, end: int, first_line: int) -> Callable[[str], int]:
    """Make a function that gives the line number of a string in one JSON document.

    The JSON parser keeps no line numbers, so each string is searched for after the one before it.
    """
    position, number, misses = start, first_line, 0

    def line_of(value: str) -> int:
        nonlocal position, number, misses
        if misses < _MAX_FAR_SEARCHES:
            if (found := text.find(f'"{value}"', position, end)) >= 0:
                number += text.count("\n", position, found)
                position = found + 1
            else:
                misses += 1
                if (found := text.rfind(f'"{value}"', start, position)) >= 0:
                    return number - text.count("\n", found, position)
        return number

    return line_of
