"""Small tag lists and tags for tests."""

import random

from reader.drivers.gen2.interrogator import Gen2Interrogator, fresh_round
from reader.jobs.surveys import survey
from reader.lists.tag_list import Category, TagList
from reader.meter import Meter
from wire.gen2.memory import Bank, hex_to_words
from wire.gen2.timing import PROFILES
from wire.tags.images import make_images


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


def mixed_list():
    """Lengths from 16 to 496 bits, in the ways that trip masks and hashes up."""
    rng = random.Random(4)

    def some(words):
        return f"{rng.getrandbits(16 * words):0{4 * words}X}"

    stem, long = some(31), some(31)
    groups = {
        "any": [some(words) for words in (1, 2, 3, 5, 6, 6, 7, 8, 13, 16, 17, 31)],
        "nested": [stem[: 4 * words] for words in (2, 4, 6, 8, 16, 31)],
        "zeros": [stem[:20] + "0000" * words for words in (0, 1, 2, 9, 26)],
        # No one mask of 255 bits tells the first of these from both the others.
        "far apart": [long, "FFFF" + long[4:], long[:-4] + "FFFF"],
        "padded": [f"3634257BF7194E4{serial:03X}".ljust(52, "0") for serial in range(1, 9)],
        "usual": [stem[:16] + some(2) for _ in range(6)],
    }
    named = enumerate(groups.items(), start=1)
    return TagList.of(*(Category(name, number, tuple(epcs)) for number, (name, epcs) in named))


def own_value(epc):
    """Information that no other tag in a test stores."""
    return epc[-12:]


def images(listed, info=own_value):
    pairs = [(epc, category.id) for category in listed.categories for epc in category.epcs]
    memories = [number.to_bytes(2, "big") + bytes.fromhex(info(epc)) for epc, number in pairs]
    return make_images([epc for epc, _ in pairs], memories)


def cloned(field, epc, twin_of):
    """The field, with one tag's EPC overwritten. It keeps random numbers of its own."""
    for tag in fresh_round(Meter(field, PROFILES["paper"]), ()):
        for pointer, word in enumerate(hex_to_words(twin_of) if tag.epc == epc else (), start=2):
            tag.write(Bank.EPC, pointer, word)
    field.carrier(False)
    field.carrier(True)
    return field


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
