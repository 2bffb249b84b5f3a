import math
from collections import Counter
from functools import cache
from itertools import combinations, groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reader.jobs.surveys.survey import make_plan
from reader.lists.tag_list import Category, TagList
from reader.options import SurveyOptions
from reader.protocols.opt_c_impl import above, sel_gen
from reader.protocols.select_stride import neighbours
from reader.selects.trie import Trie
from tag_emulator.field.field import Field
from tag_emulator.firmware.states import SL
from tests.shelves import consecutive_epcs, images, own_value, random_epcs, run_survey, tag_list
from tools.benchmark.references.firmware_link import FirmwareLink
from wire.errors import InputError
from wire.tags.images import make_images

PLANNED = ["select-uniform", "select-stride", "opt-c-impl", "random-select", "dts"]


def spans(masks, width):
    """The values that prefixes match, as sorted half-open ranges."""
    return sorted(
        (int(m.ljust(width, "0") or "0", 2), int(m.ljust(width, "1") or "0", 2) + 1) for m in masks
    )


def tiles(ranges, start, end):
    return [a for a, _ in ranges] == [start] + [b for _, b in ranges[:-1]] and ranges[-1][1] == end


@pytest.mark.parametrize("width", range(1, 13))
def test_sel_gen_is_exact_and_within_the_papers_bound(width):
    for threshold in range(2**width):
        masks = sel_gen(threshold, width)
        assert all(len(mask) <= width for mask in masks)
        assert tiles(spans(masks, width), 0, threshold + 1)
        assert len(masks) <= math.ceil(math.log2(max(1, threshold))) + 1
        if threshold < 2**width - 1:
            assert tiles(spans(above(threshold, width), width), threshold + 1, 2**width)


def test_the_papers_sel_gen_example():
    assert sel_gen(1, 4) == ["000"]


@given(st.integers(1, 30), st.integers(1, 30), st.booleans())
def test_stride_gives_every_tag_exactly_c_in_n(n, c, consecutive):
    epcs, c = consecutive_epcs(n) if consecutive else random_epcs(n), min(c, n)
    samples = [neighbours(epcs, c, start) for start in range(n)]
    assert all(len(set(sample)) == c for sample in samples)
    assert Counter(epc for sample in samples for epc in sample) == dict.fromkeys(epcs, c)


def test_stride_takes_every_kth_of_consecutive_serials():
    assert sorted(int(epc[-2:], 16) for epc in neighbours(consecutive_epcs(32), 4, 0)) == [
        0,
        8,
        16,
        24,
    ]


def test_stride_starts_anywhere():
    listed, options = tag_list(7), SurveyOptions(protocol="select-stride", c=2)
    firsts = {make_plan(listed, options, seed).categories[0].sample[0] for seed in range(60)}
    assert firsts == set(listed.epcs)


@st.composite
def awkward_lists(draw):
    """Categories that may share prefixes and suffixes, or differ only in their first bits."""
    parts = st.tuples(
        st.integers(0, 3), st.integers(0, 2), st.integers(0, 0xFFFF) | st.integers(0, 9)
    )
    numbers = draw(st.lists(parts, min_size=1, max_size=40, unique=True))
    by_product = draw(st.booleans())
    groups = {}
    for top, product, serial in numbers:
        number = product if by_product else draw(st.integers(0, 2))
        groups.setdefault(number, []).append(f"{top << 94 | product << 40 | serial:024X}")
    return TagList.of(*(Category(f"c{k}", k + 1, tuple(epcs)) for k, epcs in groups.items()))


@st.composite
def lists_of_any_length(draw):
    """Few different words, so that EPCs begin and end with one another."""
    word = st.sampled_from(["0000", "0001", "8000"])
    stuffing = st.sampled_from([0, 0, 2, 4, 5, 14, 27]).map("0000".__mul__)
    parts = st.tuples(st.lists(word, min_size=1, max_size=2), stuffing, st.lists(word, max_size=2))
    epcs = parts.map(lambda part: "".join([*part[0], part[1], *part[2]]))
    groups = {}
    for epc in draw(st.lists(epcs, min_size=1, max_size=16, unique=True)):
        groups.setdefault(draw(st.integers(0, 2)), []).append(epc)
    return TagList.of(*(Category(f"c{k}", k + 1, tuple(epcs)) for k, epcs in groups.items()))


@settings(max_examples=300)
@given(
    listed=awkward_lists(),
    protocol=st.sampled_from(PLANNED),
    c=st.integers(1, 12),
    epc_only=st.booleans(),
    max_filters=st.none() | st.integers(1, 5),
    random=st.randoms(use_true_random=True),
)
def test_any_plan_wakes_exactly_its_sample(listed, protocol, c, epc_only, max_filters, random):
    options = SurveyOptions(protocol=protocol, c=c, epc_only=epc_only, max_filters=max_filters)
    try:
        plan = make_plan(listed, options, random.getrandbits(32))
    except InputError:
        assert protocol == "opt-c-impl"
        return
    blank = make_images(listed.epcs, [b""] * len(listed.epcs))
    link = FirmwareLink(blank if epc_only else images(listed))
    for planned in (planned for planned in plan.categories if not planned.problem):
        assert len(set(planned.sample)) == min(c, len(planned.category.epcs))
        assert set(planned.sample) <= set(planned.category.epcs)
        assert sorted(epc for each in planned.passes for epc in each.tags) == sorted(planned.sample)
        for each in planned.passes:
            assert len(each.selects) <= max_filters if max_filters else not each.extra
            for tag in link.tags:
                tag.flags = random.getrandbits(5)
            for _replay in range(2):
                for select in each.selects:
                    link.exchange(select.bits)
                sl_on = [tag.epc().hex().upper() for tag in link.tags if tag.flags & SL]
                assert sorted(sl_on) == sorted(each.tags + each.extra)


@settings(max_examples=150)
@given(
    listed=lists_of_any_length(),
    protocol=st.sampled_from(PLANNED),
    c=st.integers(1, 6),
    epc_only=st.booleans(),
    max_filters=st.none() | st.integers(1, 3),
    collect=st.sampled_from([None, None, "auto", "sweep"]),
)
def test_with_any_lengths_a_plan_wakes_its_sample_and_names_the_others(listed, **options):
    try:
        plan = make_plan(listed, SurveyOptions(**options), 1)
    except InputError:
        assert options["protocol"] == "opt-c-impl"
        return
    link, covered = FirmwareLink(images(listed, lambda _: "")), set()
    for _, each in plan.all_passes():
        assert len(each.selects) <= (options["max_filters"] or math.inf)
        for select in each.selects:
            assert len(select.mask) <= 255
            link.exchange(select.bits)
        sl_on = {t.epc().hex().upper() for t in link.tags if t.flags & SL or not each.selects}
        assert set(each.tags) <= sl_on <= {*each.tags, *each.extra}
        covered.update(each.tags)
    assert covered == {epc for planned in plan.categories for epc in planned.sample}


@pytest.mark.parametrize("bits", [32, 96, 128, 496])
def test_a_mask_on_the_last_bits_lies_where_the_epc_ends(bits):
    even, odd = ("A" * (bits // 4 - 1) + last for last in "01")
    (criterion,) = Trie([even, odd], bits).cover([odd]).criteria
    assert (criterion.pointer_bits, len(criterion.mask)) == (32 + bits - 1, 1)


@cache
def every_list_of_masks():
    """Up to four suffix masks over 3-bit values: their bits, and the values left flipped."""
    nodes = [(depth, suffix) for depth in (1, 2, 3) for suffix in range(2**depth)]
    return [
        (
            sum(45 + depth for depth, _ in chosen),
            {v for v in range(8) if sum(v % 2**depth == suffix for depth, suffix in chosen) % 2},
        )
        for count in range(5)
        for chosen in combinations(nodes, count)
    ]


def brute_force_bits(values, wanted):
    # Each mask flips what the shorter ones left, from all off or from all on.
    return min(
        bits for bits, odd in every_list_of_masks() if wanted in (values & odd, values - odd)
    )


@given(st.sets(st.integers(0, 7), min_size=1), st.data())
def test_the_compiler_finds_the_cheapest_masks(values, data):
    wanted = data.draw(st.sets(st.sampled_from(sorted(values)), min_size=1))
    cover = Trie(f"{v:024X}" for v in values).cover(f"{v:024X}" for v in wanted)
    assert sum(45 + len(criterion.mask) for criterion in cover.criteria) == brute_force_bits(
        values, wanted
    )


@pytest.mark.parametrize(("consecutive", "epc_only"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize(("protocol", "share"), [("select-uniform", 0.45), ("select-stride", 0.30)])
def test_select_bits_against_random_select(protocol, share, consecutive, epc_only):
    listed = tag_list(*[20] * 40, consecutive=consecutive)
    options = SurveyOptions(protocol=protocol, epc_only=epc_only)
    trace = []
    run_survey(listed, Field(images(listed)), options, 2, trace=trace.append)
    random_select_bits = 40 * 5 * (45 + 96)
    assert sum(len(t.bits) for t in trace if t.frame == "Select") <= share * random_select_bits


@pytest.mark.parametrize("max_filters", [1, 2, 5])
@pytest.mark.parametrize("protocol", PLANNED)
def test_surveys_keep_to_the_filter_limit_and_read_every_tag_again_and_again(protocol, max_filters):
    listed = tag_list(12, 30, 1, 7)
    field, options = (
        Field(images(listed)),
        SurveyOptions(protocol=protocol, max_filters=max_filters),
    )
    for index in range(3):
        trace = []
        result = run_survey(listed, field, options, 4, survey=index, trace=trace.append)
        runs = [len(list(run)) for name, run in groupby(t.frame for t in trace) if name == "Select"]
        assert max(runs) <= max_filters
        assert [len(category.sampled) for category in result.categories] == [5, 5, 1, 5]
        assert all(t.info == own_value(t.epc) for c in result.categories for t in c.sampled)


def test_a_pass_wakes_an_extra_tag_where_that_saves_a_pass():
    listed = tag_list(*[8] * 30, consecutive=True)
    plan = make_plan(listed, SurveyOptions(c=5, max_filters=2), 1)
    assert any(each.extra for planned in plan.categories for each in planned.passes)


def test_a_gtin_mask_leaves_out_filter_bits_that_differ():
    def product(item, filters):
        top = 0x3014257BF4000000_00000000 | item << 38
        return tuple(f"{top ^ f << 85 | serial:024X}" for f in filters for serial in range(10))

    listed = TagList.of(Category("a", 1, product(1, [0, 7])), Category("b", 2, product(2, [0])))
    plan = make_plan(listed, SurveyOptions(c=20, epc_only=True, protocol="dts"), 0)
    (only,) = plan.categories[0].passes[0].selects
    assert only.bank == 1
    assert only.pointer >= 32 + 11
    assert len(only.mask) == 16


def test_random_select_masks_whole_epcs():
    (planned,) = make_plan(tag_list(20), SurveyOptions(protocol="random-select"), 0).categories
    selects = planned.passes[0].selects
    assert [(s.action, s.pointer) for s in selects] == [(0, 32)] + [(1, 32)] * 4
    assert tuple(f"{int(s.mask, 2):024X}" for s in selects) == planned.sample


@pytest.mark.parametrize("c", [5, 15])
def test_dts_trims_as_many_tags_as_a_binomial_strays_from_c(c):
    plan = make_plan(tag_list(*[20] * 400), SurveyOptions(protocol="dts", c=c), 0)
    masks = Counter(len(s.mask) for planned in plan.categories for s in planned.passes[0].selects)
    p = c / 20
    expected = sum(abs(x - c) * math.comb(20, x) * p**x * (1 - p) ** (20 - x) for x in range(21))
    assert masks[1] == masks[16] == 400
    assert masks[96] / 400 == pytest.approx(expected, rel=0.12)


def test_opt_c_impl_masks_only_the_last_16_bits_and_warns_of_counters():
    options = SurveyOptions(protocol="opt-c-impl")
    plan = make_plan(tag_list(*[100] * 10), options, 0)
    for planned in plan.categories:
        *criteria, category = planned.passes[0].selects
        assert all(112 <= s.pointer <= 128 - len(s.mask) for s in criteria)
        assert (category.bank, category.action) == (3, 2)
    assert not plan.warnings
    assert "far from random" in make_plan(tag_list(200, consecutive=True), options, 0).warnings[0]


def test_opt_c_impl_says_where_no_window_is_valid():
    alike = Category("alike", 9, tuple(epc[:-4] + "0272" for epc in random_epcs(40)))
    options = SurveyOptions(protocol="opt-c-impl")
    with pytest.raises(InputError, match=r"no window.*select-uniform"):
        make_plan(TagList.of(alike), options, 0)
    listed = TagList.of(alike, *tag_list(30).categories)
    result = run_survey(listed, Field(images(listed)), options, 0)
    assert [category.answered for category in result.categories] == [False, True]
    assert "select-stride" in result.categories[0].problem
