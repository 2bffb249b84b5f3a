"""The planner, held to what its Selects and TagSpecs really do to a list."""

import random
from dataclasses import replace

import pytest

from reader.lists.tag_list import Category, TagList
from reader.options import SurveyOptions
from reader.selects.costs import usual_reader
from reader.selects.planner import Planner
from reader.selects.shelf_index import ShelfIndex
from tests.shelves import drawn, tag_list, write_list
from tools.api import Shelf, generate, plan, sample
from wire.gen2.timing import PROFILES

COSTS = usual_reader(PROFILES["dense-m4"], 2)
# What each Gen2 action does to SL on a match, and otherwise (Table 6.30).
ACTIONS = {0: (True, False), 1: (True, None), 2: (None, False), 4: (False, True), 5: (False, None)}
MIXED = TagList.of(
    Category("short", 1, tuple(f"AB{n:02X}" for n in range(40))),
    Category("longer", 2, tuple(f"AB{n:02X}{n % 3:04X}" for n in range(40))),
    Category("longest", 3, tuple("7" * 120 + f"{n:04X}" for n in range(40))),
)
SHELVES = {
    "random": generate(6, 80, seed=1),
    "products": generate(42, [300] * 2 + [4] * 40, kind="sgtin", seed=1),
    "numbered": generate(20, 15, kind="consecutive", seed=1),
    "mixed lengths": MIXED,
}


def digits(epc):
    return f"{int(epc, 16):0{4 * len(epc)}b}"


def sl_on(listed, selects, room_bits=96):
    """A chip may have zeros after a short EPC, or no memory there."""
    selected = set()
    for category in listed.categories:
        for epc in category.epcs:
            banks, flag = (
                {1: "?" * 32 + digits(epc).ljust(room_bits, "0"), 3: f"{category.id:016b}"},
                not selects,
            )
            for select in selects:
                missed = not banks[select.bank][select.pointer :].startswith(select.mask)
                flag = flag if (new := ACTIONS[select.action][missed]) is None else new
            selected |= {epc} if flag else set()
    return selected


def fits(epc, pattern):
    text = str(pattern)
    return len(text) <= 4 * len(epc) and all(
        p in ("x", b) for p, b in zip(text, digits(epc), strict=False)
    )


@pytest.mark.parametrize("filters", [1, 2, 5])
@pytest.mark.parametrize("share", [0.03, 0.4])
@pytest.mark.parametrize("name", SHELVES)
def test_every_way_selects_what_it_says_and_reads_every_wanted_tag(name, share, filters):
    listed = SHELVES[name]
    wanted = random.Random(1).sample(listed.epcs, round(share * len(listed.epcs)))
    planner = Planner(ShelfIndex(listed), wanted, by_id=True)
    for strategy in planner.strategies(replace(COSTS, max_tag_specs=12, filters=filters), "auto"):
        passes = list(strategy.passes())
        assert {epc for each in passes for epc in each.tags} == set(wanted)
        for each in passes[:6]:
            assert len(each.selects) <= filters
            assert sl_on(listed, each.selects) == {*each.tags, *each.extra}
            assert sl_on(listed, each.selects, room_bits=0) >= set(each.tags)
        if strategy.tag_specs:
            assert len(strategy.tag_specs) <= 12
            assert all(any(fits(epc, pattern) for pattern in strategy.tag_specs) for epc in wanted)


@pytest.mark.parametrize(
    ("sizes", "c", "way"),
    [
        ([400] * 4, 3, "masks"),
        ([12] * 150, 5, "sweep mix"),
        ([1500, 1500, *[12] * 100], 5, "mix"),
        ([5] * 100, 5, "everything"),
    ],
)
def test_the_way_suits_the_shelf(sizes, c, way):
    options = SurveyOptions(c=c, collect="auto", max_filters=2)
    reading = plan(generate(len(sizes), sizes, seed=1), options, seed=1).reading
    assert reading.way in way.split()
    assert reading.seconds <= reading.read_all_seconds * 1.001


@pytest.mark.parametrize("protocol", ["select-uniform", "select-stride", "dts", "opt-c-impl"])
def test_the_sample_and_the_findings_do_not_depend_on_the_way(protocol):
    listed, shelf = tag_list(30, 12, 3), Shelf(missing=0.3)
    masks, *others = (
        drawn(sample(listed, SurveyOptions(protocol=protocol, collect=way), seed=3, shelf=shelf))
        for way in (None, "auto", "sweep")
    )
    assert others == [masks, masks]


def test_plan_shows_the_way_and_its_predicted_time(optc, tmp_path):
    tags = write_list(tmp_path / "tags.csv", tag_list(*[12] * 60))
    options = ("--collect", "auto", "--max-filters", 2, "--seed", 1)
    (planned,) = optc("plan", tags, *options, "--json").objects
    reading = planned["reading"]
    assert len({epc for each in planned["passes"] for epc in each["tags"]}) == 300
    assert (reading["way"], set("".join(reading["patterns"]))) == ("sweep", set("01x"))
    assert f"Predicted time {reading['seconds']:.2f} s" in optc("plan", tags, *options).out
    assert "--collect must be" in optc("plan", tags, "--collect", "quick").err
    assert "Select-only" in optc("sample", tags, "--collect", "sweep", "--protocol", "opt-s").err
