from dataclasses import replace

import numpy as np

from reader.estimates.missing_rate import MissingRate, Stratum
from reader.jobs.watching.changes import Tracker
from reader.jobs.watching.snapshot import Snapshot
from tests.shelves import tag_list
from tools.api import Shelf, SurveyOptions, TagList, sample, surveys

LISTED = tag_list(30, 30)
FIRST, SECOND = LISTED.categories
OPTIONS = SurveyOptions(protocol="opt-s", c=30, thorough=True, fields="day:date,temp:u16")


def snapshot(first="202701040001", odd=0, there=LISTED.categories):
    infos = dict.fromkeys(LISTED.epcs, "202701010001") | dict.fromkeys(FIRST.epcs[odd:], first)
    field = replace(TagList.of(*there), infos=infos)
    return Snapshot.of(sample(LISTED, OPTIONS, shelf=Shelf(field=field), seed=1).to_json())


def test_each_change_is_told_once():
    tracker = Tracker()

    def told(**shelf):
        texts = [change.text for change in tracker.update(snapshot(**shelf))]
        assert tracker.update(snapshot(**shelf)) == []
        return texts

    assert told() == []
    assert told(first="202701040002") == ["c1: new value temp 2, was temp 1"]
    assert told() == ["c1: new value temp 1, was temp 2"]
    assert told(odd=3) == ["c1: tags disagree: day 2027-01-04; day 2027-01-01"]
    assert told() == ["c1: tags agree again: day 2027-01-04"]
    silent, moved = told(there=[FIRST])
    assert silent == "c2: gone silent (30 of 30 tags asked)"
    assert moved.startswith("the missing rate has moved from 0.0% to 50.0%")
    assert told()[0] == "c2: has come back"


def test_a_category_with_two_values_does_not_flicker_with_the_draw():
    infos = dict.fromkeys(LISTED.epcs, "AAAA") | dict.fromkeys(FIRST.epcs[:4], "BBBB")
    tracker, results = Tracker(), surveys(replace(LISTED, infos=infos), repeat=60, seed=1)
    changes = [change for each in results for change in tracker.update(Snapshot.of(each.to_json()))]
    assert [(change.kind, change.category) for change in changes] == [("disagree", "c1")]


def test_the_missing_rate_moves_only_beyond_chance():
    random, tracker, blank = np.random.default_rng(1), Tracker(), replace(snapshot(), categories=())

    def moves(gone, count):
        draws = random.hypergeometric(gone, 100 - gone, 5, (count, 20)).tolist()
        rates = (MissingRate.of_shelf([Stratum(100, 5, n) for n in each]) for each in draws)
        return sum(len(tracker.update(replace(blank, missing_rate=rate))) for rate in rates)

    assert moves(10, 500) == 0
    assert moves(35, 100) == 1


def test_a_jump_in_the_missing_rate_is_told_at_once_and_from_the_rate_before_it():
    tracker, blank = Tracker(), replace(snapshot(), categories=())

    def told(silent):
        rate = MissingRate.of_shelf([Stratum(100, 5, n) for n in silent])
        return [change.text for change in tracker.update(replace(blank, missing_rate=rate))]

    assert [told([0] * 6) for _ in range(3)] == [[]] * 3
    [text] = told([1, 2, 1, 1, 2, 1])
    assert text.startswith("the missing rate has moved from 0.0% to 26.7%")
