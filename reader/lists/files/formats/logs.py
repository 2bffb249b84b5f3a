"""Turning a program's log into a table.

Three kinds of log are understood: lines of `key=value`, `key: value` or `key[value]` fields, reads
that take several labelled lines each, and what Python prints for lists, dicts and objects.

Python's output is only parsed, and is never run.
"""

import ast
import json
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from reader.lists.files.cells import Row, hex_digits, parse_epc, resembles_epc, trim
from reader.lists.files.formats.decoding import Line
from reader.lists.files.limits import MAX_COLUMNS, MAX_REPR_CHARS
from reader.lists.files.names import EPC_NAME, NOT_EPC_NAME, name_key
from reader.lists.files.problems import ListError, quote


def parse_repr(text: str) -> object:
    """Parse what Python prints for a value into dicts, lists and text, or return None."""
    if len(text) > MAX_REPR_CHARS:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about escapes that Python does not know
            return _tree(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _tree(node: ast.expr | None) -> object:
    match node:
        case ast.Constant(value=bytes() as data):
            text = data.decode("latin-1")
            return text if hex_digits(text) else f"0x{data.hex()}"
        case ast.Constant(value=value):
            return "" if value is None else str(value)
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=value)):
            return f"-{value!r}"
        case ast.List(elts=items) | ast.Tuple(elts=items) | ast.Set(elts=items):
            return [_tree(item) for item in items]
        case ast.Dict(keys=keys, values=values):
            return {str(_tree(k)): _tree(v) for k, v in zip(keys, values, strict=True)}
        case ast.Call(func=ast.Name(id="bytes" | "bytearray"), args=[only]):
            return _tree(only)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            named = {str(each.arg): _tree(each.value) for each in node.keywords}
            return {name: _tree(node.args[0]), **named} if node.args else named
    return ""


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
    """Return the sign that joins a key to an EPC on the most lines, and how many that is.

    The sign is "=", ":" or "[".
    """
    scores = {
        sign: sum(_has_epc(fields_of(line, sign)) for line in lines if _MARKS[sign].search(line))
        for sign in _FIELDS
    }
    best = max(scores, key=scores.__getitem__)
    return best, scores[best]


def log_rows(head: Sequence[Line], lines: Iterable[Line], sign: str) -> Iterator[Row]:
    """Yield a header of the keys that come with EPCs in `head`, then a row for each line."""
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
    """Return the keys, in lower case, and the values of the fields on one line of a log."""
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


def record_labels(sample: Sequence[Sequence[str]]) -> tuple[str, set[str]] | None:
    """Recognise a log in which each read takes several lines, each a label and a value.

    In such a log every EPC follows the same label, and some other label comes about as often.
    Return the EPCs' label and the other labels, or None if the rows are not such a log.
    """
    before_epcs = {_label(row) for row in sample if any(map(resembles_epc, row))}
    epc_labels = [label for label in before_epcs if not NOT_EPC_NAME.fullmatch(label)]
    if len(epc_labels) != 1 or not EPC_NAME.fullmatch(epc_label := epc_labels[0]):
        return None
    reads = [row for row in sample if _label(row) == epc_label]
    counts = Counter(_label(row) for row in sample if len(row) > 1)
    least = max(len(reads) - 1, min(len(reads), 2))  # the last record may lack its end
    others = {label for label, count in counts.items() if count >= least} - {"", epc_label}
    return (epc_label, others) if others and all(len(row) == 2 for row in reads) else None


def record_rows(rows: Iterable[Row], epc_label: str, other_labels: set[str]) -> Iterator[Row]:
    """Yield a table of only the EPCs of such a log.

    A line with an unknown label is kept, so that it is reported as skipped.
    """
    yield 0, ["epc"]
    for line, cells in rows:
        if (label := _label(cells)) == epc_label:
            yield line, cells[1:2] or [""]
        elif label not in other_labels and any(map(trim, cells)):
            yield line, [" ".join(cells)]


def _label(cells: Sequence[str]) -> str:
    key = name_key(cells[0]) if cells else ""
    return key if key[:1].isalpha() else ""
