"""What every reader frame shares: a command code, fields declared once, and perhaps a CRC."""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from enum import Enum
from functools import cache
from typing import Any, ClassVar, Self

from construct import ConstructError, StreamError, Struct, Terminated, TerminatedError

from wire.bits import Bits, check_length
from wire.codes import writer_of
from wire.crc import Crc
from wire.errors import FrameError


class Kind(Enum):
    """What a field of a sampling frame is spent on (docs/counting.md)."""

    SAMPLING = "sampling"
    SETUP = "setup"
    FRAMING = "framing"


def laid_out(layout: Any, kind: Kind = Kind.FRAMING, *, default: Any = MISSING) -> Any:
    """Declare a field by its construct. Fields go on the air in the order declared."""
    return field(default=default, metadata={"layout": layout, "kind": kind})


@dataclass(frozen=True)
class Frame:
    """A command. Making one lays it out in `bits`, so a frame that exists fits the air."""

    NAME: ClassVar[str]
    CODE: ClassVar[str]
    CRC: ClassVar[Crc | None] = None
    AWAITS_REPLY: ClassVar[bool] = False

    bits: Bits = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        digits = self.CODE
        try:
            for name, write in self._writers().items():
                digits += write(getattr(self, name))
        except ConstructError as error:
            raise FrameError(f"{self.NAME}: {name}: {error}") from None
        if self.CRC:
            digits += self.CRC.digits(digits)
        check_length(len(digits))
        object.__setattr__(self, "bits", Bits(digits))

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

    def _digits(self, name: str) -> str:
        return self._writers()[name](getattr(self, name))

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
    def _writers(cls) -> dict[str, Callable[[Any], str]]:
        return {name: writer_of(layout) for name, layout in cls._layouts().items()}

    @classmethod
    @cache
    def _struct(cls) -> Any:
        return Struct(*(name / layout for name, layout in cls._layouts().items()), Terminated)
