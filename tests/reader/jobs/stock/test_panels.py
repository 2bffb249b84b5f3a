"""Dealing panels, and surveying by them."""

from collections import Counter
from itertools import combinations
from pathlib import Path

import pytest
from scipy.stats import chisquare

from reader.jobs.stock.dealing import deal
from tests.reader.jobs.stock.rig import LISTED, Tags
from tests.shelves import own_value, tag_list, write_list
from tools.api import InputError, read_tag_list

SAVED = "tags.provisioned.csv"
DEAL = ("provision", "tags.csv", "--yes", "--panels", 20, "-c", 3)
SURVEY = ("sample", SAVED, "--protocol", "panel", "--json")


def roomy(words=6):
    return Tags(dict.fromkeys(LISTED.epcs, bytes(2 * words)))


def samples(result):
    for tag in (tag for each in result["categories"] for tag in each["sampled"]):
        assert tag["info"] == own_value(tag["epc"])
    return [{tag["epc"] for tag in each["sampled"]} for each in result["categories"]]


def test_every_panel_is_a_uniform_sample():
    listed, counts = tag_list(6), Counter()
    for seed in range(900):
        members = deal(listed, 5, 2, seed).members
        counts[frozenset(epc for epc in listed.epcs if 4 in members[epc])] += 1
    assert set(counts) == set(map(frozenset, combinations(listed.epcs, 2)))
    assert chisquare(list(counts.values())).pvalue > 0.01


def test_panels_overlap_as_little_as_they_can():
    listed = tag_list(100, 7, 2)
    members = deal(listed, 10, 3, None).members
    turns = [{len(members[epc]) for epc in category.epcs} for category in listed.categories]
    assert turns == [{0, 1}, {4, 5}, {10}]


def test_one_select_surveys_the_shelf_and_panels_take_turns(on):
    tags = roomy()
    assert on(tags, *DEAL).status == 0
    members = read_tag_list(SAVED).panels.members
    for epc, memory in tags.user_memories().items():
        bits = f"{int(memory[16:], 16):032b}"
        assert [n for n, bit in enumerate(bits) if bit == "1"] == list(members[epc])
    run = on(tags, *SURVEY, "--repeat", 5)
    assert ({result["selects"] for result in run.objects}, run.err) == ({1}, "")
    assert len(set().union(*(samples(result)[1] for result in run.objects))) == 15
    assert "40 already correct" in on(tags, *DEAL).out


def test_the_saved_list_stocks_emulated_tags_for_every_protocol(optc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_list(Path("tags.csv"), LISTED, own_value)
    assert "--user-words" in optc(*DEAL).err
    assert optc(*DEAL, "--user-words", 8).status == 0
    run = optc("compare", SAVED, "--json", "-c", 3, "--repeat", 2)
    assert {len(samples(result)) for result in run.objects} == {2}
    assert "panel" in {result["protocol"] for result in run.objects}
    assert "holds no panels" in optc("sample", "tags.csv", "--protocol", "panel").err


def test_another_c_and_new_tags_fall_back_with_a_message(on):
    tags = roomy()
    rows = Path("tags.csv").read_text().splitlines()
    Path("tags.csv").write_text("\n".join(rows[:-1]))
    on(tags, *DEAL)
    fewer, more = on(tags, *SURVEY, "-c", 2), on(tags, *SURVEY, "-c", 4)
    assert ([len(sample) for sample in samples(*fewer.objects)], fewer.err) == ([2, 2], "")
    assert [len(sample) for sample in samples(*more.objects)] == [4, 4]
    assert "the deal was for -c 3" in more.err
    with open(SAVED, "a") as saved:
        saved.write(f"{LISTED.epcs[-1]},c2,2,{own_value(LISTED.epcs[-1])}\n")
    on(tags, "provision", SAVED, "--yes")
    grown = on(tags, *SURVEY)
    assert [len(sample) for sample in samples(*grown.objects)] == [3, 3]
    assert "1 category has tags that were added since" in grown.err


def test_a_tag_without_room_gets_the_rest_and_its_category_is_drawn_afresh(on):
    tags = Tags(dict.fromkeys(LISTED.epcs, bytes(12)) | {LISTED.epcs[0]: bytes(8)})
    run = on(tags, *DEAL)
    assert "40 written" in run.out
    assert "1 tag is in no deal" in run.out
    survey = on(tags, *SURVEY)
    assert [len(sample) for sample in samples(*survey.objects)] == [3, 3]
    assert "had no room" in survey.err


def test_information_of_unknown_length_is_never_overwritten(on):
    write_list(Path("tags.csv"), LISTED)
    full = Tags({epc: bytes.fromhex("0000" + own_value(epc)) for epc in LISTED.epcs})
    assert "--info-words" in on(full, *DEAL).err
    assert full.writes == 0
    spare = Tags({epc: bytes.fromhex(f"0000{own_value(epc)}00000000") for epc in LISTED.epcs})
    assert [on(spare, *DEAL).status for _ in range(2)] == [0, 0]
    assert len(samples(*on(spare, *SURVEY).objects)) == 2


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("9,8,5,3", "panel must be from 1 to 8"),
        ("x,8,5,3", "line 3"),
        ("1,9,5,3", "9 here, but 8 on line 2"),
        ("1,8,five,3", "whole number"),
    ],
)
def test_a_damaged_list_is_refused(tmp_path, cells, words):
    header = "epc,panels,panel_count,panel_c,panel_address"
    (path := tmp_path / "tags.csv").write_text(
        f"{header}\n{LISTED.epcs[0]},none,8,5,3\n{LISTED.epcs[1]},{cells}\n"
    )
    with pytest.raises(InputError, match=words):
        read_tag_list(path)


def test_a_column_about_other_panels_is_ignored(tmp_path):
    (path := tmp_path / "tags.csv").write_text(f"epc,panels\n{LISTED.epcs[0]},solar\n")
    assert read_tag_list(path).panels is None
