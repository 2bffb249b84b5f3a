"""Intervals and alarms: against printed tables, worked sums, and seeded simulation."""

from dataclasses import astuple

import pytest

from reader.estimates.readings.summary import answers_for, summarise
from reader.estimates.student import student_t
from tools.benchmark.intervals.readings import SHAPES, coverage, false_alarms, shifts_told

FRIDGE, FINE = SHAPES["normal, 4.0 ± 0.4"], SHAPES["normal, 4.0 ± 4"]


@pytest.mark.parametrize(
    ("freedom", "confidence", "printed"),
    [
        (1, 0.95, 12.706),
        (4, 0.95, 2.776),
        (120, 0.95, 1.98),
        (1000, 0.95, 1.962),
        (10, 0.999, 4.587),
        (120, 0.999, 3.373),
    ],
)
def test_students_t(freedom, confidence, printed):
    assert student_t(freedom, confidence) == printed


def test_a_worked_interval():
    # s = 1.5811, so 2.776 * 1.5811 / sqrt(5) * sqrt(1 - 5/20) = 1.6999.
    found = summarise([1, 2, 3, 4, 5], 1, 20)
    assert astuple(found) == pytest.approx((5, 3, 1.3001, 4.6999, 1, 5), abs=1e-4)
    assert astuple(summarise([1, 2, 3], 1, 3)) == (3, 2, 2, 2, 1, 3)
    assert astuple(summarise([7], 1, 20)) == (1, 7, None, None, 7, 7)
    assert summarise([4, 4], 0.1, 20).high > 4.2
    # Cochran's n0 / (1 + n0 / N), with n0 = (2 / 0.2) ** 2.
    assert answers_for(0.2, 2, 400) == 80


@pytest.mark.parametrize(("size", "c"), [(5, 2), (5, 4), (200, 2), (60, 50), (5000, 5)])
@pytest.mark.parametrize("shape", [FRIDGE, FINE])
def test_the_interval_holds(shape, size, c):
    assert 0.93 <= coverage(shape, size, c, 1500)[0] < 0.99


@pytest.mark.parametrize("c", [2, 5])
def test_a_margin_keeps_the_coverage(c):
    assert coverage(FRIDGE, 300, c, 1000, margin=0.2)[0] >= 0.93


def test_alarms():
    assert false_alarms(FRIDGE, 200) < 1 / 500
    assert shifts_told(FRIDGE, 5, 300) > 0.99
    assert shifts_told(FRIDGE, 1, 300, c=8) > 0.97
