"""Turning a nested document, such as JSON or XML, into a table with a row for each tag.

A tag's row also has the fields of every object that encloses the tag.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain, islice

from reader.lists.files.cells import Row, base64_epc, hex_digits, parse_epc, raw_uri, resembles_epc
from reader.lists.files.gs1 import KEY_LACKS
from reader.lists.files.limits import HEAD_ROWS, MAX_COLUMNS, MAX_DEPTH, MAX_DOCUMENT_CELLS
from reader.lists.files.names import EPC_NAME, GTIN_NAME, NOT_EPC_NAME, SURE_NAME, name_key
from reader.lists.files.problems import ListError
from reader.lists.tag_list import is_epc

_BYTE = re.compile(r"-?[0-9]{1,3}")
_MAX_VALUE_CHARS = 1_000  # more than any EPC, name or info has
_TAG_KEY = re.compile(r"epc(s|list|hex|base64)?|childepcs|(in|out)putepclist")
_MAYBE_TAG_KEY = re.compile(r"idhex|rawhex|parentid|")  # Zebra, ALE, EPCIS, and a bare list
_FIGURE = re.compile(r"-?[0-9]{1,3}(\.[0-9]+)?")
WRAPPED_KEY = re.compile(r"text|hex|value|id|uri")
# EPCIS names places, papers and classes with EPC URIs too, and a filter holds part of an EPC.
NO_TAGS_KEY = re.compile(
    r"readpoint|bizlocation|(source|destination|biztransaction|sensorelement|\w*quantity)list"
    r"|epcisheader|context|ilmd|\w*filters?|\w*mask"
)


@lru_cache(maxsize=1024)
def tag_key_score(key: str) -> int:
    """Score a key by its name: 2 if its value is meant as a tag, 1 if it may be, else 0."""
    name = name_key(key)
    if _TAG_KEY.fullmatch(name):
        return 2
    named = EPC_NAME.fullmatch(name) and not NOT_EPC_NAME.fullmatch(name) and name != "epcclass"
    return int(bool(named or _MAYBE_TAG_KEY.fullmatch(name)))


def is_named_tag(key: str, value: str) -> bool:
    """Tell whether a key's name, backed where needed by its value, marks the value as a tag."""
    if tag_key_score(key) != 1:
        return tag_key_score(key) == 2
    if key == "idhex" or (
        has_sure_name(key, value) and is_epc(value.upper()) and not value.isdigit()
    ):
        return True
    return resembles_epc(value) and ":sgln:" not in value


def may_be_tag(key: str, value: str) -> bool:
    """Tell whether a value looks like an EPC, under a key that does not name something else."""
    return resembles_epc(value) and not NOT_EPC_NAME.fullmatch(name_key(key))


def has_sure_name(key: str, _value: str) -> bool:
    """Tell whether a key has one of the names that are only used for EPCs."""
    return bool(SURE_NAME.fullmatch(name_key(key)))


def _completeness(key: str, text: str) -> tuple[bool, ...]:
    """Rank one of several spellings of a tag's EPC by how fully it gives the EPC's bits."""
    whole = bool(hex_digits(text)) or text.startswith(("urn:epc:tag:", "urn:epc:raw:"))
    return key == "epc" and bool(parse_epc(text)), whole, tag_key_score(key) == 2, len(text) > 0


def text_of(value: object) -> str:
    """Write a plain value of a document as the text of a cell."""
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    text = text[:_MAX_VALUE_CHARS]
    return text if text.isascii() else text.encode(errors="replace").decode()


def as_objects(items: list[object]) -> list[object]:
    """Turn rows that are written as lists into objects, or return [] if they are not rows.

    If the first row is a header, it gives the keys.
    """
    if any(isinstance(item, str) and _FIGURE.fullmatch(item) for item in items):
        items = [items]  # one read, such as (EPC, TID, RSSI), and not a list of tags
    rows = [item for item in items if isinstance(item, list)]
    if len(rows) < len(items) or any(isinstance(v, dict | list) for row in rows for v in row):
        return []
    if any(tag_key_score(text_of(name)) for name in rows[0] if name):
        return [dict(zip(map(text_of, rows[0]), row, strict=False)) for row in rows[1:]]
    return [{f"item {i}": value for i, value in enumerate(row, 1)} for row in rows]


def rows_of_columns(node: dict[str, object]) -> list[object]:
    """Turn a table that is written column by column, as pandas writes one, into rows.

    Lists of tags under the names of their categories become rows too. Anything else gives [].
    """
    if len(node) < 2 or not all(isinstance(value, dict | list) for value in node.values()):
        return []
    columns = {name: _by_place(value) for name, value in node.items()}
    first, *others = columns.values()
    if not first or not all(others):
        return []
    named = sum(tag_key_score(name) > 0 for name in node)
    if named == 1 and all(column.keys() == first.keys() for column in others):
        return [{name: column[place] for name, column in columns.items()} for place in first]
    texts = [(name, text_of(v)) for name, column in columns.items() for v in column.values()]
    if not named and all(may_be_tag(name, text) for name, text in texts):
        return [{"key": name, "value": text} for name, text in texts]
    return []


def _by_place(column: object) -> dict[object, object]:
    """Return a column's plain values by their row numbers, or {} if it is not a column."""
    cells: dict[object, object] = {}
    if isinstance(column, list):
        cells = dict(enumerate(column))
    elif isinstance(column, dict) and all(map(str.isdigit, column)):
        cells = column
    return {} if any(isinstance(value, dict | list) for value in cells.values()) else cells


def unpacked(value: object) -> object:
    """Parse a string that holds JSON, which is how brokers and queues record a message."""
    if isinstance(value, str) and value.startswith(('{"', '[{"')):
        with suppress(ValueError, RecursionError):
            return json.loads(value, parse_int=str, parse_float=str, parse_constant=str)
    return value


def joined_bytes(items: list[object]) -> str | None:
    """Return the hex of an EPC that Java or C# wrote as an array of bytes, or else None."""
    numbers = [int(item) for item in items if isinstance(item, str) and _BYTE.fullmatch(item)]
    whole = numbers and len(numbers) == len(items) and max(numbers) < 256
    return "0x" + bytes(number & 0xFF for number in numbers).hex() if whole else None


Fields = dict[str, str]
# A document as dicts, lists and text, with a function that gives the line of any text in it.
Tree = tuple[object, Callable[[str], int]]
_IsTag = Callable[[str, str], bool]  # takes a key and its value
_ENVELOPES = frozenset({"payload", "message", "msg", "body", "data", "value", "event"})


def too_deep() -> ListError:
    """Make the error for a document that is nested too deeply."""
    return ListError(f"it is nested more deeply than the limit of {MAX_DEPTH} levels.")


def tree_rows(trees: Callable[[], Iterable[Tree]], epc_column: str | None) -> Iterator[Row]:
    """Find the tags in some documents, and return a header and then a row for each tag.

    Tags are looked for under the key `epc_column`, then under keys whose names suggest tags, and
    then under any key. `trees` is called again for each of these searches.
    """
    tests: list[_IsTag] = [is_named_tag, may_be_tag, has_sure_name]
    if epc_column and not epc_column.isdigit():
        tests.insert(0, lambda key, _: name_key(key) == name_key(epc_column))
    for is_tag in tests:
        records = _records(trees(), is_tag)
        if head := list(islice(records, HEAD_ROWS)):
            return _rows(head, records)
    if any(_records(trees(), lambda key, _: bool(GTIN_NAME.fullmatch(name_key(key))))):
        raise ListError(f"this lists GTINs, not EPCs: {KEY_LACKS}.")
    raise ListError("no key or element holds an EPC. If one does, name it with --epc-column.")


def holds_tags(tree: object) -> bool:
    """Tell whether there is any tag in a document."""
    return any(_records([(tree, len)], lambda k, v: is_named_tag(k, v) or may_be_tag(k, v)))


def _rows(head: list[tuple[int, Fields]], rest: Iterator[tuple[int, Fields]]) -> Iterator[Row]:
    keys = list(dict.fromkeys(key for _, fields in head for key in fields))
    _check_width(len(keys))
    yield 0, keys
    for count, (line, fields) in enumerate(chain(head, rest)):
        if count * len(keys) > MAX_DOCUMENT_CELLS:
            raise _too_many_fields()
        yield line, [fields.get(key, "") for key in keys]


def _check_width(keys: int) -> None:
    if keys > MAX_COLUMNS:
        raise ListError(f"there are more keys than the limit of {MAX_COLUMNS:,}.")


def _too_many_fields() -> ListError:
    return ListError(f"its tags have more fields than the limit of {MAX_DOCUMENT_CELLS:,}.")


def _records(trees: Iterable[Tree], is_tag: _IsTag) -> Iterator[tuple[int, Fields]]:
    """Find the tags in the documents, and yield the line number and the fields of each.

    A tag's fields include those of every object that encloses it. Where two have the same key, the
    innermost wins. `is_tag` decides, from a key and its value, whether the value is a tag.
    """
    for tree, line_of in trees:
        for value, layers in _TagFinder(is_tag).visit(tree, "", 0)[1]:
            fields: Fields = {}
            for layer in reversed(layers[1:]):
                fields |= layer
            fields.pop("info", None)  # An enclosing `info` describes the document, not each tag.
            _check_width(len(fields := fields | layers[0]))
            yield line_of(value), fields


_Found = list[tuple[str, list[Fields]]]  # each tag's text, and its fields from the inside out


class _TagFinder:
    """Walks a document, and collects the values that `is_tag` accepts with their fields."""

    def __init__(self, is_tag: _IsTag) -> None:
        self._is_tag = is_tag

    def visit(self, node: object, key: str, depth: int) -> tuple[Fields, _Found]:
        """Search a node for tags, and return the node's plain fields and the tags that were found.

        Each tag is a pair: its text in the document, and a list of sets of fields, which starts
        with its own and goes on with those of the objects around it. `key` is the node's own key.
        """
        if depth > MAX_DEPTH:
            raise too_deep()
        if isinstance(node, dict):
            if not depth and (rows := rows_of_columns(node)):
                return self.visit(rows, key, depth + 1)
            return self._object(node, key, depth)
        if not isinstance(node, list):
            return self._object({key: node}, "", depth)
        if key == "epc" and (epc := joined_bytes(node)):
            return self._object({key: epc}, "", depth)
        if not key and node and (table := as_objects(node)):
            node = table
        elif self._is_tag is is_named_tag and any(
            isinstance(item, str) and is_named_tag(key, item) for item in node
        ):
            # One item is a tag, so all are read as tags, and a bad one is reported instead of
            # dropped.
            node = [{key: item, "epc": item} if isinstance(item, str) else item for item in node]
        return {}, [tag for item in node for tag in self.visit(item, key, depth + 1)[1]]

    def _object(self, node: dict[str, object], parent: str, depth: int) -> tuple[Fields, _Found]:
        fields: Fields = {}
        inner: Fields = {}
        found: _Found = []
        for name, packed in node.items():
            key, value = name.lower(), unpacked(packed) if name.lower() in _ENVELOPES else packed
            if len(name) >= 24 and parse_epc(name):  # a map from EPCs to what is known of them
                known = value if isinstance(value, dict) else {"value": value}
                found += self.visit({**known, "epc": name}, "", depth + 1)[1]
            elif not isinstance(value, dict | list):
                if tag_key_score(parent) == 2 and WRAPPED_KEY.fullmatch(key):
                    key = parent
                fields[key] = text_of(value)
            elif NO_TAGS_KEY.fullmatch(name_key(key)):
                if isinstance(value, dict) and isinstance(value.get("id"), str):
                    inner[key] = text_of(value["id"])
            else:
                plain, tags = self.visit(value, key, depth + 1)
                found += tags
                for leaf, text in plain.items() if not tags else ():
                    inner[f"{key}.{leaf}" if leaf in inner or leaf in node else leaf] = text
        tags_here = [key for key, text in fields.items() if self._is_tag(key, text)]
        fields |= {key: text for key, text in inner.items() if key not in fields}
        for _, layers in found:
            layers.append(fields)
        if tags_here:
            found.insert(0, self._own_tag(fields, tags_here, parent))
        return fields, found

    def _own_tag(self, fields: Fields, keys: list[str], parent: str) -> tuple[str, list[Fields]]:
        """Return the tag that an object describes: its EPC as written, and a list of its fields.

        The list holds one dict, a copy of `fields` with the most complete spelling of the EPC added
        under `epc`. `keys` are the keys that hold a spelling, and `parent` is the object's own key.

        If the keys were not chosen by their names, or give different EPCs and none is `epc`, the
        first key's text is returned with `fields` unchanged.
        """
        if self._is_tag is not is_named_tag:
            return fields[keys[0]], [fields]
        if "epc" not in keys and len({parse_epc(fields[key]) for key in keys} - {None}) > 1:
            return fields[keys[0]], [fields]  # The keys disagree, so the table's rules must choose.
        best = keys[0] if len(keys) == 1 else max(keys, key=lambda k: _completeness(k, fields[k]))
        epc = text = fields[best]
        # An Impinj R700's `epc` is base64, even where it happens to look like hex.
        coded = best == "epcbase64" or (best, parent) == ("epc", "taginventoryevent")
        if coded and not parse_epc(text) and (decoded := base64_epc(text)):
            epc = raw_uri(decoded)
        return text, [{**{k: v for k, v in fields.items() if k}, "epc": epc}]
