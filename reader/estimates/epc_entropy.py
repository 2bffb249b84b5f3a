"""How random a list's EPCs are, four bits at a time (the paper's section 4.1)."""

import math
from collections import Counter
from collections.abc import Iterable

from wire.limits import EPC_BITS

_NIBBLES = EPC_BITS // 4
_TAIL_NIBBLES = 4
# The paper's tags fall short of 4 bits by under 0.1. A large list may do so by this much.
_TOLERATED_BITS = 0.25
# Chi-square with 15 degrees of freedom passes this once in 100,000 times.
_CHANCE_G = 50.5


def nibble_entropy(epcs: Iterable[str]) -> tuple[float, ...]:
    """The empirical entropy, from 0 to 4 bits, of each hex digit of the EPCs.

    EPCs of different lengths are lined up at their ends, where serial numbers are, and a digit
    counts only the EPCs that reach it.
    """
    listed = list(epcs)
    width = max(map(len, listed), default=_NIBBLES)
    digits = "".join(epc.rjust(width) for epc in listed).upper()
    return tuple(_entropy(digits[place::width].replace(" ", "")) for place in range(width))


def tail_is_random(epcs: Iterable[str]) -> bool:
    """False when the last 16 bits are further from random than the list's size explains."""
    tails = [epc[-_TAIL_NIBBLES:].upper() for epc in epcs]
    if not tails:
        return True
    # A few random digits never look even, so allow what a G-test would put down to chance.
    allowed_bits = max(_TOLERATED_BITS, _CHANCE_G / (2 * math.log(2) * len(tails)))
    digits = "".join(tails)
    if any(4 - _entropy(digits[i::_TAIL_NIBBLES]) > allowed_bits for i in range(_TAIL_NIBBLES)):
        return False
    # Digits that are even one by one may still move together, as in 1111, 2222, 3333.
    values = 1 << 4 * _TAIL_NIBBLES
    expected = values * -math.expm1(-len(tails) / values)
    return expected - len(set(tails)) <= max(1.5, expected / 4)


def _entropy(digits: str) -> float:
    total = len(digits)
    return math.fsum(n / total * math.log2(total / n) for n in Counter(digits).values())
