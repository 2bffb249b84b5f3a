"""Stocking an emulated shelf from a tag list, and making up what the list leaves unsaid."""

import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from itertools import count
from zlib import crc32

import numpy as np

from reader.lists.fields.kinds import Date, FieldType, Number, Text
from reader.lists.fields.spec import Fields
from reader.lists.files.following import ListFollower
from reader.lists.files.table.categories import default_category
from reader.lists.layout import MemoryLayout, user_memory
from reader.lists.tag_list import Category, TagList
from reader.wording import counted
from tag_emulator.field.field import Field
from tag_emulator.field.following import FollowingField
from tag_emulator.field.scenes import SITES, Scene
from tools.seeds import tag_seed
from tools.shelf.options import Shelf
from wire.errors import InputError
from wire.limits import MAX_CATEGORY_ID
from wire.tags.images import TagImages, make_images

_FIRST_DAY, _DAYS = date(2026, 7, 1), 730
_STEPS = 100
_GOLDEN = 0.6180339887  # its multiples spread evenly, so even a few categories differ widely


def made_up_info(category: Category, fields: Fields | None) -> str:
    """Make up the information for a category's tags, which fits `fields` if there are any."""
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


_STRAY_DRAWS = 1000


def _as_listed(listed: TagList, field: TagList) -> Iterator[Category]:
    """Yield the categories of `--field`, with the IDs that the list gives them.

    The two files are numbered separately, so the same category could otherwise have two IDs.
    """
    ids = {category.name: category.id for category in listed.categories}
    numbered_by_appearance = all(c.id == n for n, c in enumerate(field.categories, start=1))
    if not numbered_by_appearance:
        yield from field.categories
        return
    taken = set(ids.values())
    free_ids = (number for number in count(1) if number not in taken)
    # Listed tags keep their category where the field's file is silent about the list's.
    named = [c for c in field.categories if c.name != default_category(c.epcs[0])]
    moved = {epc for c in named for epc in c.epcs} if any(c.name in ids for c in named) else set()
    unchanged = set(field.epcs).intersection(listed.epcs) - moved
    yield from _narrowed(listed.categories, unchanged)
    for category in _narrowed(field.categories, set(field.epcs) - unchanged):
        number = ids.get(category.name) or next(free_ids)
        if number > MAX_CATEGORY_ID:
            raise InputError(f"the list and --field have over {MAX_CATEGORY_ID:,} categories")
        yield Category(category.name, number, category.epcs)


def _narrowed(categories: tuple[Category, ...], kept: set[str]) -> Iterator[Category]:
    for category in categories:
        if epcs := tuple(epc for epc in category.epcs if epc in kept):
            yield Category(category.name, category.id, epcs)


def _user_memories(
    category: Category, source: TagList, user_words: int | None, fields: Fields | None
) -> list[bytes]:
    layout, panels = source.layout, source.panels
    given = [source.infos.get(epc) for epc in category.epcs]
    made_up = made_up_info(category, fields)[: 4 * layout.info_words or None]
    usual = next(filter(None, given), None) or made_up

    def memory(info: str | None, panel_words: str | None) -> bytes:
        held = user_memory(layout, category.id, info or usual, panels, panel_words or "")
        return held if user_words is None else held.ljust(2 * user_words, b"\0")[: 2 * user_words]

    if panels:
        dealt = (panels.words(epc) if epc in panels.members else None for epc in category.epcs)
        return list(map(cache(memory), given, dealt))
    memories = {info: memory(info, None) for info in set(given)}
    return [memories[info] for info in given]


def _stray_like(model: str, taken: set[str], random: np.random.Generator) -> str:
    """Make an unlisted EPC that differs from `model` only at the end of its serial number."""
    digits = min(8, len(model))
    for _ in range(_STRAY_DRAWS):
        if (epc := f"{model[:-digits]}{random.integers(16**digits):0{digits}X}") not in taken:
            return epc
    raise InputError(f"--strays: too few EPCs of {4 * len(model)} bits are left unlisted")


def stock(listed: TagList, shelf: Shelf, seed: int) -> TagImages:
    """Make the memory of the tags that are on the shelf.

    The seed decides which tags are missing and which strays are added.
    """
    source = shelf.field or listed
    if source.layout == MemoryLayout() and not source.panels:
        source = source.laid_out(listed.layout, listed.panels)
    epcs: list[str] = []
    memories: list[bytes] = []
    for category in _as_listed(listed, source) if shelf.field else listed.categories:
        epcs += category.epcs
        memories += _user_memories(
            category, source, shelf.user_words, listed.fields or source.fields
        )
    random = np.random.default_rng([seed, 0x5E1F])
    total = len(epcs)
    there = np.sort(random.permutation(total)[round(shelf.missing * total) :]).tolist()
    taken = {*epcs, *listed.epcs} if shelf.strays else set()
    for model in random.integers(max(1, total), size=round(shelf.strays * total)).tolist():
        taken.add(epc := _stray_like(epcs[model], taken, random))
        there.append(len(epcs))
        epcs.append(epc)
        memories.append(memories[model])
    kept = [memories[index] if shelf.user_memory else b"" for index in there]
    password = shelf.password if shelf.locked else None
    return make_images([epcs[index] for index in there], kept, password or 0)


def _scene(name: str | os.PathLike[str] | None, seed: int) -> Scene | None:
    if name is None:
        return None
    if isinstance(name, str) and name in SITES:
        return SITES[name].scene(seed)
    if not os.path.lexists(name):
        raise InputError(f"--air {os.fspath(name)!r} is no file, and none of {', '.join(SITES)}")
    from tools.shelf.scene_log import read_scene

    return read_scene(os.fspath(name))


def make_field(listed: TagList, shelf: Shelf, seed: int, images: TagImages | None = None) -> Field:
    """Make the emulated field of a shelf. `images` replaces the tags that `stock` would make."""
    scene = _scene(shelf.scene, tag_seed(seed))
    epcs = (shelf.field or listed).epcs
    if scene and scene.epcs and (unlogged := len(set(epcs).difference(scene.epcs))):
        logging.getLogger("optc").warning(
            f"--air: the log never heard {unlogged:,} of the {counted(len(epcs), 'listed tag')}. "
            "Each of those borrows the channels of a tag that was heard. If they were on the "
            "logged shelf, the real air is worse than this"
        )
    images = stock(listed, shelf, seed) if images is None else images
    return Field(images, tag_seed(seed), scene=scene, **shelf.air)


def following_field(listed: TagList, shelf: Shelf, seed: int) -> Field:
    """Make a field whose tags change when their file, `shelf.field` or the list, is edited."""
    if (source := (shelf.field or listed).source) is None:
        raise InputError("--follow needs the tags in an ordinary file")
    stocked, scene = stock(listed, shelf, seed), _scene(shelf.scene, tag_seed(seed))
    field = FollowingField(stocked, tag_seed(seed), scene=scene, **shelf.air)
    follower = ListFollower(source)

    def news() -> TagImages | None:
        if (edited := follower.edited()) is None:
            return None
        # As a field of the first list, its categories keep their IDs whatever the edit was.
        return stock(listed, replace(shelf, field=edited), seed)

    field.news, field.stocked = news, stocked
    return field
