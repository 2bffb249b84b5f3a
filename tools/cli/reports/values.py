"""What tags store, as values beside the raw words."""

from collections.abc import Collection
from decimal import Decimal

from reader.lists.fields.spec import Fields


def value_names(fields: Fields | None, taken: Collection[str] = ()) -> list[str]:
    """A name that a column has already is written `values.NAME`, as in JSON."""
    names = fields.names if fields else ()
    return [f"values.{name}" if name in taken else name for name in names]


def value_cells(fields: Fields | None, info: str | None) -> list[str]:
    return [each.shown(info) if info else "" for each in fields or ()]


def csv_cells(fields: Fields | None, info: str | None) -> list[object]:
    """Numbers stay numbers, so that a minus sign is not guarded as text is."""
    cells: list[object] = [*value_cells(fields, info)]
    for column, value in enumerate(fields.decode(info).values() if fields and info else ()):
        if isinstance(value, int | Decimal):
            cells[column] = value
    return cells


def is_explained(fields: Fields | None, info: str) -> bool:
    """Whether each field has a valid value in these hex words, and they hold nothing beyond."""
    if fields is None:
        return False
    beyond = info[-(-max(each.end_bits for each in fields) // 16) * 4 :]
    return None not in fields.decode(info).values() and not beyond.strip("0")
