"""`make_masks`: that its masks are exact, and as few as a search of all prefix chains finds."""

import random
from functools import cache
from itertools import product

import pytest

from optc import InputError, check_masks, make_masks
from reader.jobs.masks.cover import Prefix, cover_among, exact_cover
from tests.reader.jobs.masks.standard import GTIN, PRODUCT, SHELF, bits, picked, serials
from tests.shelves import mixed_list, random_epcs

KNOWN = {"gtin": GTIN, "company_digits": 7, "filter_value": 1}
WORDS = [f"{number:04X}" for number in range(1 << 16)]


def count(made):
    return sum(map(len, made.passes))


def under(length, value, width):
    """The numbers under a prefix, as the bits of one integer."""
    free = width - length
    return (1 << (1 << free)) - 1 << (value << free)


@cache
def fewest_by_search(width):
    """For each set of numbers, the shortest chain of prefixes, in any order, that picks it."""
    everything = under(0, 0, width)
    masks = [under(n, value, width) for n in range(width + 1) for value in range(1 << n)]
    reached = {each: 1 for mask in masks for each in (mask, everything ^ mask)}  # actions 0 and 4
    fringe = list(reached)
    for before in fringe:
        for mask in masks:
            for after in (before | mask, before & ~mask):  # actions 1 and 5
                if after not in reached:
                    reached[after] = reached[before] + 1
                    fringe.append(after)
    return reached


def held(cuts, width):
    found = 0
    for cut in cuts:
        own = under(*cut.added, width)
        for prefix in cut.dropped:
            own &= ~under(*prefix, width)
        assert not found & own
        found |= own
    return found


def test_exact_covers_of_four_bits_are_exact_and_optimal():
    fewest = fewest_by_search(4)
    for wanted in [*range(1, 1 << 16, 7), (1 << 16) - 1]:
        cuts = exact_cover([Prefix(4, n) for n in range(16) if wanted >> n & 1], 4, None)
        assert held(cuts, 4) == wanted
        assert sum(cut.selects for cut in cuts) == fewest[wanted]


def test_covers_among_a_list_of_three_bits_are_right_and_optimal():
    fewest = fewest_by_search(3)
    for roles in product("wo-", repeat=8):
        wanted, others = ([n for n in range(8) if roles[n] == role] for role in "wo")
        if wanted:
            must, must_not = (sum(1 << n for n in numbers) for numbers in (wanted, others))
            cuts = cover_among(wanted, others, 3, None)
            assert held(cuts, 3) & (must | must_not) == must
            best = min(n for each, n in fewest.items() if each & (must | must_not) == must)
            assert sum(cut.selects for cut in cuts) == best


@pytest.mark.parametrize("most", [1, 2, 3])
def test_limited_covers_are_optimal_among_unions_of_short_chains(most):
    short = {each: n for each, n in fewest_by_search(3).items() if n <= most}
    best = dict(short)
    for _ in range(8):
        for (left, n), (right, m) in product(list(best.items()), short.items()):
            if not left & right and n + m < best.get(left | right, 99):
                best[left | right] = n + m
    for wanted in range(1, 256):
        cuts = exact_cover([Prefix(3, n) for n in range(8) if wanted >> n & 1], 3, most)
        assert held(cuts, 3) == wanted
        assert max(cut.selects for cut in cuts) <= most
        assert sum(cut.selects for cut in cuts) == best[wanted]


def picked_words(made):
    """By brute force over every 16-bit EPC, with each set as the bits of one integer."""
    everything, total = (1 << (1 << 16)) - 1, 0
    for selects in made.passes:
        chosen = 0
        for select in selects:
            matching = everything
            for place, bit in enumerate(select.mask, start=select.pointer - 32):
                matching &= words_with(place, bit)
            chosen = {
                0: matching,
                1: chosen | matching,
                2: chosen & matching,
                4: everything ^ matching,
                5: chosen & ~matching,
            }[select.action]
        assert not total & chosen
        total |= chosen
    return total


@cache
def words_with(place, bit):
    run = 1 << 15 - place
    pair = ("1" * run + "0" * run) if bit == "1" else ("0" * run + "1" * run)
    return int(pair * (1 << place), 2)


@pytest.mark.parametrize("most", [None, 1, 2, 5])
def test_no_other_epc_of_sixteen_bits_matches(most):
    rng = random.Random(most or 0)
    for _ in range(25):
        first, step = rng.randrange(60_000), rng.choice([1, 1, 2, 16])
        wanted = {
            n for n in range(first, first + rng.randrange(1, 300), step) if rng.random() < 0.9
        }
        wanted |= {first, *rng.sample(range(1 << 16), rng.choice([0, 0, 3]))}
        made = make_masks([WORDS[n] for n in wanted], max_filters=most)
        assert picked_words(made) == sum(1 << n for n in wanted)
        assert max(map(len, made.passes)) <= (most or 999)


def test_serials_1005_to_1030_take_five_selects():
    # 1004 to 1007 less 1004; 1008 to 1023; and 1024 to 1031 less 1031.
    made = make_masks(**KNOWN, serials="1005..1030")
    assert (count(made), made.exact, made.warnings) == (5, True, ())
    assert made.passes == make_masks(serials(range(1005, 1031))).passes
    wanted = serials(range(1005, 1031))
    near = {f"{int(epc, 16) ^ 1 << bit:024X}" for epc in wanted for bit in range(96)}
    assert picked(made, near | {*wanted}) == wanted


@pytest.mark.parametrize(("most", "selects"), [(None, 6), (3, 8), (2, 12), (1, 48)])
def test_without_a_filter_value_every_one_is_selected(most, selects):
    made = make_masks(gtin=GTIN, company_digits=7, serials=range(1005, 1031), max_filters=most)
    products = [PRODUCT & ~(7 << 85) | value << 85 for value in range(8)]
    wanted = [epc for each in products for epc in serials(range(1005, 1031), each)]
    others = [*serials([1004, 1031]), *serials([1010], PRODUCT ^ 1 << 88), *SHELF[40:]]
    assert picked(made, wanted + others) == sorted(wanted)
    assert count(made) == selects


def test_without_the_length_of_the_company_prefix_every_one_is_selected():
    made = make_masks(gtin=GTIN, filter_value=1)
    # Partition 0 has 40 bits for a prefix of 12 digits, and 4 for the indicator.
    longest = f"{0x30 << 88 | 1 << 85 | 61414112345 << 42 | 8 << 38:024X}"
    assert picked(made, [longest, *SHELF]) == [longest, *SHELF[:40]]
    assert count(made) == 7
    assert "--company-digits" in made.warnings[0]


def test_a_whole_product_takes_one_select_and_even_serials_two():
    [[select]] = make_masks(**KNOWN).passes
    assert (select.pointer, select.mask) == (32, bits(SHELF[0])[:58])
    made = make_masks(serials(range(0, 64, 2)))
    assert (count(made), picked(made, serials(range(200)))) == (2, serials(range(0, 64, 2)))


def test_among_a_list_one_bit_may_do():
    made = make_masks(gtin=GTIN, among=SHELF)
    assert [len(select.mask) for [select] in made.passes] == [1]
    assert picked(made, SHELF) == SHELF[:40]
    assert not made.exact
    assert "only among the 80 listed tags" in made.guarantee


def test_one_longer_epc_in_the_list_costs_no_select():
    epcs = [*SHELF, "E2" + "5" * 46]
    made = make_masks(SHELF[:40], among=epcs, max_filters=1)
    assert (count(made), picked(made, epcs)) == (1, SHELF[:40])


@pytest.mark.parametrize("most", [None, 3, 4])
@pytest.mark.parametrize("epcs", [SHELF, random_epcs(40), mixed_list().epcs], ids=len)
def test_masks_pick_the_wanted_tags_of_a_list_and_check_as_sound(epcs, most):
    rng = random.Random(1)
    for size in (1, 2, 7, len(epcs) - 1, len(epcs)):
        wanted = rng.sample(epcs, size)
        exact, among = (make_masks(wanted, among=a, max_filters=most) for a in (None, epcs))
        # Exact masks promise nothing about other lengths, so they are no yardstick in a mixed list.
        assert count(among) <= count(exact) or len(set(map(len, epcs))) > 1
        for made in (exact, among):
            assert picked(made, epcs) == sorted(wanted)
            assert max(map(len, made.passes)) <= (most or 999)
            assert check_masks(made, epcs).problems == ()


def test_exact_masks_that_reach_beyond_a_list_are_sound_there():
    for most in (None, 2):
        assert check_masks(make_masks(**KNOWN, serials="1005..70000", max_filters=most), SHELF).ok
    assert not check_masks(make_masks(**KNOWN, serials="1..9"), SHELF).ok


def test_thousands_of_selects_come_with_a_warning():
    assert "1,200 Selects" in make_masks(random_epcs(1200)).warnings[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either"),
        ({"tags": SHELF, "gtin": GTIN}, "not both"),
        ({"tags": SHELF, "serials": "1..2"}, "needs --gtin"),
        ({"tags": []}, "no tag is wanted"),
        ({"tags": ["30345"]}, "an EPC is"),
        ({"gtin": "80614141123459"}, "check digit"),
        ({"gtin": "milk"}, "8, 12, 13 or 14 digits"),
        ({"gtin": GTIN, "serials": "9..5"}, "lower serial first"),
        ({"gtin": GTIN, "serials": "A..B"}, "such as 1005..1030"),
        ({"gtin": GTIN, "serials": f"0..{1 << 38}"}, "274877906943"),
        ({"gtin": GTIN, "serials": "5", "among": SHELF}, "no tag of the --among list"),
        ({"gtin": GTIN, "filter_value": 8}, "--filter-value"),
        ({"gtin": GTIN, "max_filters": 0}, "--max-filters"),
        ({"gtin": GTIN, "sdk": "zebra"}, "llrp, octane, mercury, sllurp"),
        ({"gtin": GTIN, "sdk": "mercury", "max_filters": 4}, "three Selects"),
        ({"tags": ["3034", SHELF[0]], "sdk": "sllurp"}, "sllurp cannot express"),
        ({"tags": ["3034", SHELF[0]], "max_filters": 1}, "several lengths"),
    ],
)
def test_what_cannot_be_made_is_refused_with_the_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        make_masks(**arguments)
