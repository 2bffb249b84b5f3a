"""Logs of `key=value`, `key: value` or `key[value]` fields, as a table with a column a key."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from reader.lists.files.cells import Row, hex_digits, parse_epc, resembles_epc
from reader.lists.files.formats.decoding import Line
from reader.lists.files.formats.reprs import parse_repr
from reader.lists.files.limits import MAX_COLUMNS
from reader.lists.files.problems import ListError, quote

_NAME = r"[A-Za-z_][\w.\-]{0,63}+"
_KEYS = {
    "=": rf"{_NAME} ?=",
    # Neither a URI nor the first byte of E2:00:... is a key.
    ":": rf"""["']?(?!urn:|[A-Fa-f][0-9A-Fa-f]:){_NAME}["']? ?:""",
}
_QUOTED = r"""\s*+(?:"(?:[^"\\]|\\.)*+"|b?'[^']*+')"""
_FIELDS = {
    sign: re.compile(rf"(?<![\w.:\-])({key})({_QUOTED}|(?:(?![\s,;|&{{\[(]{key}).)*+)")
    for sign, key in _KEYS.items()
}
_FIELDS["["] = re.compile(rf"(?<![\w.])({_NAME})? ?[\[(<]([^\[\]()<>]*+)[\])>]")
_MARKS = {"=": re.compile("="), ":": re.compile(":"), "[": re.compile(r"[\[(<]")}
_BRACKETED = re.compile(r"(?:bytearray|bytes|EPC)?[\[(<]([^\[\]()<>]*+)[\])>]")
_ESCAPED_BYTES = re.compile(r"""b(['"]).*\\x.*\1""")
_WORD_END = re.compile(r"[\s,;|)\]}]")
_LEVELS = frozenset({"TRACE", "DEBUG", "INFO", "WARN", "WARNING", "ERROR"})


def detect_log(lines: Sequence[str]) -> tuple[str, int]:
    """The sign that stands between a key and an EPC on the most lines, and on how many it does."""
    scores = {
        sign: sum(_has_epc(fields_of(line, sign)) for line in lines if _MARKS[sign].search(line))
        for sign in _FIELDS
    }
    best = max(scores, key=scores.__getitem__)
    return best, scores[best]


def log_rows(head: Sequence[Line], lines: Iterable[Line], sign: str) -> Iterator[Row]:
    """A header of the keys that go with EPCs in `head`, then a row for each of `lines`."""
    keys: dict[str, None] = {}
    for number, text in head:
        if _has_epc(fields := fields_of(text, sign)):
            keys.update(dict.fromkeys(key for key, _ in fields))
        if len(keys) > MAX_COLUMNS:
            raise ListError(f"there are more keys than the limit of {MAX_COLUMNS:,}.", number)
    yield 0, list(keys)
    started = False
    for number, text in lines:
        if not text.strip() or text.lstrip().startswith(("#", "//")):
            continue
        values: dict[str, str] = {}
        for key, value in fields_of(text, sign):
            if values.setdefault(key, value) != value and _is_tag(key, value):
                raise ListError(f"{quote(key)} comes twice. Put each tag on its own line.", number)
        started = started or "epc" in values or _has_epc(values.items())
        if started:
            cells = [values.get(key, "") for key in keys]
            # A line with none of the keys is no blank line: it is to be counted as skipped.
            yield number, cells if any(cells) else [*cells, text]


def _is_tag(key: str, value: str) -> bool:
    return bool(parse_epc(value)) or (key == "epc" and resembles_epc(value))


def _has_epc(fields: Iterable[tuple[str, str]]) -> bool:
    return any(resembles_epc(value) for _, value in fields)


def fields_of(text: str, sign: str) -> list[tuple[str, str]]:
    pairs = [(key.strip("\"' =:"), value) for key, value in _FIELDS[sign].findall(text)]
    if sign == "[":
        pairs = [(key or f"field {i}", f"[{value}]") for i, (key, value) in enumerate(pairs, 1)]
        return [(key.lower(), _value(value).strip("[]")) for key, value in pairs]
    return [(key.lower(), _value(value)) for key, value in pairs if key not in _LEVELS]


def _value(text: str) -> str:
    text = text.strip()
    if inside := _BRACKETED.match(text):
        inner = inside[1].strip()
        if resembles_epc(spaced := inner.replace(",", " ")):
            return spaced
        text = inner if _ESCAPED_BYTES.fullmatch(inner) else text
    if _ESCAPED_BYTES.fullmatch(text) and isinstance(value := parse_repr(text), str):
        return value
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        with suppress(ValueError):
            return str(json.loads(text)).encode(errors="replace").decode()
        return text[1:-1]
    first_word = _WORD_END.split(text, maxsplit=1)[0]
    if parse_epc(first_word) or (resembles_epc(first_word) and not hex_digits(text)):
        return first_word
    text = text.rstrip(",;|}] \t")
    return "" if text == "null" else text
