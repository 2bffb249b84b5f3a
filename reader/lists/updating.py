"""Amending a tag list by what an inventory heard: adding new tags, and retiring those that left."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from reader.lists.files.cells import trim
from reader.lists.files.editing import EditableTable
from reader.lists.files.problems import ListError
from reader.lists.files.read import parse_tag_list
from reader.lists.files.table.categories import OTHER, default_category
from reader.lists.tag_list import ListSource, TagList
from wire.errors import InputError
from wire.limits import MAX_CATEGORY_ID
from wire.version import VERSION

MISSES_COLUMN = "missed_updates"
DEFAULT_RETIRE_AFTER = 3
# A category with no tags has no rows, but tags that hold its ID may come back. This keeps the ID.
_RETIRED = "# category_id {id} is kept for product {product}: {name}"
_RETIRED_PATTERN = re.compile(r"# category_id (\d{1,5}) is kept for product (\S+): (.+)", re.DOTALL)


class _Place(NamedTuple):
    """The category that a tag belongs in."""

    name: str
    id: int


@dataclass(frozen=True)
class ListUpdate:
    """What one update did to a tag list.

    Attributes:
        tag_list: The list as it is now.
        added: The EPCs of the tags that were new.
        retired: The EPCs of the tags that were dropped.
        unheard: The EPCs of the tags that are still listed, but did not answer this time.
        new_categories: The names of the categories that were not in the list before.
        complete: Whether the inventory covered the whole site. If not, no miss was counted.
        error: Why the link, or one of the readers, failed part-way.
        emulated: Whether optc itself made the tags up for this inventory.
    """

    tag_list: TagList
    added: tuple[str, ...]
    retired: tuple[str, ...]
    unheard: tuple[str, ...]
    new_categories: tuple[str, ...]
    complete: bool
    error: str | None = None
    emulated: bool = False

    def to_json(self) -> dict[str, Any]:
        """Return the object that `optc inventory --update --json` prints."""
        told = {name: value for name, value in vars(self).items() if name != "tag_list"}
        return {"format": 1, **told, "version": VERSION}


def amend(
    data: bytes, source: ListSource, found: TagList, *, complete: bool, retire_after: int
) -> tuple[bytes, ListUpdate]:
    """Update the bytes of a list's file with the tags that an inventory `found`.

    A tag is retired when `retire_after` inventories in a row have missed it. A miss counts only if
    the inventory was `complete`.

    Returns:
        The new bytes of the file, and what changed.

    Raises:
        InputError: The file cannot be read, or would not read back rightly once it is amended.
    """
    listed, table = parse_tag_list(data, source), EditableTable(data, source.options)
    heard, earlier_misses = set(found.epcs), table.read(MISSES_COLUMN)
    misses = {
        epc: _number(earlier_misses.get(epc, "")) + complete
        for epc in listed.epcs
        if epc not in heard
    }
    retired = {epc for epc, missed in misses.items() if complete and missed >= retire_after}
    places = {epc: _Place(each.name, each.id) for epc, each in listed.category_by_epc().items()}
    added = [epc for epc in found.epcs if epc not in places]

    old_comments = [text for text in table.comments() if _RETIRED_PATTERN.fullmatch(text)]
    products = _products_by_category(places, old_comments, table)
    places |= _new_places(added, products, source, table)
    for epc in added:
        table.add(epc)
    table.remove(retired)
    places = {epc: place for epc, place in places.items() if epc not in retired}
    ids_in_use = {place.id for place in places.values()}
    new_comments = [
        _RETIRED.format(id=place.id, product=product, name=place.name)
        for place, its_products in products.items()
        if place.id not in ids_in_use
        for product in its_products
    ]
    table.replace_comments(old_comments, new_comments)

    if table.categories.column is not None or source.options.category is None:
        column = table.categories.column
        table.write("category" if column is None else column, lambda epc: places[epc].name)
    table.write("category_id", lambda epc: str(places[epc].id))
    table.write(MISSES_COLUMN, lambda epc: str(misses.get(epc) or ""))
    for name, heard_at in (("antenna", found.antennas), ("reader", found.readers)):
        if heard_at:
            table.write(name, {epc: str(where) for epc, where in heard_at.items()}.get)

    amended = table.to_bytes()
    before = {category.id for category in listed.categories}
    now = _read_back(amended, source, places)
    return amended, ListUpdate(
        tag_list=now,
        added=tuple(added),
        retired=tuple(epc for epc in listed.epcs if epc in retired),
        unheard=tuple(epc for epc in misses if epc not in retired),
        new_categories=tuple(each.name for each in now.categories if each.id not in before),
        complete=complete,
    )


def _number(cell: str) -> int:
    """Return the whole number that a cell starts with, or 0 if it starts with none.

    This is lenient because a spreadsheet may have written 2 as 2.0, and a user may type anything.
    """
    digits = re.match(r"\d{1,6}", trim(cell), re.ASCII)
    return int(digits[0]) if digits else 0


def _product_of(epc: str, table: EditableTable) -> str:
    """Return what a tag shares with its category: its GTIN, unless `--category` says otherwise."""
    by_column = table.categories.column is not None
    return default_category(epc) if by_column else table.categories.of_epc(epc)


def _products_by_category(
    places: Mapping[str, _Place], comments: Collection[str], table: EditableTable
) -> dict[_Place, Counter[str]]:
    """Count each category's tags by product. An emptied category has its products, with 0 tags."""
    products: dict[_Place, Counter[str]] = defaultdict(Counter)
    for epc, place in places.items():
        products[place][_product_of(epc, table)] += 1
    # The user may since have given a kept ID, or its name, to another category.
    ids, names = {place.id for place in products}, {place.name for place in products}
    for found in filter(None, map(_RETIRED_PATTERN.fullmatch, comments)):
        if int(found[1]) not in ids and found[3] not in names:
            products[_Place(found[3], int(found[1]))][found[2]] = 0
    return products


def _new_places(
    epcs: Collection[str],
    products: Mapping[_Place, Counter[str]],
    source: ListSource,
    table: EditableTable,
) -> dict[str, _Place]:
    """Choose a category for each new tag, and return the categories by EPC.

    A tag goes to the category that holds most of its product's tags, or last held them. Otherwise
    it goes to the one named after its product, which if new gets an ID above all given so far.
    """
    shares = [(n, product, place) for place, its in products.items() for product, n in its.items()]
    homes: dict[str, _Place] = {}
    for _, product, place in sorted(shares, key=lambda share: -share[0]):
        homes.setdefault(product, place)
    homes.pop(OTHER, None)  # two EPCs that name no product need not be the same thing
    by_name = {place.name: place for place in products}
    free_ids = count(max(place.id for place in products) + 1)
    places = {}
    for epc in epcs:
        product = _product_of(epc, table)
        name = homes[product].name if product in homes else source.products.get(product, product)
        if name not in by_name:
            if (number := next(free_ids)) > MAX_CATEGORY_ID:
                raise ListError(f"no category_id up to {MAX_CATEGORY_ID:,} is left for {name}.")
            by_name[name] = _Place(name, number)
        places[epc] = by_name[name]
    return places


def _read_back(data: bytes, source: ListSource, expected: Mapping[str, _Place]) -> TagList:
    """Parse the amended list, and raise ListError unless every tag has the expected ID."""
    try:
        tag_list = parse_tag_list(data, source)
        ids = {epc: category.id for epc, category in tag_list.category_by_epc().items()}
        if ids == {epc: place.id for epc, place in expected.items()}:
            return tag_list
        cause = "its tags or their IDs would change"
    except InputError as error:
        cause = str(error)
    raise ListError(
        f"it cannot be amended in its present form, and was left as it is ({cause}). "
        "Save it as a plain list first, with: optc tags LIST --csv NEW.csv"
    )
