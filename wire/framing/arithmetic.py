"""A binary arithmetic coder in 32-bit integers, after Witten, Neal and Cleary (1987).

The coders on PyPI emit whole bytes or words, which would charge ACS for padding.
"""

from collections.abc import Iterable

from construct import StreamError

CERTAIN = 1 << 16  # A chance is a whole number above 0 and below this.

_WIDTH = 32
_HALF, _QUARTER = 1 << _WIDTH - 1, 1 << _WIDTH - 2
# The last two bits name a quarter that lies inside the final interval, so the code is read
# correctly whatever follows it.
_CLOSING_BITS = 2


class _Interval:
    """The arithmetic coder's current range, which narrows with each bit that is coded.

    It runs from `low` up to but not including `high`. Both are integers that stand for fractions
    of 2**32.
    """

    def __init__(self) -> None:
        self.low, self.high = 0, 1 << _WIDTH

    def split(self, chance_of_one: int) -> int:
        """Return the point that divides the interval: fractions from it upwards stand for a 1."""
        return self.high - (self.high - self.low) * chance_of_one // CERTAIN

    def zoom(self) -> int | None:
        """Double the interval if it fits in the lower, upper or middle half of the range.

        Return where that half starts, or None if the interval fits in none of them.
        """
        if self.high <= _HALF:
            start = 0
        elif self.low >= _HALF:
            start = _HALF
        elif self.low >= _QUARTER and self.high <= _HALF + _QUARTER:
            start = _QUARTER
        else:
            return None
        self.low, self.high = 2 * (self.low - start), 2 * (self.high - start)
        return start


def encode(runs: Iterable[tuple[str, int]]) -> str:
    """Compress strings of 0s and 1s, and return the binary digits of one fraction as text.

    Each run is a string, paired with the chance that any one of its symbols is a 1. The chance is a
    whole number of 65,536ths (`CERTAIN`), from 1 to 65,535, so 32,768 means one half.
    """
    interval, digits = _Interval(), []
    # This counts zooms on the middle half. Each will become the opposite of the next digit that is
    # decided.
    undecided = 0
    for symbols, chance_of_one in runs:
        for symbol in symbols:
            if symbol == "1":
                interval.low = interval.split(chance_of_one)
            else:
                interval.high = interval.split(chance_of_one)
            while (start := interval.zoom()) is not None:
                if start == _QUARTER:
                    undecided += 1
                else:
                    digits.append("1" + "0" * undecided if start else "0" + "1" * undecided)
                    undecided = 0
    digits.append("10" + "0" * undecided if interval.low >= _QUARTER else "01" + "1" * undecided)
    return "".join(digits)


class Decoder:
    """Reads back, one at a time, the symbols that `encode` compressed."""

    def __init__(self, digits: str) -> None:
        self._interval = _Interval()
        self._fraction = int(digits[:_WIDTH].ljust(_WIDTH, "0"), 2)
        # Each zoom takes one more digit, and a code of this length can have made only this many.
        self._rest = iter((digits + "0" * _WIDTH)[_WIDTH : _WIDTH + len(digits) - _CLOSING_BITS])

    def read(self, chance_of_one: int) -> str:
        """Return the next symbol. The chance must be the one that `encode` was given for it."""
        interval = self._interval
        split = interval.split(chance_of_one)
        if self._fraction >= split:
            symbol, interval.low = "1", split
        else:
            symbol, interval.high = "0", split
        while (start := interval.zoom()) is not None:
            digit = next(self._rest, None)
            if digit is None:
                raise StreamError("the arithmetic code ends before all its symbols are read")
            self._fraction = 2 * (self._fraction - start) + (digit == "1")
        return symbol
