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
    """Measure how random each hex digit of some EPCs is.

    EPCs of different lengths are lined up at their ends, where serial numbers are. A position then
    counts only the EPCs that are long enough to have it.

    Args:
        epcs: The EPCs, in hex.

    Returns:
        The empirical entropy at each position, from left to right. It is 0 bits where every EPC has
        the same digit, and 4 bits where all sixteen digits are equally common.

    Examples:
        >>> optc.nibble_entropy(["3000", "3001", "3012", "3013"])
        (0.0, 0.0, 1.0, 2.0)
    """
    listed = list(epcs)
    width = max(map(len, listed), default=_NIBBLES)
    digits = "".join(epc.rjust(width) for epc in listed).upper()
    return tuple(_entropy(digits[place::width].replace(" ", "")) for place in range(width))


def tail_is_random(epcs: Iterable[str]) -> bool:
    """Return whether the EPCs' last 16 bits look random, allowing for the size of the list."""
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
