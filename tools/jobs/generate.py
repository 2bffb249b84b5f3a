"""The `generate` job, which makes up tag lists for trials and tests."""

import random
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import count, islice

from reader.lists.fields.epc_date import DATE_KINDS, DSGTIN_HEADER, date_key
from reader.lists.files.epc_classes import gtin_of
from reader.lists.files.gs1 import with_check_digit
from reader.lists.tag_list import Category, TagList
from wire.errors import InputError
from wire.limits import EPC_BITS, MAX_CATEGORY_ID, MAX_TAGS

KINDS = ("random", "consecutive", "sgtin", "dsgtin")

# Header, filter 1 (point of sale), partition 5 and GS1's company prefix for examples, 0614141.
_SGTIN_COMPANY = 0x3034257BF4 << 56
_SERIAL_BITS = 38
_FIRST_EXPIRY, _EXPIRY_DAYS = date(2026, 12, 29), 300  # so about 1% expire before 2027


def generate(
    categories: int, size: int | Sequence[int], *, kind: str = "random", seed: int | None = None
) -> TagList:
    """Make up a tag list.

    Args:
        categories: How many categories the list has.
        size: How many tags each category has, or a list with one size for each category.
        kind: What the EPCs are like. "random" EPCs are 96 random bits. "consecutive" ones count up
            through the whole list. "sgtin" makes each category a product, named by its GTIN, with
            serial numbers that count up. "dsgtin" does the same in DSGTIN+, in which each tag also
            expires on one of the 300 days from 2026-12-29.
        seed: The same seed gives the same list. None gives a new list each time.

    Returns:
        The list, with category IDs that count up from 1.

    Raises:
        InputError: The kind is unknown, or a number is out of range.

    Examples:
        >>> tags = optc.generate(2, [3, 5], kind="sgtin", seed=1)
        >>> [(each.id, len(each.epcs)) for each in tags.categories]
        [(1, 3), (2, 5)]
    """
    sizes = check_generated(categories, size, kind)
    # Not Random(seed) itself: a survey with the same seed must not draw these same numbers.
    rng = random.Random(None if seed is None else f"tag list {seed}")
    if product := {"sgtin": _product, "dsgtin": _dated_product}.get(kind):
        return TagList.of(*(product(rng, number, n) for number, n in enumerate(sizes, 1)))
    values = (
        _random_epcs(rng) if kind == "random" else count(rng.getrandbits(EPC_BITS - 32) << 32 | 1)
    )
    return TagList.of(
        *(
            Category(f"category-{number}", number, _take(values, n))
            for number, n in enumerate(sizes, 1)
        )
    )


def check_generated(categories: int, size: int | Sequence[int], kind: str) -> list[int]:
    """Check the arguments of `generate`, and return each category's size."""
    if kind not in KINDS:
        raise InputError(f"There is no kind of EPC {kind!r}. Choose from {', '.join(KINDS)}.")
    if not 1 <= categories <= MAX_CATEGORY_ID:
        raise InputError(f"A list has 1 to {MAX_CATEGORY_ID:,} categories, not {categories:,}.")
    sizes = [size] * categories if isinstance(size, int) else list(size)
    if len(sizes) != categories:
        raise InputError(
            f"There are {len(sizes):,} sizes for {categories:,} categories. "
            "Give one size, or one for each."
        )
    if min(sizes) < 1:
        raise InputError(f"A category has at least 1 tag, not {min(sizes):,}.")
    if sum(sizes) > MAX_TAGS:
        raise InputError(f"That makes {sum(sizes):,} tags. The limit is {MAX_TAGS:,}.")
    return sizes


def _random_epcs(rng: random.Random) -> Iterator[int]:
    """Yield random EPCs. Even the largest list has two equal ones only once in 10^16 tries."""
    while True:
        yield rng.getrandbits(EPC_BITS)


def _product(rng: random.Random, number: int, size: int) -> Category:
    first_serial = rng.randrange(1, 1 << 32)
    epcs = _take(count(_SGTIN_COMPANY | number << _SERIAL_BITS | first_serial), size)
    return Category(str(gtin_of(epcs[0])), number, epcs)


def _dated_product(rng: random.Random, number: int, size: int) -> Category:
    gtin, first_serial = with_check_digit(f"00614141{number:05}"), rng.randrange(10**8, 9 * 10**8)
    start = f"{DSGTIN_HEADER:02X}1{DATE_KINDS.index('expiry'):X}"  # with filter 1

    def epc(serial: int) -> str:
        day = _FIRST_EXPIRY + timedelta(rng.randrange(_EXPIRY_DAYS))
        # Coding 0, an integer, of 9 digits: they take 30 bits, and 2 more fill the word.
        return f"{start}{date_key(day.year, day.month, day.day):04X}{gtin}09{serial << 2:08X}"

    return Category(gtin, number, tuple(map(epc, range(first_serial, first_serial + size))))


def _take(values: Iterator[int], size: int) -> tuple[str, ...]:
    return tuple(f"{value:024X}" for value in islice(values, size))
