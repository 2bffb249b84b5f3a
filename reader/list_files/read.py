"""From a file to a tag list."""

import csv
import os

from reader.list_files.formulas import unguard
from reader.tag_list import Category, TagList
from wire.errors import InputError


def read_tag_list(
    path: str | os.PathLike[str],
    *,
    category: str | None = None,
    epc_column: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> TagList:
    """Read a tag list."""
    try:
        with open(path, encoding=encoding or "utf-8-sig", newline="") as stream:
            rows = {row[epc_column or "epc"].upper(): row for row in csv.DictReader(stream)}
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    groups: dict[str, list[str]] = {}
    for epc, row in rows.items():
        groups.setdefault(unguard(row.get(category or "category", "other")), []).append(epc)
    categories = []
    for number, (name, epcs) in enumerate(groups.items(), 1):
        row = rows[epcs[0]]
        size = int(row["c"]) if row.get("c") else None
        categories.append(Category(name, int(row.get("category_id") or number), tuple(epcs), size))
    infos = {epc: row["info"].upper() for epc, row in rows.items() if row.get("info")}
    return TagList(tuple(categories), tuple(rows), infos)
