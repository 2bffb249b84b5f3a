"""The trie's shortcuts change no cover."""

import random

import pytest

from reader.selects.trie import Trie


@pytest.mark.parametrize("digits", [(24,), (16, 24, 32)])
def test_no_cover_beats_the_lower_bound_and_earlier_searches_leave_no_mark(digits):
    chance, tight = random.Random(1), 0
    epcs = sorted({f"{chance.getrandbits(6):0{chance.choice(digits)}X}" for _ in range(40)})
    used = Trie(epcs)
    for _ in range(60):
        wanted = chance.sample([epc for epc in epcs if len(epc) == 24], chance.randint(1, 6))
        needed = len(used.cover(wanted).criteria)
        assert used.fewest_criteria(wanted) <= needed
        tight += used.fewest_criteria(wanted) == needed
        for limit in (None, 1, 3):
            assert used.cover(wanted, limit) == Trie(epcs).cover(wanted, limit)
    assert tight > 10
