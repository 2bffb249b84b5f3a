"""A binary arithmetic coder in 32-bit integers, after Witten, Neal and Cleary (1987).

The coders on PyPI emit whole bytes or words, which would charge ACS for padding.
"""

from collections.abc import Iterable

from construct import StreamError

CERTAIN = 1 << 16  # a chance is a whole number above 0 and below this

_WIDTH = 32
_HALF, _QUARTER = 1 << _WIDTH - 1, 1 << _WIDTH - 2
_CLOSING_BITS = 2  # name a quarter that lies inside the last interval, whatever follows them


class _Interval:
    """The fractions that are still possible, from `low` up to but not including `high`."""

    def __init__(self) -> None:
        self.low, self.high = 0, 1 << _WIDTH

    def split(self, chance_of_one: int) -> int:
        """Fractions from here up stand for a one."""
        return self.high - (self.high - self.low) * chance_of_one // CERTAIN

    def zoom(self) -> int | None:
        """If the interval fits the lower, upper or middle half, magnify it and say where it was."""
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
    """One binary fraction for several strings of 0s and 1s, each with its chance of a one."""
    interval, digits = _Interval(), []
    undecided = 0  # zooms on the middle half: each is the opposite of the next decided digit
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
    """Gives back the symbols one by one, when told the chances that `encode` was told."""

    def __init__(self, digits: str) -> None:
        self._interval = _Interval()
        self._fraction = int(digits[:_WIDTH].ljust(_WIDTH, "0"), 2)
        # A digit for each zoom that a code of this length can have made.
        self._rest = iter((digits + "0" * _WIDTH)[_WIDTH : _WIDTH + len(digits) - _CLOSING_BITS])

    def read(self, chance_of_one: int) -> str:
        interval = self._interval
        split = interval.split(chance_of_one)
        if self._fraction >= split:
            symbol, interval.low = "1", split
        else:
            symbol, interval.high = "0", split
        while (start := interval.zoom()) is not None:
            digit = next(self._rest, None)
            if digit is None:
                raise StreamError("the fraction ends too soon")
            self._fraction = 2 * (self._fraction - start) + (digit == "1")
        return symbol
