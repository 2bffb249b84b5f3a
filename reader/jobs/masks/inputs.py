"""The forms in which a Python caller may give tags and masks."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from reader.jobs.masks.written import Passes, WrittenSelect, passes_of_json, read_masks
from reader.lists.files.cells import hex_digits
from reader.lists.files.read import read_tag_list
from reader.lists.files.sources import naming
from reader.lists.tag_list import Category, TagList
from reader.selects.plan import Plan
from wire.errors import InputError, described
from wire.gen2.commands import Select

Tags = TagList | str | os.PathLike[str] | Iterable[str]
Masks = (
    str
    | os.PathLike[str]
    | Plan
    | Mapping[str, Any]
    | Select
    | Iterable[Select]
    | Iterable[Iterable[Select]]
)


def as_tags(
    tags: Tags, filter_value: int | None = None, company_digits: int | None = None
) -> TagList:
    """Return a `TagList` from a list, a file's path, or hex EPCs, which become one category."""
    if isinstance(tags, TagList):
        return tags
    if isinstance(tags, str | os.PathLike):
        return read_tag_list(tags, filter_value=filter_value, company_digits=company_digits)
    if isinstance(tags, bytes) or not isinstance(tags, Iterable):
        raise InputError(f"tags must be a TagList, a path, or some EPCs, not {described(tags)}")
    epcs = tuple(dict.fromkeys((isinstance(epc, str) and hex_digits(epc)) or epc for epc in tags))
    return TagList.of(Category("tags", 1, epcs)) if epcs else TagList.of()


def as_passes(masks: Masks) -> Passes:
    """Convert masks in any accepted form to a dict from each pass's name to its Selects.

    `masks` is a file's path, a plan or its JSON, one pass of Selects, or a list of such passes.
    """
    if isinstance(masks, str | os.PathLike):
        return read_masks(masks)
    if isinstance(masks, Mapping):
        with naming("masks"):
            return passes_of_json(masks)
    if isinstance(masks, Plan):
        masks = [each.selects for _, each in masks.all_passes()]
    given: list[object] = list(masks) if isinstance(masks, Iterable) else [masks]
    if given and all(isinstance(each, Select) for each in given):
        given = [given]
    passes: list[list[Any]] = [
        list(each) if isinstance(each, Iterable) else [each] for each in given
    ]
    if not passes or not all(isinstance(each, Select) for selects in passes for each in selects):
        raise InputError("masks must be a file, a plan, some Selects, or a list of such passes")
    return {
        str(number): list(map(WrittenSelect.of, selects))
        for number, selects in enumerate(passes, start=1)
    }
