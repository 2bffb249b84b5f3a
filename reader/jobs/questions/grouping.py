"""Summing up the tags that a question named by product, for staff who must go and fetch them."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple, Protocol

from reader.lists.fields.epc_date import dates_in
from reader.lists.fields.spec import Fields
from reader.lists.files.epc_classes import class_of
from reader.wording import counted


class NamedTag(Protocol):
    """A match, whether it is fresh from a question or was read back from a file."""

    @property
    def epc(self) -> str: ...
    @property
    def category(self) -> str | None: ...
    @property
    def info(self) -> str: ...
    @property
    def reader(self) -> str | None: ...
    @property
    def antenna(self) -> int | None: ...


class ProductGroup(NamedTuple):
    """The named tags of one product. `earliest` is their earliest date, if they hold any."""

    product: str
    epcs: tuple[str, ...]
    earliest: date | None
    places: tuple[str, ...]  # where the tags were heard, the commonest first

    @property
    def in_words(self) -> str:
        """The group in words: "12 tags, the earliest dated 2026-12-22, heard on antenna 2"."""
        dated = f", the earliest dated {self.earliest}" if self.earliest else ""
        heard = f", heard on {' and '.join(self.places)}" if self.places else ""
        return counted(len(self.epcs), "tag") + dated + heard


def by_product(tags: Iterable[NamedTag], fields: Fields | None) -> list[ProductGroup]:
    """Group the tags by product. The earliest date comes first, and then the largest group."""
    members: dict[str, list[NamedTag]] = {}
    for tag in tags:
        product = tag.category or f"{class_of(tag.epc) or ''} (not listed)".lstrip()
        members.setdefault(product, []).append(tag)
    groups = [
        ProductGroup(
            product,
            tuple(dict.fromkeys(tag.epc for tag in group)),
            min((day for tag in group for day in _dates(tag, fields)), default=None),
            tuple(place for place, _ in Counter(filter(None, map(place_of, group))).most_common()),
        )
        for product, group in members.items()
    ]
    return sorted(groups, key=lambda group: (group.earliest or date.max, -len(group.epcs)))


def _dates(tag: NamedTag, fields: Fields | None) -> list[date]:
    """Return at most one date: the first in the tag's fields, or else that in its EPC."""
    stored = fields.decode(tag.info).values() if fields and tag.info else ()
    return [day for day in (*stored, *dates_in(tag.epc).values()) if isinstance(day, date)][:1]


def place_of(tag: NamedTag) -> str:
    """Where a tag was heard, in words. Empty if there is only one reader with one antenna."""
    return " ".join(filter(None, [tag.reader, f"antenna {tag.antenna}" if tag.antenna else ""]))
