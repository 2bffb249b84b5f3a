"""Nested documents as a table: a row for each tag, with the fields of all that encloses it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from reader.lists.files.cells import Row, base64_epc, parse_epc, raw_uri
from reader.lists.files.formats.tree_keys import (
    NO_TAGS_KEY,
    WRAPPED_KEY,
    as_objects,
    has_sure_name,
    is_named_tag,
    joined_bytes,
    may_be_tag,
    promise,
    rows_of_columns,
    text_of,
    unpacked,
    worth,
)
from reader.lists.files.gs1 import KEY_LACKS
from reader.lists.files.limits import HEAD_ROWS, MAX_COLUMNS, MAX_DEPTH, MAX_DOCUMENT_CELLS
from reader.lists.files.names import GTIN_NAME, name_key
from reader.lists.files.problems import ListError

Fields = dict[str, str]
Tree = tuple[object, Callable[[str], int]]  # dicts, lists and text; and the line of such a text
_IsTag = Callable[[str, str], bool]  # of a key and its value
_ENVELOPES = frozenset({"payload", "message", "msg", "body", "data", "value", "event"})


def too_deep() -> ListError:
    return ListError(f"it is nested more deeply than the limit of {MAX_DEPTH} levels.")


def tree_rows(trees: Callable[[], Iterable[Tree]], epc_column: str | None) -> Iterator[Row]:
    """Tags are under the key that was asked for; or else keys named for them; or else any."""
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
    for tree, line_of in trees:
        for value, layers in _Walk(is_tag).visit(tree, "", 0)[1]:
            fields: Fields = {}
            for layer in reversed(layers[1:]):
                fields |= layer
            fields.pop("info", None)  # of a document, and not of each tag in it
            _check_width(len(fields := fields | layers[0]))
            yield line_of(value), fields


_Found = list[tuple[str, list[Fields]]]  # each tag's text, and its fields from the inside out


class _Walk:
    def __init__(self, is_tag: _IsTag) -> None:
        self._is_tag = is_tag

    def visit(self, node: object, key: str, depth: int) -> tuple[Fields, _Found]:
        """The plain fields of a node, and the tags within it."""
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
            # Its other items are meant as tags too, so none is dropped in silence.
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
                if promise(parent) == 2 and WRAPPED_KEY.fullmatch(key):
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
        """Of several spellings of one EPC, the one that says most goes into the column `epc`."""
        if self._is_tag is not is_named_tag:
            return fields[keys[0]], [fields]
        if "epc" not in keys and len({parse_epc(fields[key]) for key in keys} - {None}) > 1:
            return fields[keys[0]], [fields]  # a dilemma, which is not for a format to settle
        best = keys[0] if len(keys) == 1 else max(keys, key=lambda k: worth(k, fields[k]))
        epc = text = fields[best]
        # An Impinj R700's `epc` is base64, even where it happens to look like hex.
        coded = best == "epcbase64" or (best, parent) == ("epc", "taginventoryevent")
        if coded and not parse_epc(text) and (decoded := base64_epc(text)):
            epc = raw_uri(decoded)
        return text, [{**{k: v for k, v in fields.items() if k}, "epc": epc}]
