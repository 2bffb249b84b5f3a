"""What every reader frame shares: a command code, fields declared once, and perhaps a CRC."""

from dataclasses import MISSING, dataclass, field, fields
from enum import Enum
from functools import cache
from io import BytesIO
from typing import Any, ClassVar, NamedTuple, Self

from bitarray import bitarray
from construct import ConstructError, StreamError, Struct, Terminated, TerminatedError

from wire.bits import Bits, check_length, number, parse_bits
from wire.errors import FrameError, described
from wire.framing.codes import CountedBits, digits_of, plain_width
from wire.framing.crc import Crc


class Kind(Enum):
    """What a field of a sampling frame is spent on (docs/counting.md)."""

    SAMPLING = "sampling"
    SETUP = "setup"
    FRAMING = "framing"


def laid_out(layout: Any, kind: Kind = Kind.FRAMING, *, default: Any = MISSING) -> Any:
    """Declare a field by its construct. Fields go on the air in the order declared."""
    return field(default=default, metadata={"layout": layout, "kind": kind})


class FieldSpan(NamedTuple):
    """Where a field lies in a frame: from bit `start` up to bit `end`, with its value if known."""

    name: str
    start: int
    end: int
    value: object = None


@dataclass(frozen=True)
class Frame:
    """A command. Making one lays it out in `bits`, so a frame that exists fits the air."""

    NAME: ClassVar[str]
    CODE: ClassVar[str]
    CRC: ClassVar[Crc | None] = None
    AWAITS_REPLY: ClassVar[bool] = False

    bits: Bits = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        # Built as one number: construct's streams would take most of an inventory's time.
        built, length, widths = self._outline()
        for name, width in widths:
            value = getattr(self, name)
            if not (width and isinstance(value, int) and value >> width == 0):
                if isinstance(value, bitarray) and len(value) == width:  # such as a tag's RN16
                    object.__setattr__(self, name, number(value))
                digits = self._digits(name)
                value, width = int(digits or "0", 2), len(digits)
            built = built << width | value
            length += width
        if crc := self.CRC:
            built = built << crc.width | crc.compute(built, length)
            length += crc.width
        check_length(length)
        object.__setattr__(self, "bits", Bits(bin(built | 1 << length)[3:]))

    @classmethod
    def parse(cls, bits: Bits) -> Self:
        """Read a whole frame that starts with this class's code."""
        body = cls.CRC.strip(bits, cls.NAME) if cls.CRC else bits
        try:
            parsed = cls._struct().parse(body[len(cls.CODE) :].unpack())
        except StreamError:
            raise FrameError(f"{cls.NAME}: {len(bits)} bits are too short") from None
        except TerminatedError:
            raise FrameError(f"{cls.NAME}: {len(bits)} bits are too long") from None
        except ConstructError as error:
            raise FrameError(f"{cls.NAME}: {error}") from None
        return cls(**{name: parsed[name] for name in cls._layouts()})

    @classmethod
    def field_spans(cls, bits: Bits) -> list[FieldSpan]:
        """Where each field lies in bits that start with this class's code.

        The bits may be damaged. The list then ends with the first field that cannot be read.
        """
        stream, spans = BytesIO(bits.unpack()), [FieldSpan("code", 0, len(cls.CODE))]
        stream.seek(len(cls.CODE))
        for name, layout in cls._layouts().items():
            start = stream.tell()
            try:
                if isinstance(layout, CountedBits):
                    length = layout.length.parse_stream(stream)
                    spans.append(FieldSpan("length", start, stream.tell(), length))
                    stream.seek(start)
                value = layout.parse_stream(stream)
            except ConstructError:
                return [*spans, FieldSpan(name, spans[-1].end, len(bits))]
            spans.append(FieldSpan(name, spans[-1].end, stream.tell(), value))
        if cls.CRC:
            spans.append(FieldSpan("crc", stream.tell(), stream.tell() + cls.CRC.width))
        return spans

    def _digits(self, name: str) -> str:
        try:
            return digits_of(self._layouts()[name], getattr(self, name))
        except ConstructError as error:
            raise FrameError(f"{self.NAME}: {name}: {error}") from None

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._layouts()}

    def bits_of_kind(self, kind: Kind) -> int:
        """The length on the air of the fields that are `SAMPLING`, or `SETUP`."""
        return sum(
            len(self._digits(declared.name))
            for declared in fields(self)
            if declared.metadata.get("kind") is kind
        )

    @classmethod
    @cache
    def _layouts(cls) -> dict[str, Any]:
        return {each.name: each.metadata["layout"] for each in fields(cls) if each.init}

    @classmethod
    @cache
    def _outline(cls) -> tuple[int, int, list[tuple[str, int]]]:
        """The code and its length, and each field's width; 0 unless it is a plain number."""
        widths = [(name, plain_width(layout)) for name, layout in cls._layouts().items()]
        return int(cls.CODE, 2), len(cls.CODE), widths

    @classmethod
    @cache
    def _struct(cls) -> Any:
        return Struct(*(name / layout for name, layout in cls._layouts().items()), Terminated)


FrameLike = Frame | bitarray | str


def frame_bits(frame: FrameLike) -> Bits:
    """The bits of a frame that is given as a `Frame`, as bits, or as text of 0s and 1s."""
    if isinstance(frame, Frame):
        return frame.bits
    if isinstance(frame, str):
        return parse_bits(frame)
    if isinstance(frame, bitarray):
        check_length(len(frame))
        return Bits(frame, endian="big")
    raise FrameError(f"a frame is a Frame, Bits or text of 0s and 1s, not {described(frame)}")
