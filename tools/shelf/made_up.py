"""What a category's emulated tags store when the list does not say."""

from datetime import date, timedelta
from zlib import crc32

from reader.lists.fields.kinds import Date, FieldType, Number, Text
from reader.lists.fields.spec import Fields
from reader.lists.tag_list import Category

_FIRST_DAY, _DAYS = date(2026, 7, 1), 730
_STEPS = 100
_GOLDEN = 0.6180339887  # its multiples spread evenly, so even a few categories differ widely


def made_up_info(category: Category, fields: Fields | None) -> str:
    digits = f"{crc32(category.name.encode(errors='replace')):08X}"
    if fields is None:
        return digits
    values = {
        each.name: _value(each.type, (category.id + 3 * place) * _GOLDEN % 1, digits)
        for place, each in enumerate(fields)
    }
    return fields.encode(values)


def _value(kind: FieldType, share: float, digits: str) -> object:
    if isinstance(kind, Date):
        return _FIRST_DAY + timedelta(int(share * _DAYS))
    if isinstance(kind, Number):
        steps = int(share * min(_STEPS, 2**kind.bits - kind.flip))
        return f"{steps * kind.scale:f}"
    return (digits * kind.bits)[: kind.bits // (8 if isinstance(kind, Text) else 4)]
