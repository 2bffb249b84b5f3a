"""Bit strings, most significant bit first and never padded to bytes."""

from bitarray import bitarray, frozenbitarray

from wire.errors import FrameError, described
from wire.limits import MAX_FRAME_BITS

Bits = frozenbitarray


def parse_bits(text: str) -> Bits:
    """Turn text of 0s and 1s into `Bits`.

    Args:
        text: The bits, in the order in which they are sent. Spaces and underscores may group them.

    Returns:
        An immutable bit array, which a link or a tag accepts as a frame.

    Raises:
        FrameError: The text is empty, holds any other character, or is longer than any frame.

    Examples:
        >>> optc.parse_bits("1100 0000") == optc.Nak().bits
        True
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
    """Raise FrameError if a frame of this many bits is longer than optc allows."""
    if bit_count > MAX_FRAME_BITS:
        raise FrameError(f"a frame of {bit_count:,} bits is past the limit of {MAX_FRAME_BITS:,}")


def from_bytes(data: bytes | bytearray, bit_count: int | None = None) -> Bits:
    """Return the bits of `data`, or only the first `bit_count` of them."""
    if bit_count is None or bit_count == 8 * len(data):
        return Bits(data)
    return Bits(bitarray(data)[:bit_count])


def from_unpacked(one_byte_a_bit: bytes) -> Bits:
    """Return the bits that are stored one to a byte, as construct's streams store them."""
    bits = bitarray()
    bits.pack(one_byte_a_bit)
    return Bits(bits)


def number(bits: bitarray) -> int:
    """Return the bits as an unsigned number. No bits at all give 0."""
    return int.from_bytes(bits.tobytes()) >> (-len(bits) & 7)


def binary(value: int, width: int) -> str:
    """Write `value` as `width` binary digits. A width of 0 gives empty text."""
    return format(value, f"0{width}b") if width else ""


def hex_bits(digits: str) -> str:
    """Write hex digits as 0s and 1s, four for each digit."""
    return binary(int(digits or "0", 16), 4 * len(digits))


def inverted(mask: str) -> str:
    """Swap the 0s and the 1s of a mask."""
    return mask.translate(str.maketrans("01", "10"))
