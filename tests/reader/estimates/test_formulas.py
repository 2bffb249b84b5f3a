import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest, hypergeom

from reader.estimates import bounds
from reader.estimates.sample_size import sample_size, success_probability
from reader.result import MissingRate
from wire.errors import InputError


@pytest.mark.parametrize(
    ("success", "missing_rate", "c"),
    [(0.99, 0.9, 44), (0.99, 0.1, 2), (0.999, 0.1, 3), (0.75, 0.5, 2), (0.5, 0, 1), (0.01, 0.5, 1)],
)
def test_the_simple_form(success, missing_rate, c):
    assert sample_size(success, missing_rate) == c
    assert success_probability(c, missing_rate) == pytest.approx(1 - missing_rate**c)


@given(st.integers(1, 5), st.integers(1, 99), st.sampled_from([0.5, 0.9, 0.99, 0.9999]))
def test_the_exact_form_is_the_smallest_hypergeometric_c(hundreds, percent, success):
    tags, missing = 100 * hundreds, percent * hundreds
    c = sample_size(success, percent / 100, tags)

    def chance(drawn):
        return 1 - hypergeom.pmf(drawn, tags, missing, drawn)

    assert chance(c - 1) < success + 1e-12
    assert chance(c) > success - 1e-12
    assert success_probability(c, percent / 100, tags) == pytest.approx(chance(c))


def test_certainty_takes_one_more_than_are_missing():
    assert sample_size(1, 0.3, 1000) == 301
    assert sample_size(0.99, 0.9, 2) == 2


@pytest.mark.parametrize(
    "arguments", [(1, 0.5), (0, 0.5), (0.9, 1), (0.9, -1), (math.nan, 0.5), (0.9, 0.5, 0)]
)
def test_impossible_wishes_are_refused(arguments):
    with pytest.raises(InputError):
        sample_size(*arguments)


@pytest.mark.parametrize(("silent", "asked"), [(0, 5), (5, 5), (3, 10), (700, 2380)])
def test_the_missing_rate_has_wilsons_interval(silent, asked):
    rate = MissingRate.of(silent, asked)
    interval = binomtest(silent, asked).proportion_ci(method="wilson")
    assert (rate.low, rate.estimate, rate.high) == pytest.approx(
        (interval.low, silent / asked, interval.high)
    )


def test_the_bounds():
    assert bounds.exact_lower_bound(4, 2) == pytest.approx(math.log2(4**4 * 2 / (24 * 2**2)))
    assert bounds.exact_lower_bound(3, 3) == pytest.approx(math.log2(27 / 6))
    assert bounds.exact_lower_bound(10**6, 50) == pytest.approx(bounds.lower_bound(50), rel=1e-4)
    assert bounds.paper_formula(64, 4) == pytest.approx(4 + 2 + 4 * math.e)
