import pytest
from scipy.stats import hypergeom

from reader.estimates.present import present_interval


@pytest.mark.parametrize(("size", "asked"), [(1, 1), (8, 1), (20, 5), (80, 5), (80, 40), (300, 25)])
def test_the_interval_holds_every_true_number_at_least_95_times_in_100(size, asked):
    intervals = [present_interval(size, asked, heard, asked - heard) for heard in range(asked + 1)]
    for truth in range(size + 1):
        holding = [heard for heard, each in enumerate(intervals) if each[0] <= truth <= each[1]]
        assert hypergeom.pmf(holding, size, truth, asked).sum() >= 0.95


def test_the_ends_are_no_wider_than_scipys_tails_allow():
    low, high = present_interval(80, 5, 2, 3)
    assert hypergeom.sf(1, 80, low - 1, 5) <= 0.025 < hypergeom.sf(1, 80, low, 5)
    assert hypergeom.cdf(2, 80, high + 1, 5) <= 0.025 < hypergeom.cdf(2, 80, high, 5)


def test_it_is_exact_where_every_tag_was_asked_and_none_is_in_doubt():
    assert present_interval(12, 12, 7, 5) == (7, 7)
    assert present_interval(12, 12, 7, 3) == (7, 9)
    assert present_interval(12, 0, 0, 0) == (0, 12)
