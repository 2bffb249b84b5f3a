"""Finding each tag's category, and giving the categories their IDs.

A category comes from a column, from the tag's GS1 key, or from the first bits of its EPC.

Provisioned tags store their category's ID, so a list must get the same IDs in every release.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from reader.lists.files.cells import trim, unguard
from reader.lists.files.epc_classes import class_of, gtin_of
from reader.lists.files.problems import ListError, quote
from reader.lists.files.table.columns import Layout
from wire.limits import MAX_EPC_BITS

OTHER = "other"
_COLUMN_NAMES = ("category", "category name", "categories")


def default_category(epc: str) -> str:
    """Return a tag's category when the list names none: its GS1 class, or else `other`."""
    return class_of(epc) or OTHER


def _gtin_or_other(epc: str) -> str:
    return gtin_of(epc) or OTHER


def _plain_gtin_or_other(epc: str) -> str:
    """Return the GTIN of an SGTIN-96 or SGTIN-198, and `other` for every other EPC.

    This grouping is kept for a file that has IDs or sample sizes but no category names, because the
    file's numbers were given to these categories.
    """
    return _gtin_or_other(epc) if epc.startswith(("30", "36")) else OTHER


@dataclass(frozen=True)
class CategorySource:
    """Where a file's categories come from.

    Attributes:
        column: The column that names them, or None if they follow from the EPCs.
        of_epc: Gives the category of an EPC, where there is no column.
        regroups: Whether the file has a category column, but the user chose another grouping.
    """

    column: int | None = None
    of_epc: Callable[[str], str] = default_category
    regroups: bool = False

    @property
    def by_class(self) -> bool:
        """Whether the categories are the GS1 classes of the EPCs."""
        return self.column is None and self.of_epc in (default_category, _gtin_or_other)


def category_source(layout: Layout, option: str | None) -> CategorySource:
    """Decide where the categories come from, by the file's header and `--category`."""
    numbered = layout.find("category_id", "c") is not None and not _has_other_category_column(
        layout, None
    )
    if option is None:
        of_epc = _plain_gtin_or_other if numbered else default_category
        return CategorySource(layout.find(*_COLUMN_NAMES), of_epc)
    keyword = option.strip().lower()
    # `--category GTIN` means the column, where one is spelt just so.
    if option == "gtin" or (keyword == "gtin" and option not in layout.header):
        of_epc = _plain_gtin_or_other if numbered else _gtin_or_other
        return CategorySource(of_epc=of_epc, regroups=_has_other_category_column(layout, None))
    if keyword.startswith("prefix:"):
        return CategorySource(
            of_epc=_prefix(keyword), regroups=_has_other_category_column(layout, None)
        )
    column = layout.choose(option, "--category")
    return CategorySource(column, regroups=_has_other_category_column(layout, column))


def _has_other_category_column(layout: Layout, chosen: int | None) -> bool:
    return any(
        name.lower() in _COLUMN_NAMES and i != chosen for i, name in enumerate(layout.header)
    )


def _prefix(option: str) -> Callable[[str], str]:
    """Make the function that names an EPC's category under `--category prefix:BITS`."""
    match = re.fullmatch(r"prefix: ?([0-9]{1,3})", option)
    if not match or not 1 <= (bits := int(match[1])) <= MAX_EPC_BITS:
        raise ListError(
            f"--category {quote(option)} needs 1 to {MAX_EPC_BITS} bits, "
            "as in --category prefix:32."
        )
    digits, spare = -(-bits // 4), -bits % 4

    def prefix_of(epc: str) -> str:
        if len(epc) < digits:
            return f"{epc}/{4 * len(epc)}"
        return f"{int(epc[:digits], 16) >> spare << spare:0{digits}X}/{bits}"

    return prefix_of


def category_name(cell: str, *, all_quoted: bool) -> str:
    """Return a category's name from its cell, without any quotes or guard around it.

    `all_quoted` says that the row's EPC is in quotes too, so quotes are not part of the name.
    """
    name = trim(cell)
    if len(name) > 2 and name.startswith('="') and name.endswith('"'):
        name = name[2:-1]
    elif all_quoted and len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        name = name[1:-1]
    # A no-break space, or an accent stored apart from its letter, makes no other category.
    return unicodedata.normalize("NFC", unguard(name).replace("\xa0", " "))


def first_numbered(category_of: Mapping[str, str], source: CategorySource) -> list[str]:
    """Return the categories in the order in which release 0.1.0 numbered them.

    That release read only 96-bit EPCs, and put pallets and assets in `other`.
    """
    names = released_names(category_of, source)
    if not source.by_class:
        return names
    others = [name for name in names if not name.isdigit()]
    successor = OTHER if OTHER in others else next(iter(others), OTHER)
    return list(dict.fromkeys(name if name.isdigit() else successor for name in names))


def released_names(category_of: Mapping[str, str], source: CategorySource) -> list[str]:
    """Return the categories that release 0.2.0, which knew four GS1 schemes, made of the tags."""
    names: Iterable[str] = category_of.values()
    if source.by_class:
        known = ("30", "31", "33", "34", "36", "37", "38")
        names = (name if epc.startswith(known) else OTHER for epc, name in category_of.items())
    return list(dict.fromkeys(name or OTHER for name in dict.fromkeys(names)))


def id_order(released: Iterable[str], names: Iterable[str]) -> list[str]:
    """Return the order in which categories get IDs, so that the `released` ones keep theirs.

    New categories come last. If `other` no longer has any tags, the first new category takes its
    place. If there is no new category either, `other` stays in the order and its ID is unused.
    """
    order, now = dict.fromkeys(released), dict.fromkeys(names)
    new = [name for name in now if name not in order]
    successor = new.pop(0) if new and OTHER in order and OTHER not in now else OTHER
    return [*(successor if name == OTHER else name for name in order), *new]
