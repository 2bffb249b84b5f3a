"""Whole jobs where tags fade, against what the emulator knows. The benchmark runs many more."""

from dataclasses import replace

import pytest

from tests.llrp_rig import Proxy, link, served
from tests.shelves import drawn, tag_list, write_list
from tools import api
from tools.api import Shelf, SurveyOptions
from tools.benchmark.presence import Case, dated, inventory, question, rate, watch
from tools.benchmark.references.truth import truth
from tools.shelf.stocking import make_field


@pytest.mark.parametrize("scene", ["open", "room"])
@pytest.mark.parametrize("way", ["opt-s", "loopback", "r420"])
def test_tags_that_fade_are_not_called_missing(way, scene):
    found = rate(Case(way, scene, 0.05, 1), categories=15)
    assert (found["held"], found["at most"], found["off the drawn"]) == (1, 0, pytest.approx(0))


@pytest.mark.parametrize("way", ["opt-s", "loopback", "fx9600"])
def test_a_crate_gets_only_an_upper_limit(way):
    found = rate(Case(way, "crate", 0, 1), categories=15)
    assert (found["held"], found["at most"]) == (1, 1)


@pytest.mark.parametrize("way", ["opt-s", "loopback", "r420"])
def test_thorough_hears_every_drawn_tag_of_a_crate(way):
    found = rate(Case(way, "crate", 0.05, 2), thorough=True, categories=6)
    assert (found["at most"], found["off the drawn"]) == (0, pytest.approx(0))


@pytest.mark.parametrize(
    ("way", "scene", "audit"),
    [("loopback", "open", False), ("loopback", "room", True), ("strict", "open", False)],
)
def test_questions_get_sure_by_themselves(way, scene, audit):
    found = question(Case(way, scene, 0.05, 1), audit=audit)
    assert (found["sure"], found["named"]) == (True, 1)


@pytest.mark.parametrize("seed", [1, 2], ids=["matches", "no match"])
def test_a_question_in_a_crate_is_not_sure(seed):
    assert not question(Case("loopback", "crate", 0, seed))["sure"]


def test_a_thorough_question_names_every_match_in_a_crate():
    found = question(Case("loopback", "crate", 0, 1), thorough=True)
    assert (found["sure"], found["named"]) == (True, 1)


def test_an_inventory_reaches_the_tags_or_says_about_how_many_are_left(optc, tmp_path):
    assert inventory(Case("loopback", "room", 0, 1))["reached"] == 1
    tags = write_list(tmp_path / "tags.csv", tag_list(100))
    with api.emulate(tag_list(100), model="strict", shelf=Shelf(scene="crate")) as url:
        run = optc("inventory", "--link", url, "--json")
        written = optc("provision", tags, "--link", url, "--dry-run")
    crate = inventory(Case("loopback", "crate", 0, 1))
    assert 0 < crate["left"] / 3 < crate["said to be left"] < 3 * crate["left"]
    assert run.objects[0]["unheard"] > 0
    assert all("--thorough" in each.err for each in (run, written))


@pytest.mark.parametrize("scene", ["open", "crate"])
def test_an_unchanging_shelf_shows_no_change(scene):
    assert watch(Case("opt-s", scene, 0.3, 1), surveys=4) == {"false changes in 100": 0}


def test_the_table_and_the_report_say_that_tags_are_hard_to_hear(optc, tmp_path):
    tags, result = write_list(tmp_path / "tags.csv", tag_list(*[10] * 40)), tmp_path / "r.json"
    crate = ("sample", tags, "--air", "crate", "--seed", 1, "--protocol", "opt-s")
    shown, stored = optc(*crate), optc(*crate, "--json")
    result.write_text(stored.out)
    assert stored.objects[0]["hearing"]["share"] == pytest.approx(0.45, abs=0.12)
    assert stored.objects[0]["missing_rate"]["low"] == 0
    for text in (shown.out + shown.err, api.report(result)):
        assert all(words in text for words in ("at most", "hard to hear", "--thorough"))
    assert "hard to hear" not in optc("sample", tags, "--missing", 0.3).out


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
