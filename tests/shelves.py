"""Small tag lists and tags for tests."""

import random

from reader import survey
from reader.gen2.interrogator import Gen2Interrogator
from reader.lists.tag_list import Category, TagList
from wire.tag_image import make_images


def random_epcs(count, seed=0):
    rng = random.Random(seed)
    return tuple(f"{rng.getrandbits(96):024X}" for _ in range(count))


def consecutive_epcs(count, first=0x3034257BF7194E4000000000):
    return tuple(f"{first + serial:024X}" for serial in range(count))


def tag_list(*sizes, consecutive=False, seed=0):
    """Categories c1, c2, ... with IDs 1, 2, ... of the given sizes."""
    categories = []
    for number, size in enumerate(sizes, start=1):
        if consecutive:
            epcs = consecutive_epcs(size, 0x3034257BF400000000000000 + (number << 38) + seed)
        else:
            epcs = random_epcs(size, seed=seed * 100_000 + number)
        categories.append(Category(f"c{number}", number, epcs))
    return TagList.of(*categories)


def own_value(epc):
    """Information that no other tag in a test stores."""
    return epc[-12:]


def images(listed, info=own_value):
    pairs = [(epc, category.id) for category in listed.categories for epc in category.epcs]
    memories = [number.to_bytes(2, "big") + bytes.fromhex(info(epc)) for epc, number in pairs]
    return make_images([epc for epc, _ in pairs], memories)


def write_list(path, listed, info=None):
    rows = [
        f"{epc},{category.name}" + (f",{info(epc)}" if info else "")
        for category in listed.categories
        for epc in category.epcs
    ]
    path.write_text("\n".join(["epc,category" + (",info" if info else ""), *rows, ""]))
    return path


def run_survey(listed, link, *arguments, **options):
    return survey.run_survey(listed, Gen2Interrogator(link), *arguments, **options)


def drawn(result):
    return [tag for category in result.categories for tag in category.sampled]
