from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from reader.estimates.missing_rate import MissingRate, Stratum
from tests.shelves import tag_list
from tools.api import Shelf, SurveyOptions, TagList, sample
from tools.benchmark.intervals.missing_rate import LOSSES, SAMPLE_SIZES, SHELVES, coverage


@pytest.mark.parametrize("c", SAMPLE_SIZES)
@pytest.mark.parametrize("shelf", ["2,000 and 100 x 5", "mixed"])
def test_the_interval_covers_even_and_clustered_losses(shelf, c):
    for name in ("even, 10%", "10% of the largest", "whole categories", "uneven"):
        assert coverage(SHELVES[shelf], LOSSES[name], c, surveys=300).weighted >= 0.93, name


@pytest.mark.parametrize("c", [1, 2, 3, 5, 8, 13, 21, 34, 50])
def test_exact_coverage_for_every_loss_in_one_large_category(c):
    rates = [MissingRate.of_shelf([Stratum(400, c, n), Stratum(100, 100, 7)]) for n in range(c + 1)]
    lows, highs = np.array([(rate.low, rate.high) for rate in rates]).T
    gone = np.arange(401)[:, None]
    truth = (gone + 7) / 500
    chances = stats.hypergeom.pmf(np.arange(c + 1), 400, gone, c)
    assert (chances * ((lows <= truth) & (truth <= highs))).sum(axis=1).min() >= 0.93


@pytest.mark.parametrize(("silent", "asked"), [(0, 10), (3, 20), (25, 50), (8, 8)])
def test_an_endless_category_has_wilsons_interval_with_continuity(silent, asked):
    rate = MissingRate.of_shelf([Stratum(10**9, asked, silent)])
    expected = stats.binomtest(silent, asked).proportion_ci(method="wilsoncc")
    assert (rate.low, rate.high) == pytest.approx(tuple(expected), abs=1e-6)


def test_a_shelf_that_is_asked_whole_leaves_no_doubt():
    rate = MissingRate.of_shelf([Stratum(5, 5, 1), Stratum(15, 15, 4)])
    assert (rate.low, rate.estimate, rate.high) == (0.25, 0.25, 0.25)


def test_a_category_that_was_not_asked_may_be_all_there_or_all_gone():
    rate = MissingRate.of_shelf([Stratum(10, 10, 5), Stratum(10, 0, 0)])
    assert (rate.low, rate.estimate, rate.high) == (0.25, 0.5, 0.75)


def test_a_large_category_counts_by_its_size():
    listed = tag_list(2000, *[5] * 100)
    large, *small = listed.categories
    field = TagList.of(replace(large, epcs=large.epcs[::2]), *small)
    result = sample(listed, SurveyOptions(protocol="opt-s", c=50), seed=1, shelf=Shelf(field=field))
    rate, silent = result.missing_rate, sum(not t.answered for t in result.categories[0].sampled)
    assert (rate.silent, rate.asked) == (silent, 550)
    assert rate.estimate == pytest.approx(0.8 * silent / 50)
    assert 0.2 < rate.low < 0.4 < rate.high < 0.6


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"protocol": "opt-c-impl"}, "same chance"),
        ({"protocol": "dts"}, "same chance"),
        ({"protocol": "first-come"}, "only the tags that are there"),
        ({"protocol": "select-uniform", "first_answer": True}, "--first-answer left"),
    ],
)
def test_a_sample_that_supports_no_estimate_says_why(options, why):
    result = sample(tag_list(40, 40), SurveyOptions(**options), seed=1, shelf=Shelf(missing=0.2))
    assert result.missing_rate is None
    assert any(why in warning for warning in result.warnings)
