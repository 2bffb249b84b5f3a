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
    """The heading under which the bits of a frame's field are counted.

    docs/explanation/counting.md explains the headings.

    Attributes:
        SAMPLING: Bits that choose and order the sample, such as seeds and vectors. The paper counts
            only these.
        SETUP: Bits that tell tags what the paper assumes they know, such as a category's size.
        FRAMING: All other bits, such as command codes and CRCs.
    """

    SAMPLING = "sampling"
    SETUP = "setup"
    FRAMING = "framing"


def laid_out(layout: Any, kind: Kind = Kind.FRAMING, *, default: Any = MISSING) -> Any:
    """Declare a field of a frame by its construct layout. Fields are sent as they are listed."""
    return field(default=default, metadata={"layout": layout, "kind": kind})


class FieldSpan(NamedTuple):
    """Where a field lies in a frame: from bit `start` up to bit `end`, with its value if known."""

    name: str
    start: int
    end: int
    value: object = None


@dataclass(frozen=True)
class Frame:
    """The base class of every command that a reader sends, such as `Query` or `Refine`.

    A frame is immutable. Its values are checked and laid out as bits when it is made, so any frame
    that exists can be sent. To declare frames for a protocol of your own, subclass `UserFrame`.

    Attributes:
        bits: The whole frame as it is sent: the command code, the fields, and any CRC.
        NAME: The frame's name in traces and error messages.
        CODE: The command code with which the frame starts, as text of 0s and 1s.
        CRC: The CRC with which the frame ends, or None if it has none.
        AWAITS_REPLY: Whether the reader listens for a reply after sending the frame.

    Raises:
        FrameError: A value does not fit its field.

    Examples:
        >>> optc.QueryRep(session=2).bits.to01()
        '0010'
    """

    NAME: ClassVar[str]
    CODE: ClassVar[str]
    CRC: ClassVar[Crc | None] = None
    AWAITS_REPLY: ClassVar[bool] = False

    bits: Bits = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        # The frame is built as one number, because construct's streams would take most of an
        # inventory's time.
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
        """Read a frame of this class from its bits.

        Args:
            bits: One whole frame, which must start with this class's command code. To read a frame
                whose class you do not know, use `decode`.

        Returns:
            The frame, with the values of its fields.

        Raises:
            FrameError: The bits are too few or too many, the CRC is wrong, or a value is not
                allowed.

        Examples:
            >>> optc.QueryRep.parse(optc.parse_bits("0010"))
            QueryRep(session=2)
        """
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
        """Find where each field lies in a frame of this class, even if the frame is damaged.

        Args:
            bits: Bits that start with this class's command code.

        Returns:
            The name, first bit, end and value of the code, of each field and of the CRC. If a field
            cannot be read, the list ends with that field.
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
        """Return the frame's fields by name, in the order in which they are sent."""
        return {name: getattr(self, name) for name in self._layouts()}

    def bits_of_kind(self, kind: Kind) -> int:
        """Count the frame's bits of one kind, which is `Kind.SAMPLING` or `Kind.SETUP`."""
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
        """Return the command code as a number, its length, and each field's name and width.

        The width is 0 for a field that is not a plain number.
        """
        widths = [(name, plain_width(layout)) for name, layout in cls._layouts().items()]
        return int(cls.CODE, 2), len(cls.CODE), widths

    @classmethod
    @cache
    def _struct(cls) -> Any:
        return Struct(*(name / layout for name, layout in cls._layouts().items()), Terminated)


FrameLike = Frame | bitarray | str


def frame_bits(frame: FrameLike) -> Bits:
    """Return the bits of a frame that is given as a `Frame`, as bits, or as text of 0s and 1s."""
    if isinstance(frame, Frame):
        return frame.bits
    if isinstance(frame, str):
        return parse_bits(frame)
    if isinstance(frame, bitarray):
        check_length(len(frame))
        return Bits(frame, endian="big")
    raise FrameError(f"a frame is a Frame, Bits or text of 0s and 1s, not {described(frame)}")
