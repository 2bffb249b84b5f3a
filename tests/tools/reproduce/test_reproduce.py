import csv
import sys
from math import comb, e, log2

import numpy as np
import pytest
from scipy import stats

from reader.options import SurveyOptions
from tests.shelves import tag_list
from tools.jobs.surveys import sample
from tools.reproduce import experiments, findings, report, run
from tools.reproduce.experiments import (
    AS_IT_IS,
    MOD_N,
    SCALED,
    seed_points,
    seeds_tested,
    success_points,
    window,
)
from tools.reproduce.findings import ratio
from tools.reproduce.results import Finding, Measure, Point, Reproduction, line
from tools.reproduce.scenarios import FULL, QUICK, Scenario, ScenarioSetting
from tools.shelf.options import Shelf
from tools.sweeps.estimates import Estimate
from tools.sweeps.workers import Workers
from wire.errors import OptcError

SECONDS_A_BIT = 3897.5e-6 / 96
PLOTS = ("headline", "time-sampling-bits", "time-all-bits", "seeds", "real-scenarios", "success")


def measured(function, setting, *arguments, **options):
    """One setting's estimates, by series and measure."""
    scenario = Scenario("test", "c", (setting,))
    points = function(scenario, setting, *arguments, np.random.default_rng(1), **options)
    return {(point.series, point.measure): point.estimate for point in points}


def words_of(epcs):
    return np.array([[epc >> at & 0xFFFFFFFF for epc in epcs] for at in (64, 32, 0)], np.uint32)


def test_a_quick_run_writes_plots_tables_and_a_verdict_on_each_claim(optc, tmp_path):
    folder = tmp_path / "new" / "folder"
    done = optc("reproduce", "--quick", "--seed", 1, "--jobs", 1, "--out", folder, "--json")
    assert (done.status, done.err) == (0, "")
    (result,) = done.objects
    assert (result["seed"], result["quick"]) == (1, True)
    judged = [row for row in result["findings"] if row["agrees"]]
    assert {row["claim"] for row in judged} >= {"1.88", "2.1 to 2.6", "under 1.15", "0.63", "0.57"}
    assert [row for row in result["findings"] if row["claim"]] == judged

    for name in PLOTS:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    alone = ("--figure", "success", "--out", tmp_path / "alone")
    assert optc("reproduce", "--quick", "--seed", 1, "--jobs", 1, *alone).status == 0
    assert [path.name for path in (tmp_path / "alone").glob("*.png")] == ["success.png"]
    rows = (tmp_path / "alone/points.csv").read_text().splitlines()
    whole = (folder / "points.csv").read_text().splitlines()
    assert rows[1:] == [row for row in whole if row.startswith("Success")]
    summary, points = (
        list(csv.DictReader((folder / name).read_text().splitlines()))
        for name in ("summary.csv", "points.csv")
    )
    assert [float(row["value"]) for row in summary] == [
        row["measured"]["value"] for row in result["findings"]
    ]
    assert len({row["experiment"] for row in points}) == 6 + 2 + 3 + 1
    assert all(float(row["low"]) <= float(row["value"]) <= float(row["high"]) for row in points)
    assert "`optc reproduce --quick --seed 1`" in (folder / "summary.md").read_text()


@pytest.mark.parametrize("quick", [False, True])
def test_the_table_gives_the_rule_and_the_command_that_repeats_it(
    optc, monkeypatch, tmp_path, quick
):
    rows = (
        Finding("a / b", "bits", Estimate(2, 1.9, 2.1), "1.88", "unclear"),
        Finding("most", "seeds", Estimate.exact(87)),
    )
    monkeypatch.setattr(run, "reproduce", lambda **_: Reproduction(9, quick, rows, ()))
    monkeypatch.setattr(report, "draw_plots", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    out = " ".join(optc("reproduce").out.split())
    assert "a / b bits 1.88 2.000 (1.900 to 2.100) unclear most seeds 87 Agrees: yes if" in out
    assert out.endswith("optc reproduce --quick --seed 9" if quick else "optc reproduce --seed 9")
    assert ("rough" in out) == quick
    assert (tmp_path / "reproduction" / "summary.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "absent", "complaint"),
    [
        (("-o", "file"), None, "cannot be made a folder"),
        (("--jobs", 0), None, "--jobs"),
        (("--seed", -1), None, "--seed"),
        ((), "joblib", "pip install"),
        ((), "matplotlib", "pip install"),
    ],
)
def test_trouble_is_reported_before_any_work(
    optc, monkeypatch, tmp_path, arguments, absent, complaint
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    if absent:
        monkeypatch.setitem(sys.modules, absent, None)
    done = optc("reproduce", *arguments)
    assert done.status == 2
    assert complaint in done.err


def test_results_follow_from_the_seed_whatever_the_number_of_jobs():
    tasks = list(run.tasks_of(QUICK))[::30]
    alone, shared, other = (
        run.run_tasks(tasks, seed, Workers(jobs)) for seed, jobs in ((5, 1), (5, 2), (6, 1))
    )
    assert alone == shared != other


def test_the_real_scenarios_are_the_papers():
    first, second, third = FULL.real
    assert first.settings == tuple((k, (20,), 5) for k in (2, 4, 6, 8, 10))
    assert second.settings == tuple((8, (n,), 4) for n in (10, 15, 20, 25))
    assert [setting.c for setting in third.settings] == [2, 4, 6, 8, 10]
    assert third.settings[0].every_size == [20, 30] * 4


def test_simulated_times_are_bits_at_the_papers_rate():
    found = measured(experiments.time_points, ScenarioSetting(10, (300,), 40), 3, real=False)
    assert found["lower bound", Measure.SAMPLING].value == pytest.approx(
        400 * log2(e) * SECONDS_A_BIT
    )
    f, sampling, every_bit = (
        found["opt-c", measure].value
        for measure in (Measure.VECTOR_F, Measure.SAMPLING, Measure.BEFORE_COLLECTION)
    )
    assert 400 * e * SECONDS_A_BIT * 0.95 < f < sampling < every_bit


def test_real_times_split_the_meters_air_time():
    trace = []
    options = SurveyOptions(protocol="random-select", c=5, profile="dense-m8")
    result = sample(tag_list(20, 20), options, seed=1, trace=trace.append)
    assert experiments.air_seconds(trace, lambda _: True) == pytest.approx(result.seconds.air)

    found = measured(experiments.time_points, ScenarioSetting(2, (20,), 5), 2, real=True)
    selects, inventory, whole = (
        found["random-select", measure].value
        for measure in (Measure.SELECTS, Measure.INVENTORY, Measure.WHOLE_SURVEY)
    )
    # Ten Selects of 141 bits at 20 or 40 us a bit; ten EPC replies of 128 bits at 21.3 kbit/s.
    assert 10 * 141 * 20e-6 < selects < 10 * 141 * 40e-6
    assert selects + 10 * 128 / 21_325 < inventory < whole


def test_a_survey_that_left_work_undone_is_not_timed(monkeypatch):
    monkeypatch.setattr(
        experiments, "sample", lambda *a, **k: sample(*a, **k, shelf=Shelf(missing=1))
    )
    with pytest.raises(OptcError, match="unanswered"):
        measured(experiments.time_points, ScenarioSetting(1, (5,), 1), 2, real=False)


def test_a_window_is_a_substring_of_the_epc():
    epc = 0x3034257BF7194E4ABCDE1A85
    for width in (1, 7, 10):
        for start in range(96 - width + 1):
            substring = f"{epc:096b}"[start : start + width]
            assert window(words_of([epc]), start, width).tolist() == [int(substring, 2)]


@pytest.mark.parametrize(("name", "tested"), [(AS_IT_IS, None), (MOD_N, 2), (SCALED, 3)])
def test_seeds_are_counted_up_to_the_suitable_one(name, tested):
    # c = 1 selects values up to 4. One tag of 20 has the 5-bit windows 31, 22 and 7.
    epcs = [(1 << 96) - 1] * 19 + [0b11111_10110_00111 << 81]
    assert seeds_tested(words_of(epcs), 1, name, [0, 5, 10]) == tested


def test_mean_seeds_follow_the_binomial_chance_of_a_suitable_one():
    found = measured(seed_points, ScenarioSetting(1, (1024,), 1), 600)
    suitable = stats.binom.cdf(7, 1024, 5 / 1024) - stats.binom.pmf(0, 1024, 5 / 1024)
    assert found[AS_IT_IS, Measure.MEAN_SEEDS].value == pytest.approx(1 / suitable, abs=0.06)
    assert found[AS_IT_IS, Measure.NO_SEED].value == 0


def test_measured_success_is_hypergeometric():
    found = measured(success_points, ScenarioSetting(400, (10,), 3), 0.7)
    exact = 1 - comb(7, 3) / comb(10, 3)
    share = found["70% missing", Measure.SUCCESS]
    assert share.low < exact < share.high
    assert found["70% missing", Measure.EXACT_SUCCESS].value == pytest.approx(exact)
    assert found["70% missing", Measure.SIMPLE_SUCCESS].value == pytest.approx(1 - 0.7**3)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 7, 10, 21, 50, 600, 1000, 5001])
def test_an_interval_is_students(count):
    values = np.random.default_rng(count).normal(size=count)
    estimate = Estimate.of_mean(values.tolist())
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (estimate.low, estimate.high) == pytest.approx(tuple(expected), rel=1e-3)


def test_a_ratio_is_of_each_trials_totals():
    points = tuple(
        Point("test", "c", 1, series, Measure.SAMPLING, Estimate.exact(0), trials)
        for series, trials in (("a", (1, 3)), ("a", (5, 9)), ("b", (1, 2)), ("b", (2, 1)))
    )
    top, bottom = (line(points, "test", series, Measure.SAMPLING) for series in "ab")
    assert ratio(top, bottom).value == (6 / 3 + 12 / 3) / 2


@pytest.mark.parametrize(
    ("claim", "low", "high", "verdict"),
    [
        (findings.about(2), 1.81, 2.19, "yes"),
        (findings.about(2), 2.1, 2.3, "unclear"),
        (findings.about(2), 1, 3, "unclear"),
        (findings.about(2), 2.21, 2.3, "no"),
        (findings.about(2, 3), 1.9, 3.2, "yes"),
        (findings.about(2, 3), 1.7, 1.79, "no"),
        (findings.under(6), 5, 5, "yes"),
        (findings.under(6), 6, 6, "no"),
        (findings.over(0.99), 0.98, 1, "unclear"),
    ],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(claim, low, high, verdict):
    assert claim.judge(Estimate((low + high) / 2, low, high)) == verdict
