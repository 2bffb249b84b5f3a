import pytest
from scipy.stats import hypergeom

from reader.estimates.present import Present


@pytest.mark.parametrize(("size", "asked"), [(1, 1), (8, 1), (20, 5), (80, 5), (80, 40), (300, 25)])
def test_the_interval_holds_every_true_number_at_least_95_times_in_100(size, asked):
    intervals = [Present.of(size, asked, heard) for heard in range(asked + 1)]
    for truth in range(size + 1):
        holding = [heard for heard, each in enumerate(intervals) if each.low <= truth <= each.high]
        assert hypergeom.pmf(holding, size, truth, asked).sum() >= 0.95


def test_the_ends_are_no_wider_than_scipys_tails_allow():
    found = Present.of(80, 5, 2)
    assert hypergeom.sf(1, 80, found.low - 1, 5) <= 0.025 < hypergeom.sf(1, 80, found.low, 5)
    assert hypergeom.cdf(2, 80, found.high + 1, 5) <= 0.025 < hypergeom.cdf(2, 80, found.high, 5)


def test_it_is_exact_where_every_tag_was_asked_and_none_is_in_doubt():
    assert Present.of(12, 12, 7) == Present(7, 7, 7)
    assert Present.of(12, 12, 7, doubtful=2) == Present(7, 7, 9)
    assert Present.of(12, 0, 0) == Present(12, 0, 12)
