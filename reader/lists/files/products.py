"""`--products`: a table of GTINs and names, which gives the categories of products their names."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from reader.lists.files.cells import cell_at, is_comment, trim, unwrap
from reader.lists.files.formats.detect import file_rows
from reader.lists.files.gs1 import has_check_digit
from reader.lists.files.limits import HEAD_ROWS, MAX_NAME_CHARS
from reader.lists.files.names import GTIN_NAME, name_key
from reader.lists.files.options import ReadOptions
from reader.lists.files.problems import ListError, quote
from reader.lists.files.sources import naming, printable_name, read_bytes
from reader.lists.files.table.categories import category_name
from reader.lists.tag_list import TagList
from reader.wording import counted

_NAME_COLUMNS = ("name", "productname", "product", "description", "category", "title")
_GTIN_DIGITS = 14
_SPACING = re.compile(r"[ -]|[.,]0+$")
_IN_STORE_CODE = re.compile(r"[0-9]{1,6}")  # such as the PLU of loose fruit, which no tag carries


def read_products(path: str | os.PathLike[str], warn: Callable[[str], object]) -> dict[str, str]:
    """Return the name of each product by its GTIN-14.

    Products that share a name get their GTIN after it. `warn` is called if rows are left out
    because their code is too short for a GTIN, or if no row has both a GTIN and a name.

    Raises:
        InputError: The file has no GTINs, or a row's GTIN is wrong. The message gives the line.
    """
    short_codes = []
    with naming(file_name := printable_name(path, "a table of products")):
        rows = [
            (line, cells)
            for line, cells in file_rows(read_bytes(path), ReadOptions())[0]
            if any(map(trim, cells)) and not is_comment(cells)
        ]
        first_line, gtin_at, name_at = _columns(rows[:HEAD_ROWS])
        names: dict[str, str] = {}
        for line, cells in rows:
            name = category_name(cell_at(cells, name_at), all_quoted=False)
            if line < first_line or not (name and (text := unwrap(cell_at(cells, gtin_at)))):
                continue
            if _IN_STORE_CODE.fullmatch(text):
                short_codes.append(line)
                continue
            if not (gtin := _gtin(text)):
                raise ListError(
                    f"{quote(text)} is no GTIN: that is 8 to 14 digits, of which the last is a "
                    "check digit. If a spreadsheet has rounded it, format the column as text.",
                    line,
                )
            if len(name) + _GTIN_DIGITS + 3 > MAX_NAME_CHARS:
                raise ListError(f"the name {quote(name)} is too long for a category.", line)
            if names.setdefault(gtin, name) != name:
                raise ListError(f"GTIN {gtin} is named {quote(names[gtin])} above.", line)
    if short_codes:
        rows_left_out = counted(len(short_codes), "row")
        warn(
            f"{file_name}: left out {rows_left_out} with a code too short for a GTIN, "
            f"starting at line {short_codes[0]:,}."
        )
    if not names:
        warn(f"{file_name}: no row has both a GTIN and a name, so it names no category.")
    uses = Counter(names.values())
    return {gtin: name if uses[name] == 1 else f"{name} ({gtin})" for gtin, name in names.items()}


def with_product_names(tag_list: TagList, names: Mapping[str, str]) -> TagList:
    """Return the list with each category that is called by a GTIN renamed to its product."""
    taken = {category.name for category in tag_list.categories}

    def name_of(old: str) -> str:
        new = names.get(old, old)
        return f"{new} ({old})" if new != old and new in taken else new

    renamed = tuple(replace(each, name=name_of(each.name)) for each in tag_list.categories)
    return replace(tag_list, categories=renamed)


def _gtin(cell: str) -> str | None:
    """Return a cell as a GTIN-14, restoring zeros that a spreadsheet dropped, or else None."""
    digits = _SPACING.sub("", unwrap(cell))
    whole = 7 <= len(digits) <= _GTIN_DIGITS and has_check_digit(digits.zfill(_GTIN_DIGITS))
    return digits.zfill(_GTIN_DIGITS) if whole else None


def _columns(head: list[tuple[int, list[str]]]) -> tuple[int, int, int]:
    """Return the first line of products, the column of GTINs and the column of names."""
    for line, cells in head:
        keys = [name_key(cell) for cell in cells]
        gtins = [at for at, key in enumerate(keys) if GTIN_NAME.fullmatch(key)]
        if found := gtins or [at for at, cell in enumerate(cells) if _gtin(cell)]:
            named = [keys.index(name) for name in _NAME_COLUMNS if gtins and name in keys]
            others = [at for at, cell in enumerate(cells) if at != found[0] and trim(cell)]
            if named or len(others) == 1:
                return line + bool(gtins), found[0], (named or others)[0]
            if gtins and not others:
                continue  # a title
            break
    raise ListError("it needs a column of GTINs and one of names. Call them gtin and name.")
