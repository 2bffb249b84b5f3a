"""Turns the hex words that a tag stores into table cells, one for each field."""

from collections.abc import Collection
from decimal import Decimal

from reader.lists.fields.spec import Fields


def value_names(fields: Fields | None, taken: Collection[str] = ()) -> list[str]:
    """Return a column name for each field.

    If a field's name is among the `taken` column names, it becomes `values.NAME`, as in JSON.
    """
    names = fields.names if fields else ()
    return [f"values.{name}" if name in taken else name for name in names]


def value_cells(fields: Fields | None, info: str | None) -> list[str]:
    """Return each field's value in the hex words `info` as text, or blanks without `info`."""
    return [each.shown(info) if info else "" for each in fields or ()]


def csv_cells(fields: Fields | None, info: str | None) -> list[object]:
    """Return each field's value in the hex words `info` as a CSV cell.

    Numbers stay numbers. As text, a negative number would be escaped to keep a spreadsheet from
    taking it for a formula.
    """
    cells: list[object] = [*value_cells(fields, info)]
    for column, value in enumerate(fields.decode(info).values() if fields and info else ()):
        if isinstance(value, int | Decimal):
            cells[column] = value
    return cells


def is_explained(fields: Fields | None, info: str) -> bool:
    """Return whether every field is valid in the hex words `info`, and any later words are zero."""
    if fields is None:
        return False
    beyond = info[-(-max(each.end_bits for each in fields) // 16) * 4 :]
    return None not in fields.decode(info).values() and not beyond.strip("0")
