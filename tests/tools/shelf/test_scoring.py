"""`score`. What is expected follows from the list and the shelf that each test sets up."""

from dataclasses import astuple

import pytest

from reader.lists.layout import MemoryLayout
from reader.protocols.table import ON_ANY_LIST
from tests.reader.protocols.outside.examples import POLLING, edited
from tests.shelves import own_value, tag_list, write_list
from tools import api
from tools.api import Shelf, SurveyOptions
from tools.shelf.scoring import scored
from wire.tags.images import make_images

LISTED = tag_list(8, 6)
HALF = api.TagList.of(*(api.Category(c.name, c.id, c.epcs[::2]) for c in LISTED.categories))


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", LISTED, own_value)


def recording(tmp_path, value):
    record = f"record(epc, reply, lambda bits: {value!r})"
    return edited(tmp_path / "mine.py", "record(epc, reply)", record)


@pytest.mark.parametrize("name", [*(each.name for each in ON_ANY_LIST), POLLING])
def test_every_protocol_reads_a_full_shelf_rightly(tags, name):
    assert astuple(api.sample(tags, SurveyOptions(protocol=name, c=8), seed=1).score) == (
        *(14, 14, 14, 14),
        0,
    )


@pytest.mark.parametrize(
    "options",
    [
        {"info_bank": "tid", "info_address": 2, "info_words": 4},
        {"info_bank": "tid"},
        {"info_bank": "reserved", "info_address": 0},
        {"info_address": 2, "info_words": 1},
        {"info_address": 0},
        {"protocol": "opt-s", "fields": "a:u16"},
    ],
    ids=str,
)
def test_the_truth_is_the_words_that_were_asked_for(tags, options):
    options = SurveyOptions(**{"protocol": "select-uniform"} | options)
    result = api.sample(tags, options, seed=1, shelf=Shelf(user_words=80))
    assert astuple(result.score) == (10, 10, 10, 10, 0)


def test_missing_tags_are_drawn_but_not_present(tags):
    result = api.sample(tags, SurveyOptions(c=8), seed=1, shelf=Shelf(field=HALF))
    assert result.to_json()["score"] == {
        "drawn": 14,
        "present": 7,
        "answered": 7,
        "correct": 7,
        "wrong": 0,
    }


def test_a_made_up_value_is_wrong_and_warned_of(optc, tags, tmp_path):
    run = optc("sample", tags, "--protocol", recording(tmp_path, "DEADBEEF"), "--json")
    [result] = run.objects
    first = result["categories"][0]["sampled"][0]["epc"]
    assert (run.status, *result["score"].values()) == (1, 10, 10, 10, 0, 10)
    assert f"10 of 10 answered tags: {first} was recorded as DEADBEEF" in run.err
    assert f"but stores {own_value(first)}" in run.err


def test_an_answer_without_the_value_is_neither_read_nor_wrong(tags, tmp_path):
    result = api.sample(tags, SurveyOptions(protocol=recording(tmp_path, "")), seed=1)
    assert astuple(result.score) == (10, 10, 10, 0, 0)


def test_twins_may_give_either_value_and_an_absent_tag_none(tags):
    result = api.sample(tags, SurveyOptions(c=1), seed=1)
    twin = result.categories[0].sampled[0].epc
    memories = [bytes.fromhex("0001" + value) for value in ("ABCD", own_value(twin), "1234")]
    result = scored(result, make_images([twin] * 3, memories), MemoryLayout(), reported=True)
    assert astuple(result.score) == (2, 1, 2, 1, 1)
    assert result.warnings[-1].endswith("but is not on the shelf")


def test_watch_is_scored_too_but_a_reader_is_not(tags):
    [watched] = api.watch(tags, every=1, repeat=1, seed=1)
    assert watched.result.score.correct == 10
    with api.emulate(LISTED) as url:
        assert api.sample(tags, link=api.LinkOptions(urls=(url,))).to_json()["score"] is None
