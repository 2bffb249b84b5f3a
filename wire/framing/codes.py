"""The variable-length codes that frames use for numbers and bit strings.

Each code is a layout for the construct library, whose streams hold each bit in a byte of its own.
"""

from abc import ABC, abstractmethod
from typing import IO, Any

from construct import BitsInteger, Construct, RangeError, stream_read

from wire.bits import binary
from wire.errors import described

MAX_EBV_BLOCKS = 10  # the standard sets no limit; 70 bits is past any memory

_TO_STREAM = bytes.maketrans(b"01", b"\0\1")
_TO_TEXT = bytes.maketrans(b"\0\1", b"01")


class Code(Construct, ABC):  # type: ignore[misc]
    """A construct layout that a subclass defines with two methods, `digits` and `read`."""

    @abstractmethod
    def digits(self, value: Any) -> str:
        """Encode a value as text of 0s and 1s."""

    @abstractmethod
    def read(self, stream: IO[bytes]) -> Any:
        """Decode the next value from the stream."""

    def _parse(self, stream: IO[bytes], context: object, path: str) -> Any:
        return self.read(stream)

    def _build(self, value: Any, stream: IO[bytes], context: object, path: str) -> Any:
        stream.write(self.digits(value).encode().translate(_TO_STREAM))
        return value


def plain_width(layout: Construct) -> int:
    """Return the width in bits of a layout that is a plain unsigned number, and otherwise 0."""
    return int(layout.length) if type(layout) is BitsInteger else 0


def digits_of(layout: Construct, value: Any) -> str:
    """Encode a value by any layout, as text of 0s and 1s."""
    if isinstance(layout, Code):
        return layout.digits(value)
    if width := plain_width(layout):
        # Far quicker than construct's streams, and its error is one that a user can read.
        return binary(within(value, 0, (1 << width) - 1), width)
    return bytes(layout.build(value)).translate(_TO_TEXT).decode()


def read_digits(stream: IO[bytes], count: int) -> str:
    """Read the next `count` bits as text of 0s and 1s."""
    return bytes(stream_read(stream, count, "")).translate(_TO_TEXT).decode()


def read_number(stream: IO[bytes], width: int) -> int:
    """Read the next `width` bits as an unsigned number."""
    return int(read_digits(stream, width) or "0", 2)


def count_until(stream: IO[bytes], stop: str, most: int) -> int:
    """Read up to and including the next `stop` bit, and return how many bits came before it."""
    for count in range(most + 1):
        if read_digits(stream, 1) == stop:
            return count
    raise RangeError("a number is too large")


def within(value: int, least: int, most: int) -> int:
    """Return `value`, or raise RangeError unless it is a whole number from `least` to `most`."""
    if not isinstance(value, int):
        raise RangeError(f"must be a whole number from {least} to {most}, not {described(value)}")
    if not least <= value <= most:
        raise RangeError(f"{value!r} is outside {least}..{most}")
    return value


_ONE_BLOCK = [binary(value, 8) for value in range(0x80)]


class Ebv(Code):
    """Gen2's extensible bit vector (Annex A), which writes a number in blocks of eight bits.

    The first bit of a block says whether another block follows, and the other seven hold the value.
    """

    def __init__(self, least: int = 0, most: int = (1 << 7 * MAX_EBV_BLOCKS) - 1) -> None:
        super().__init__()
        self._range = least, most

    def digits(self, value: int) -> str:
        if within(value, *self._range) < len(_ONE_BLOCK):
            return _ONE_BLOCK[value]
        blocks = (value.bit_length() + 6) // 7
        return "".join(
            binary(bool(block) << 7 | value >> 7 * block & 0x7F, 8)
            for block in reversed(range(blocks))
        )

    def read(self, stream: IO[bytes]) -> int:
        value = 0
        for _ in range(MAX_EBV_BLOCKS):
            block = read_number(stream, 8)
            value = value << 7 | block & 0x7F
            if block < 0x80:
                return within(value, *self._range)
        raise RangeError(f"an EBV has more than {MAX_EBV_BLOCKS} blocks")


class Gamma(Code):
    """The Elias gamma code, which is shortest for small numbers.

    It writes `value - least + 1` in binary, after one zero for each binary digit but the first.
    """

    def __init__(self, least: int, most: int) -> None:
        super().__init__()
        self._least, self._most = least, most

    def digits(self, value: int) -> str:
        number = within(value, self._least, self._most) - self._least + 1
        return binary(number, 2 * number.bit_length() - 1)

    def read(self, stream: IO[bytes]) -> int:
        width = count_until(stream, "1", self._most.bit_length())
        number = 1 << width | read_number(stream, width)
        return within(number + self._least - 1, self._least, self._most)


class Rice(Code):
    """The Rice code: `value >> parameter` ones, then a zero, then the low `parameter` bits."""

    def __init__(self, parameter: int, most: int) -> None:
        super().__init__()
        self.parameter, self._most = parameter, most

    def digits(self, value: int) -> str:
        high, low = divmod(within(value, 0, self._most), 1 << self.parameter)
        return "1" * high + "0" + binary(low, self.parameter)

    def read(self, stream: IO[bytes]) -> int:
        high = count_until(stream, "0", self._most >> self.parameter)
        return high << self.parameter | read_number(stream, self.parameter)


class CountedBits(Code):
    """A string of 0s and 1s that is sent after its length."""

    def __init__(self, length: Construct) -> None:
        super().__init__()
        self.length = length

    def digits(self, value: str) -> str:
        if not isinstance(value, str) or value.strip("01"):
            raise RangeError("must be a string of 0s and 1s")
        return digits_of(self.length, len(value)) + value

    def read(self, stream: IO[bytes]) -> str:
        return read_digits(stream, self.length.parse_stream(stream))
