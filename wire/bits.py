"""Bit strings, most significant bit first and never padded to bytes."""

from bitarray import bitarray, frozenbitarray

from wire.errors import FrameError, described
from wire.limits import MAX_FRAME_BITS

Bits = frozenbitarray


def parse_bits(text: str) -> Bits:
    """Turn text of 0s and 1s into `Bits`. Spaces and underscores may group the digits.

    Raises:
        FrameError: The text is empty, holds any other character, or is longer than any frame.
    """
    if not isinstance(text, str):
        raise FrameError(f"bits are written as text of 0s and 1s, not as {described(text)}")
    digits = "".join(text.split()).replace("_", "")
    if not digits:
        raise FrameError("a frame cannot be empty")
    if stray := digits.strip("01"):
        raise FrameError(f"a frame is written in 0s and 1s, but this holds {stray[0]!r}")
    check_length(len(digits))
    return Bits(digits)


def check_length(bit_count: int) -> None:
    if bit_count > MAX_FRAME_BITS:
        raise FrameError(f"a frame of {bit_count:,} bits is past the limit of {MAX_FRAME_BITS:,}")


def from_bytes(data: bytes | bytearray, bit_count: int | None = None) -> Bits:
    if bit_count is None or bit_count == 8 * len(data):
        return Bits(data)
    return Bits(bitarray(data)[:bit_count])


def from_unpacked(one_byte_a_bit: bytes) -> Bits:
    bits = bitarray()
    bits.pack(one_byte_a_bit)
    return Bits(bits)


def number(bits: bitarray) -> int:
    """The bits as an unsigned number; 0 for none."""
    return int.from_bytes(bits.tobytes()) >> (-len(bits) & 7)


def binary(value: int, width: int) -> str:
    """`value` as exactly `width` binary digits; none when `width` is 0."""
    return format(value, f"0{width}b") if width else ""


def hex_bits(digits: str) -> str:
    return binary(int(digits or "0", 16), 4 * len(digits))


def inverted(mask: str) -> str:
    return mask.translate(str.maketrans("01", "10"))
