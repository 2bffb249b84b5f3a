import random

import pytest
from scipy.stats import entropy

from reader.estimates.epc_entropy import nibble_entropy, tail_is_random


def epcs(values):
    return [f"{value:024X}" for value in values]


def test_each_digit_has_its_own_entropy():
    assert nibble_entropy(epcs(range(32))) == (0,) * 22 + (1, 4)
    assert nibble_entropy(epcs([0, 16, 32, 49]))[-1] == pytest.approx(entropy([3, 1], base=2))
    assert nibble_entropy([]) == (0,) * 24


@pytest.mark.parametrize("size", [0, 1, 2, 5, 20, 200, 5000])
def test_random_tails_pass_at_any_size(size):
    rng = random.Random(size)
    assert all(tail_is_random(epcs(rng.getrandbits(96) for _ in range(size))) for _ in range(20))


@pytest.mark.parametrize(
    "values",
    [
        range(20),
        range(5000),
        [n << 16 | 0x0272 for n in range(4)],
        [n << 16 | n % 16 * 0x1111 for n in range(160)],
    ],
)
def test_counters_and_repeats_do_not(values):
    assert not tail_is_random(epcs(values))


def test_epcs_of_different_lengths_are_lined_up_at_their_ends():
    assert nibble_entropy(["A000000F", "B000000E", "000D", "000C"]) == (1, 0, 0, 0, 0, 0, 0, 2)
