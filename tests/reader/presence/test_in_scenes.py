"""Whole jobs where tags fade, against what the emulator knows. The benchmark runs many more."""

from dataclasses import replace
from itertools import product

import pytest

from reader.jobs.stock.stocktake import take_stock
from tag_emulator.llrp.models import REGIONS
from tests.llrp_rig import Proxy, link, served
from tests.shelves import drawn, tag_list, write_list
from tools import api
from tools.api import Shelf, SurveyOptions
from tools.benchmark.presence import Case, dated, inventory, question, rate, watch
from tools.benchmark.references.truth import truth
from tools.shelf.stocking import make_field

READERS = ("plain", "r420", "fx9600", "strict")
EVERYWHERE = [("loopback", "fcc"), ("loopback", "etsi"), *product(READERS, REGIONS)]


@pytest.mark.parametrize("air", ["open", "room"])
@pytest.mark.parametrize("way", ["opt-s", "loopback", "r420"])
def test_tags_that_fade_are_not_called_missing(way, air):
    found = rate(Case(way, air, seed=1), categories=15)
    assert (found["held"], found["off the drawn"]) == (1, pytest.approx(0))


@pytest.mark.parametrize("air", ["crate", "single", "products"])
@pytest.mark.parametrize("way", ["opt-s", "loopback", "fx9600"])
def test_tags_that_may_answer_on_an_untried_channel_give_only_an_upper_limit(way, air):
    found = rate(Case(way, air, seed=3), categories=15)
    assert found["held"]
    assert found["at most"] or found["off the drawn"] == 0


@pytest.mark.parametrize(("way", "region"), [("opt-s", "fcc"), *EVERYWHERE])
def test_every_drawn_tag_is_heard_on_four_channels_or_when_thorough(way, region):
    found = rate(Case(way, "single", region, 1), thorough=region == "fcc", categories=6)
    assert (found["held"], found["at most"], found["off the drawn"]) == (1, 0, pytest.approx(0))


@pytest.mark.parametrize(("way", "region"), EVERYWHERE)
def test_a_sure_question_names_the_tags_that_answer_on_one_tuning(way, region):
    found = question(Case(way, "products", region, 0))
    assert (found["sure"], found["named"]) == (True, 1)


@pytest.mark.parametrize(
    "case",
    [
        Case("loopback", "crate", seed=1),
        Case("loopback", "zones", seed=3),
        Case("loopback", "single", seed=4, lossy=True),
        Case("r420", "zones", "etsi", 1),
        Case("r420", "crate", seed=0),
    ],
    ids=str,
)
def test_an_audit_is_sure_in_hard_air(case):
    found = question(case, audit=True)
    assert (found["sure"], found["named"]) == (True, 1)


@pytest.mark.parametrize(("way", "region"), EVERYWHERE)
def test_an_inventory_leaves_no_tag_or_says_that_it_may_have(way, region):
    found = inventory(Case(way, "products", region), tags=100 if way == "plain" else 200)
    cannot_quieten_them = (way, region) == ("strict", "fcc")
    assert (found["sure"], found["left"] == 0) == (not cannot_quieten_them,) * 2
    assert found["said to be left"] > 0 or found["sure"]


@pytest.mark.parametrize("seed", [3, 7])
def test_tags_that_miss_a_select_do_not_make_the_air_seem_hopeless(seed):
    found = inventory(Case("r420", "clean", "etsi", seed, lossy=True), tags=100)
    assert (found["sure"], found["left"]) == (True, 0)


def test_thorough_makes_an_inventory_sure_on_a_reader_that_cannot_keep_tags_quiet():
    found = inventory(Case("strict", "single", seed=2), tags=130, thorough=True)
    assert (found["sure"], found["left"]) == (True, 0)


@pytest.mark.parametrize("way", ["loopback", "r420", "fx9600"])
@pytest.mark.parametrize("tags", [10, 200])
def test_tags_that_an_earlier_job_left_quiet_are_heard_too(way, tags):
    """Half of them are deaf on any one channel, so no single reset reaches them all."""
    listed = dated(1, tags, 1)
    with Case(way, "crate").opened(listed) as (reader, there):
        for found in (take_stock(reader), take_stock(reader)):
            assert (set(found.tag_list.epcs), found.unheard) == (there, 0)


def test_a_sure_find_of_few_tags_takes_under_1_3_cycles_of_hops():
    assert 10.15 < question(Case("r420", "open", seed=1))["seconds"] < 1.3 * 10.15


def test_quick_stops_early_and_claims_nothing(optc, tmp_path):
    listed = dated(4, 20, 1, old=4)
    tags = write_list(tmp_path / "tags.csv", listed, listed.infos.get)
    place = ("--air", "open", "--seed", 1, "--json")
    asking = ("find", tags, "--fields", "day:date", "--where", "day < 2027-01-01", *place)
    (sure,), quick = optc(*asking).objects, optc(*asking, "--quick")
    assert (sure["sure"], sure["hearing"]["covered"], len(sure["matches"])) == (True, 1, 4)
    assert (quick.status, quick.objects[0]["sure"], "--quick" in quick.err) == (0, False, True)
    assert 0 < quick.objects[0]["hearing"]["covered"] < 0.3
    assert optc(*asking, "--quick", "--missing", 1).status == 1
    assert optc(*asking, "--quick", "--thorough").status == 2

    listing = ("inventory", "--field", tags, *place)
    (whole,), quick = optc(*listing).objects, optc(*listing, "--quick")
    assert (whole["unheard"], whole["hearing"]["covered"]) == (0, 1)
    assert quick.objects[0]["unheard"] > 0
    assert "estimate" in quick.err
    assert optc(*listing, "--quick", "--thorough").status == 2
    assert optc(*listing, "--quick", "--seconds", 1).status == 2


def test_a_quick_question_that_covered_every_channel_says_why_it_is_not_sure():
    listed, options = dated(2, 10, 1, old=2), SurveyOptions(fields="day:date", quick=True)
    with served(make_field(listed, Shelf(), 1), "r420", region="etsi", antennas=1) as reader:
        answer = api.find(listed, options, where="day < 2027-01-01", link=reader.url, seed=1)
    assert (answer.sure, answer.hearing.covered) == (False, 1)
    assert "lost frames" in answer.warnings[-1]


def test_an_inventory_that_cannot_be_sure_calls_its_figure_an_estimate(optc, tmp_path):
    listed = tag_list(300)
    with served(make_field(listed, Shelf(scene="open"), 1), "strict") as reader:
        run = optc("inventory", "--link", reader.url, "--mode", 2, "--json")
    assert run.objects[0]["unheard"] > 0
    assert all(words in run.err for words in ("estimate", "--thorough"))


@pytest.mark.parametrize("air", ["open", "crate", "single"])
def test_an_unchanging_shelf_shows_no_change(air):
    assert watch(Case("opt-s", air, seed=2), surveys=4) == {"false changes in 100": 0}


def test_the_table_and_the_report_say_that_tags_are_hard_to_hear(optc, tmp_path):
    tags, result = write_list(tmp_path / "tags.csv", tag_list(*[10] * 40)), tmp_path / "r.json"
    crate = (
        "sample",
        tags,
        "--air",
        "crate",
        "--missing",
        0.05,
        "--seed",
        1,
        "--protocol",
        "opt-s",
    )
    shown, stored = optc(*crate), optc(*crate, "--json")
    result.write_text(stored.out)
    assert stored.objects[0]["hearing"]["share"] == pytest.approx(0.45, abs=0.12)
    assert stored.objects[0]["missing_rate"]["low"] == 0
    for text in (shown.out + shown.err, api.report(result)):
        assert all(words in text for words in ("at most", "hard to hear", "--thorough"))
        assert "no antenna reaches counts as missing" in " ".join(text.split())
    assert "hard to hear" not in optc("sample", tags, "--missing", 0.3).out


def test_a_large_survey_has_a_lower_end_though_most_channels_are_untried():
    listed, options = tag_list(*[10] * 300), SurveyOptions(protocol="opt-s")
    result = api.sample(listed, options, seed=1, shelf=Shelf(scene="open", missing=0.3))
    assert result.hearing.covered < 0.5
    assert 0 < result.missing_rate.low < 0.3 < result.missing_rate.high


def test_without_recovery_a_scene_gives_only_an_upper_limit():
    options = SurveyOptions(recovery=False)
    result = api.sample(tag_list(*[10] * 15), options, seed=1, shelf=Shelf(scene="open"))
    assert (result.missing_rate.low, result.missing_rate.only_a_limit) == (0, True)
    assert result.hearing is None


def test_a_tag_is_first_asked_on_its_best_antenna():
    bare = tag_list(200, 200)
    listed = replace(bare, antennas=dict.fromkeys(bare.epcs, 3))
    with served(make_field(bare, Shelf(), 1), "r420") as server, Proxy(server) as proxy:
        result = api.sample(listed, SurveyOptions(c=3), seed=1, link=link(proxy.url, mode=2))
    entries = [entry for m in proxy.received for entry in getattr(m, "tag_report_datas", ())]
    last = {e.epc_parameter.epc.hex().upper(): e.antenna_id.antenna_id for e in entries}
    assert {last[tag.epc] for tag in drawn(result)} == {3}


def test_provision_writes_every_tag_on_an_open_floor():
    listed, shelf = dated(2, 30, 1), Shelf(scene="open")
    blank = replace(listed, infos=dict.fromkeys(listed.epcs, "00000000"))
    shelf = replace(shelf, field=blank)
    assert truth(make_field(blank, shelf, 1)).in_reach == set(listed.epcs)
    assert api.provision(listed, confirm=bool, shelf=shelf, seed=1).complete


def test_one_long_pass_shows_its_progress():
    shown = []
    options = SurveyOptions(protocol="read-all")
    list(api.surveys(tag_list(*[5] * 10), options, progress=lambda *each: shown.append(each)))
    assert shown == [(done, 10) for done in range(1, 11)]


def test_a_sure_question_shows_its_progress_through_the_channels():
    shown, listed = [], dated(2, 20, 1, old=2)
    with served(make_field(listed, Shelf(), 1), "r420", antennas=1) as reader:
        asking = {"where": "day < 2027-01-01", "link": link(reader.url), "seed": 1}
        options = SurveyOptions(fields="day:date")
        assert api.find(listed, options, progress=lambda done, _: shown.append(done), **asking).sure
    assert (shown == sorted(shown), len(set(shown)) > 40, shown[-1] > 90) == (True, True, True)
