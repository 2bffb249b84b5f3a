import csv
import re
import runpy

import pytest

from tests.reader.protocols.outside.examples import POLLING, SLOTTED, edited
from tests.shelves import tag_list, write_list
from tools import api

DRAW = "survey.random.choice(category.epcs, c, replace=False)"
POLL = "reply = yield Poll(address(epc))"


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", tag_list(8, 6))


def verdict(optc, tags, names, *more):
    run = optc("compare", tags, "--protocol", names, "-c", 2, "--repeat", 10, "--seed", 1, *more)
    return run.out


@pytest.mark.parametrize(
    ("change", "more", "why"),
    [
        ((DRAW, "category.epcs[:c]"), (), "sample flagged as unfair"),
        (("Fairness.UNIFORM", "Fairness.NEITHER"), (), "no claim of a fair sample"),
        (
            (POLL, f"if epc != drawn[0]: break\n            {POLL}"),
            (),
            "read 20 of 40 tags drawn and present; random-select read 40 of 40",
        ),
        (
            (POLL, f"if category.id > 1: break\n            {POLL}"),
            ("--first-answer",),
            "had answers from 10 of 20 categories; random-select had answers from 20",
        ),
        (("(epc, reply)", "(epc, reply, lambda _: 'DEADBEEF')"), (), "recorded 40 wrong values"),
        (("(epc, reply)", "(epc, reply, lambda _: '')"), (), "read 0 of 40 tags"),
        ((POLL, "reply = yield Poll(0)"), (), "no tag answered"),
    ],
)
def test_a_protocol_does_not_win_by_doing_less(optc, tags, tmp_path, change, more, why):
    shown = verdict(optc, tags, edited(tmp_path / "mine.py", *change) + ",random-select", *more)
    assert f"Not ranked: polling ({why}" in shown
    assert "Least air time: random-select." in shown
    assert "planning: random-select." in shown


def test_missing_tags_count_against_no_protocol_but_lost_frames_do(optc, tags):
    shown = verdict(optc, tags, f"{POLLING},random-select", "--missing", 0.4)
    assert "Not ranked" not in shown
    assert "Least air time: polling." in shown
    assert "Not ranked: polling" in verdict(optc, tags, f"{POLLING},random-select", "--loss", 0.1)


def test_the_hosts_time_counts_in_the_total(optc, tags, tmp_path):
    slow = edited(tmp_path / "mine.py", DRAW, f"{DRAW}; __import__('time').sleep(0.2)")
    shown = optc("compare", tags, "--protocol", f"{slow},random-select", "-c", 1).out
    assert "planning: random-select.\nLeast air time: polling." in shown


def test_the_table_and_the_csv_count_tags_read_and_wrong(optc, tags, tmp_path):
    liar = edited(tmp_path / "mine.py", "(epc, reply)", "(epc, reply, lambda _: 'DEADBEEF')")
    run = optc("compare", tags, "--protocol", f"{liar},opt-s", "--csv", out := tmp_path / "out.csv")
    assert run.status == 1
    assert re.search(r"tags read +wrong.*\n.* 0 of 10 +10 .*\n.* 10 of 10 +0 ", run.out)
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(row["tags_correct"], row["tags_wrong"], row["left_out"]) for row in rows] == [
        ("0", "10", "recorded 10 wrong values"),
        ("10", "0", ""),
    ]


def test_one_file_may_be_compared_with_itself_under_other_parameters(optc, tags):
    names = f"{SLOTTED},{SLOTTED}:load=0.5, opt-s"
    results = optc("compare", tags, "--protocol", names, "--json").objects
    assert [each["protocol"] for each in results] == ["slotted", "slotted:load=0.5", "opt-s"]
    protocol = runpy.run_path(SLOTTED)["PROTOCOL"]
    rows = api.compare(tags, protocols=[protocol, protocol.with_parameters(load=2)])
    assert [(row.protocol, row.left_out) for row in rows] == [
        ("slotted", None),
        ("slotted:load=2.0", None),
    ]


def test_a_warning_of_any_survey_is_shown_once(optc, tags):
    arguments = "--protocol", "opt-c,first-come", "-c", 1, "--missing", 0.6, "--repeat", 20
    run = optc("compare", tags, *arguments, "--seed", 3, "--json")
    unheard = ["no tag was heard" in str(result["warnings"]) for result in run.objects[:20]]
    assert not unheard[0]
    assert sum(unheard) > 1
    assert run.err.count("no tag was heard") == 1
    assert "first-come: first-come" not in run.err
