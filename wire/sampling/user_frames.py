"""Declaring the frames of a user's own protocol."""

import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, Self, dataclass_transform

from bitarray import bitarray
from construct import BitsInteger

from wire.bits import Bits, binary, number
from wire.errors import FrameError
from wire.framing.codes import CountedBits, Gamma, plain_width
from wire.framing.crc import CRC16, Crc
from wire.framing.frame import Frame, Kind, laid_out
from wire.limits import MAX_FRAME_BITS

# The upper half of Gen2's custom commands. Our own frames stay in the lower.
USER_CODES = range(0xE080, 0xE100)
# The first four bits that no command of Gen2's or of ours has.
SHORT_CODES = ("1011", "1111")
_is_short_code = re.compile(f"({'|'.join(SHORT_CODES)})[01]{{0,12}}").fullmatch
_RESERVED_ATTRIBUTES = {"CODE", "CRC", "bits", "bits_of_kind", "parse", "values"}
# In a trace, these stand for bits that are no reply.
_RESERVED_REPLY_NAMES = ("Collision", "Undecoded", "Unknown")


def number_field(width: int, kind: Kind = Kind.SAMPLING) -> Any:
    """Declare a field of a `UserFrame` that holds a whole number from 0 to 2**width - 1.

    Args:
        width: How many bits the field takes on the air.
        kind: The heading under which those bits are counted.

    Returns:
        A declaration to assign to the field in the body of the class.

    Raises:
        FrameError: The width is below 1, or is more than a frame can hold.
    """
    if not isinstance(width, int) or not 1 <= width <= MAX_FRAME_BITS:
        raise FrameError(f"a number_field is 1 to {MAX_FRAME_BITS:,} bits wide, not {width!r}")
    return laid_out(BitsInteger(width), Kind(kind))


def bits_field(kind: Kind = Kind.SAMPLING) -> Any:
    """Declare a field of a `UserFrame` that holds a string of one or more 0s and 1s.

    The string's length is sent before it, in the Elias gamma code, and is counted with it.

    Args:
        kind: The heading under which the field's bits are counted.

    Returns:
        A declaration to assign to the field in the body of the class.
    """
    return laid_out(CountedBits(Gamma(1, MAX_FRAME_BITS)), Kind(kind))


@dataclass_transform(frozen_default=True, field_specifiers=(number_field, bits_field))
@dataclass(frozen=True)
class UserFrame(Frame):
    """The base class for the frames of your own protocol.

    Declare the fields with `number_field` and `bits_field`, in the order in which they are sent.
    The `class` line takes two keywords:

    - `code` is the command code. A number from 0xE080 to 0xE0FF is sent as 16 bits, and the frame
      ends in a CRC-16. Text of up to 16 bits that starts with "1011" or "1111" makes a short frame,
      which has no CRC.
    - `reply` is what traces call the tags' answer. Leave it out if tags do not answer this frame.
      Use "Report" if they answer with `TagMemory.report()`.

    Raises:
        FrameError: The code or a field is wrongly declared, or a value does not fit its field.

    Examples:
        >>> class Poll(optc.UserFrame, code="1011", reply="Report"):
        ...     slot: int = optc.number_field(4)
        >>> Poll(slot=3).bits.to01()
        '10110011'
    """

    CRC: ClassVar[Crc | None] = CRC16
    REPLY: ClassVar[str | None] = None

    def __init_subclass__(cls, *, code: int | str | None = None, reply: str | None = None) -> None:
        cls.NAME = cls.__name__
        if code is None and not vars(cls).get("__annotations__") and not hasattr(cls, "CODE"):
            return  # This is a base for other frames, or an empty class that unpickling will fill.
        short = isinstance(code, str) and _is_short_code(code)
        if not (short or (isinstance(code, int) and code in USER_CODES)):
            given = f"{code:#X}".replace("X", "x") if isinstance(code, int) else repr(code)
            raise FrameError(
                f"{cls.NAME} has code={given}; a frame's code must be from 0xE080 to 0xE0FF, or "
                'for a short frame a string of up to 16 bits that starts with "1011" or "1111", '
                "since all others belong to Gen2 or to optc"
            )
        if not isinstance(reply, str | None):
            raise FrameError(f'{cls.NAME}: reply is a name, such as "Report", not {reply!r}')
        if reply in _RESERVED_REPLY_NAMES:
            raise FrameError(f"{cls.NAME}: traces already use the name {reply}; choose another")
        if taken := _RESERVED_ATTRIBUTES & {*vars(cls), *cls.__annotations__}:
            raise FrameError(f"{cls.NAME} may not define {min(taken)}, which the meter relies on")
        for name in cls.__annotations__:
            if "layout" not in getattr(vars(cls).get(name), "metadata", ()):
                raise FrameError(f"{cls.NAME}.{name} must be a number_field() or a bits_field()")
        cls.CODE, cls.CRC = (
            (binary(code, 16), CRC16) if isinstance(code, int) else (str(code), None)
        )
        cls.REPLY, cls.AWAITS_REPLY = reply, reply is not None
        dataclass(frozen=True)(cls)

    @classmethod
    def parse(cls, bits: Bits) -> Self:
        """Read a frame of this class from its bits, or raise FrameError if they do not fit."""
        # A frame of numbers alone is read without construct, which is slow.
        _, end, widths = cls._outline()
        body, sizes = cls.CRC.strip(bits, cls.NAME) if cls.CRC else bits, dict(widths).values()
        if not all(sizes) or len(body) != end + sum(sizes):
            return super().parse(bits)
        return cls(**{name: number(body[end : (end := end + width)]) for name, width in widths})

    def __post_init__(self) -> None:
        for name, layout in self._layouts().items():
            value = getattr(self, name)
            if width := plain_width(layout):
                # The survey's generator gives NumPy's integers.
                if not isinstance(value, Integral) or int(value) >> width:
                    raise FrameError(
                        f"{self.NAME}: {name} must be a whole number from 0 to 2**{width} - 1, "
                        f"not {_shown(value)}"
                    )
                value = int(value)
            else:
                value = value.to01() if isinstance(value, bitarray) else value
                if isinstance(value, str) and not value:
                    raise FrameError(f"{self.NAME}: {name} must hold at least one bit")
            object.__setattr__(self, name, value)
        super().__post_init__()


def _shown(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 64:
        return f"one of {value.bit_length():,} bits"
    return f"{value!r:.40}"
