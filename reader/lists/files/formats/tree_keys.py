"""What the keys and the values of a nested document say about tags."""

import json
import re
from contextlib import suppress
from functools import lru_cache

from reader.lists.files.cells import hex_digits, parse_epc, resembles_epc
from reader.lists.files.names import EPC_NAME, NOT_EPC_NAME, SURE_NAME, name_key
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
def promise(key: str) -> int:
    """2 if the key's value is meant as a tag, 1 if it may be, and else 0."""
    name = name_key(key)
    if _TAG_KEY.fullmatch(name):
        return 2
    named = EPC_NAME.fullmatch(name) and not NOT_EPC_NAME.fullmatch(name) and name != "epcclass"
    return int(bool(named or _MAYBE_TAG_KEY.fullmatch(name)))


def is_named_tag(key: str, value: str) -> bool:
    if promise(key) != 1:
        return promise(key) == 2
    if key == "idhex" or (
        has_sure_name(key, value) and is_epc(value.upper()) and not value.isdigit()
    ):
        return True
    return resembles_epc(value) and ":sgln:" not in value


def may_be_tag(key: str, value: str) -> bool:
    return resembles_epc(value) and not NOT_EPC_NAME.fullmatch(name_key(key))


def has_sure_name(key: str, _value: str) -> bool:
    return bool(SURE_NAME.fullmatch(name_key(key)))


def worth(key: str, text: str) -> tuple[bool, ...]:
    whole = bool(hex_digits(text)) or text.startswith(("urn:epc:tag:", "urn:epc:raw:"))
    return key == "epc" and bool(parse_epc(text)), whole, promise(key) == 2, len(text) > 0


def text_of(value: object) -> str:
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    text = text[:_MAX_VALUE_CHARS]
    return text if text.isascii() else text.encode(errors="replace").decode()


def as_objects(items: list[object]) -> list[object]:
    """Rows written as lists, under the first if that is a header; or else nothing."""
    if any(isinstance(item, str) and _FIGURE.fullmatch(item) for item in items):
        items = [items]  # one read, such as (EPC, TID, RSSI), and not a list of tags
    rows = [item for item in items if isinstance(item, list)]
    if len(rows) < len(items) or any(isinstance(v, dict | list) for row in rows for v in row):
        return []
    if any(promise(text_of(name)) for name in rows[0] if name):
        return [dict(zip(map(text_of, rows[0]), row, strict=False)) for row in rows[1:]]
    return [{f"item {i}": value for i, value in enumerate(row, 1)} for row in rows]


def rows_of_columns(node: dict[str, object]) -> list[object]:
    """A table written column by column, as pandas does; or lists of tags under their names."""
    if len(node) < 2 or not all(isinstance(value, dict | list) for value in node.values()):
        return []
    columns = {name: _by_place(value) for name, value in node.items()}
    first, *others = columns.values()
    if not first or not all(others):
        return []
    named = sum(promise(name) > 0 for name in node)
    if named == 1 and all(column.keys() == first.keys() for column in others):
        return [{name: column[place] for name, column in columns.items()} for place in first]
    texts = [(name, text_of(v)) for name, column in columns.items() for v in column.values()]
    if not named and all(may_be_tag(name, text) for name, text in texts):
        return [{"key": name, "value": text} for name, text in texts]
    return []


def _by_place(column: object) -> dict[object, object]:
    """A column's plain values by their row numbers; nothing for anything else."""
    cells: dict[object, object] = {}
    if isinstance(column, list):
        cells = dict(enumerate(column))
    elif isinstance(column, dict) and all(map(str.isdigit, column)):
        cells = column
    return {} if any(isinstance(value, dict | list) for value in cells.values()) else cells


def unpacked(value: object) -> object:
    """Brokers and queues record a message as one string, with its JSON inside."""
    if isinstance(value, str) and value.startswith(('{"', '[{"')):
        with suppress(ValueError, RecursionError):
            return json.loads(value, parse_int=str, parse_float=str, parse_constant=str)
    return value


def joined_bytes(items: list[object]) -> str | None:
    """An EPC that Java or C# wrote as an array of bytes, signed or not."""
    numbers = [int(item) for item in items if isinstance(item, str) and _BYTE.fullmatch(item)]
    whole = numbers and len(numbers) == len(items) and max(numbers) < 256
    return "0x" + bytes(number & 0xFF for number in numbers).hex() if whole else None
