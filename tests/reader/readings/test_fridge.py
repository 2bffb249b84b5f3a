"""Readings from the list to the report."""

import csv
import json
import random
from dataclasses import replace
from statistics import fmean

import pytest

from reader.jobs.watching.changes import Tracker
from reader.jobs.watching.snapshot import Snapshot
from tests.boards import PATIENT, cpython_board
from tests.llrp_rig import link, served
from tools.api import (
    InputError,
    LinkOptions,
    Shelf,
    SurveyOptions,
    audit,
    generate,
    provision,
    report,
    sample,
    surveys,
    watch,
    write_tag_list,
)
from tools.jobs.report.history import Means, Sample
from tools.shelf.stocking import make_field

OPTIONS = SurveyOptions(fields="lot:u4,temp:i12*0.1", reading="temp=2..8")


def fridge(*deviations, size=40, mean=4.0, lot=1):
    """The list, and each tag's temperature."""
    listed, rng = generate(len(deviations), size, kind="sgtin", seed=1), random.Random(1)
    pairs = zip(listed.categories, deviations, strict=True)
    tenths = {epc: round(10 * rng.gauss(mean, sd)) for c, sd in pairs for epc in c.epcs}
    infos = {epc: f"{lot:X}{n % 4096:03X}" for epc, n in tenths.items()}
    return replace(listed, infos=infos), {epc: n / 10 for epc, n in tenths.items()}


LISTED, TEMPS = fridge(0.05, 0.5)


def test_readings_are_summed_up_and_are_no_disagreement():
    result = sample(LISTED, OPTIONS, seed=1)
    for category in result.to_json()["categories"]:
        values = [TEMPS[tag["epc"]] for tag in category["sampled"]]
        temp = category["readings"]["temp"]
        assert list(temp) == ["count", "mean", "low", "high", "min", "max"]
        assert (temp["count"], temp["min"], temp["max"]) == (5, min(values), max(values))
        assert temp["low"] < temp["mean"] == pytest.approx(fmean(values))
        assert category["consistent"]
    with pytest.raises(InputError, match="has readings"):
        audit(LISTED, expect=result)


def test_a_category_of_one_tag_meets_any_margin():
    listed, _ = fridge(0.5, size=1)
    assert not sample(listed, replace(OPTIONS, margin="temp=0.1"), seed=1).warnings


def test_a_mean_is_shown_to_about_a_tenth_of_a_step():
    options = SurveyOptions(fields="temp:i16*0.0625", reading="temp")
    (spec,) = sample(LISTED, options, seed=1).reading_specs
    assert (spec.shown(2.0625), spec.shown(2.98190, finer=True)) == ("2.0625", "2.982")


def test_other_fields_can_still_disagree():
    infos = {epc: "2" + info[1:] for epc, info in list(LISTED.infos.items())[:20]}
    result = sample(replace(LISTED, infos=LISTED.infos | infos), replace(OPTIONS, c=40), seed=1)
    assert [[n for _, n in each.votes] for each in result.categories] == [[20, 20], [40]]
    assert "lot 2 on 20 tags" in report(result)


@pytest.mark.parametrize(
    "changes",
    [{"c": 1}, {"first_answer": True}, {"protocol": "select-stride"}, {"protocol": "first-come"}],
)
def test_samples_that_support_no_interval(changes):
    result = sample(LISTED, replace(OPTIONS, **changes), seed=1)
    for category in result.categories:
        assert category.readings["temp"].mean is not None
        assert category.readings["temp"].low is category.readings["temp"].high is None
    assert ("no interval" in "".join(result.warnings)) == ("c" not in changes)


def test_reading_every_tag_in_reach_is_exact():
    result = sample(LISTED, replace(OPTIONS, protocol="read-all"), shelf=Shelf(missing=0.2), seed=1)
    temp = result.categories[1].readings["temp"]
    assert temp.low == temp.mean == temp.high


def assert_margin(result, margin):
    steady, varied = (each.readings["temp"] for each in result.categories)
    assert steady.count <= 5 < varied.count
    assert varied.high - varied.mean <= margin + 1e-9
    assert not [warning for warning in result.warnings if "margin" in warning]
    drawn = result.categories[1].sampled
    assert varied.mean == pytest.approx(fmean(TEMPS[tag.epc] for tag in drawn if tag.answered))


MARGIN = replace(OPTIONS, margin="temp=0.2")


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "tps", "select-uniform", "random-select"])
def test_a_margin_draws_only_where_the_spread_calls_for_it(protocol):
    options = replace(MARGIN, protocol=protocol)
    for result in surveys(LISTED, options, repeat=2, shelf=Shelf(missing=0.1), seed=3):
        assert_margin(result, 0.2)
        assert (result.score.wrong, result.score.answered) == (0, result.score.present)


def test_a_margin_on_a_reader_a_board_and_a_panel():
    with served(make_field(LISTED, Shelf(), 1), "r420") as reader:
        assert_margin(sample(LISTED, MARGIN, link=link(reader.url), seed=1), 0.2)
    with cpython_board() as url:
        board = LinkOptions(urls=(url,), timeout=PATIENT)
        assert_margin(sample(LISTED, MARGIN, link=board, seed=1), 0.2)
    shelf = Shelf(user_words=4)
    dealt = provision(LISTED, confirm=lambda _: True, panels=1, shelf=shelf, seed=1).tag_list
    assert_margin(sample(dealt, replace(MARGIN, protocol="panel"), seed=1), 0.2)


def test_a_margin_that_cannot_be_met_is_a_warning():
    pair, _ = fridge(0.4, size=2)
    one_has_none = replace(pair, infos={pair.epcs[0]: "1028", pair.epcs[1]: "0000" * 2})
    options = replace(MARGIN, fields="skip:16,temp:i16*0.1")
    warnings = sample(one_has_none, options, seed=1).warnings
    assert "too few tags answered for --margin temp=0.2" in warnings[-1]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fields": None}, "needs --fields"),
        ({"fields": "temp:date"}, "no number"),
        ({"reading": "tmp"}, "no field 'tmp'"),
        ({"reading": ["temp", "TEMP"]}, "twice"),
        ({"reading": "temp=8..2"}, "lower limit"),
        ({"reading": "temp=2-8"}, "LOW..HIGH"),
        ({"reading": "temp=a..b"}, "no number"),
        ({"margin": "temp=0"}, "above 0"),
        ({"margin": {"temp": 1}}, "takes text"),
        ({"margin": "temp=1", "first_answer": True}, "--first-answer"),
        ({"margin": "temp=1", "protocol": "dts"}, "uniform"),
        ({"fields": "a:u16,temp:u16", "info_words": 1, "protocol": "dts"}, "ends before"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(InputError, match=cause):
        sample(LISTED, replace(OPTIONS, **changes))


def test_the_command(optc, tmp_path):
    frozen, temps = fridge(0.5, size=5, mean=-18)
    with (path := tmp_path / "frozen.csv").open("w") as stream:
        write_tag_list(stream, frozen)
    command = "sample", str(path), "--fields", OPTIONS.fields, "--csv", str(tmp_path / "out.csv")
    assert optc(*command, "--reading", f"temp=..{max(temps.values())}")[0] == 0
    status, printed, _ = optc(*command, "--reading", f"temp=-30..{max(temps.values()) - 0.05:.2f}")
    assert (status, "disagree" in printed) == (1, False)
    assert "Outside the limits (1)" in printed
    assert max(temps, key=temps.get) in printed
    assert f"{fmean(temps.values()):.2f}" in printed
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as stream:
        means = [float(row["temp.mean"]) for row in csv.DictReader(stream)]
    assert means == pytest.approx([fmean(temps.values())] * 5)


def test_a_watch_tells_of_a_move_and_a_limit_and_nothing_else(tmp_path):
    def kinds(repeat, **changes):
        listed, _ = fridge(0.4, **changes)
        steps = watch(listed, OPTIONS, every=0, repeat=repeat, log=tmp_path / "log", seed=1)
        return [change.kind for step in steps for change in step.changes]

    assert kinds(20) == []
    assert kinds(2, mean=5.2) == ["mean"]
    assert kinds(10, mean=10) == ["mean", "limit"]
    assert kinds(3) == ["mean", "within"]
    assert kinds(3, lot=2) == ["value"]
    page = report(tmp_path / "log")
    assert page.count('class="limit"') == 3  # both in the latest survey's plot, and each over time
    assert "the mean temp has moved from" in page


def test_one_warm_tag_is_told_once_though_most_draws_miss_it():
    listed, _ = fridge(0.4, size=20)
    warm, tracker, told = (
        replace(listed, infos=listed.infos | {listed.epcs[0]: "1055"}),
        Tracker(),
        [],
    )
    for each in (warm, listed):
        for result in surveys(each, OPTIONS, repeat=20, seed=1):
            told += [change.kind for change in tracker.update(Snapshot.of(result.to_json()))]
    assert told == ["limit", "within"]


def test_a_report_sums_up_results_that_were_taken_without_it():
    plain, summed = (sample(LISTED, o, seed=1) for o in (SurveyOptions(), OPTIONS))
    page = report(plain, fields=OPTIONS.fields, reading="temp=2..3")
    temp = summed.categories[1].readings["temp"]
    assert f"{temp.mean:.2f} ± {temp.high - temp.mean:.2f}" in page
    assert "outside limits" in page
    assert "Reading: temp" not in report(summed, fields="x:u16")


@pytest.mark.parametrize("damage", [{"mean": None}, {"high": "4"}, {"min": float("nan")}])
def test_a_damaged_summary_is_refused(damage):
    stored = json.loads(json.dumps(sample(LISTED, OPTIONS, seed=1).to_json()))
    stored["categories"][0]["readings"]["temp"] |= damage
    with pytest.raises(InputError, match="readings"):
        Snapshot.of(stored)


def test_a_long_log_keeps_its_extremes_in_few_points():
    means = Means()
    for survey in range(5000):
        means.add(Sample(survey, 4, 3, 9 if survey == 1234 else 5))
    assert len(means.samples) <= 256
    assert [s.survey <= 1234 < s.survey + means.stride for s in means.samples if s.high == 9] == [
        True
    ]
