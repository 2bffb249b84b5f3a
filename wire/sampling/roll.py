"""Frames that start one countdown across many categories.

Each carries its own nonce, so a tag needs nothing that it could have missed or forgotten.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, NamedTuple

from construct import BitsInteger, RangeError

from wire.bits import binary
from wire.framing.codes import Code, Gamma, read_number, within
from wire.framing.frame import Kind, laid_out
from wire.limits import MAX_CATEGORY_ID
from wire.sampling.opt_c import CustomFrame, custom_code
from wire.sampling.opt_s import ENTRIES, Entry, entry_bits, records

KEY_BITS = 32
MAX_CALLS = 255

_NONCE = BitsInteger(32)
_COUNT = Gamma(1, MAX_CALLS)
_WIDTH = Gamma(1, KEY_BITS)
_STEP = Gamma(0, 2 * MAX_CATEGORY_ID)


@dataclass(frozen=True)
class Roll(CustomFrame):
    """One frame that does the work of `SurveyStart`, `Seeds` and `Collect` for many categories.

    The first drawn tag reports at once, and each `QueryRep` of session 0 brings the next report.
    Categories report in the order of their entries. If the first entry draws five tags, the second
    entry's first tag reports sixth.

    Attributes:
        nonce: The 32-bit number with which each tag hashes its EPC to get its key.
        entries: One `Entry` for each category. An entry may also be given as a dict or a list.

    Raises:
        FrameError: There is no entry, a value is out of range, or an entry has too few or too many
            seeds.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85", category_id=7, info="CAFE")
        >>> roll = optc.Roll(nonce=1, entries=[optc.Entry(7, size=1, sample_size=1, seeds=[0])])
        >>> tag.receive(roll)[:16].tobytes().hex()
        'cafe'
    """

    NAME = "Roll"
    CODE = custom_code(0x06)
    AWAITS_REPLY = True

    nonce: int = laid_out(_NONCE, Kind.SETUP)
    entries: tuple[Entry, ...] = laid_out(ENTRIES)

    def __post_init__(self) -> None:
        object.__setattr__(self, "entries", records(self.NAME, Entry, self.entries))
        super().__post_init__()

    def bits_of_kind(self, kind: Kind) -> int:
        """Count the bits of one kind: seeds are `SAMPLING`, and the other fields are `SETUP`."""
        return entry_bits(self.entries, kind) + super().bits_of_kind(kind)


class Call(NamedTuple):
    """The name by which a `Recall` frame asks for one tag.

    Attributes:
        category_id: The ID of the tag's category.
        prefix: The first 1 to 32 bits of the tag's key, as text of 0s and 1s. It must be long
            enough to tell the tag from all others in its category.
    """

    category_id: int
    prefix: str


class _Calls(Code):
    """The layout of a list of calls.

    The number of calls and the width of the prefixes come first. Each call is then its category ID,
    as the difference from the ID before, followed by its prefix.
    """

    def digits(self, value: Sequence[Call]) -> str:
        if not all(isinstance(call.prefix, str) for call in value):
            raise RangeError("each prefix must be a string of 0s and 1s")
        digits = [_COUNT.digits(len(value)), _WIDTH.digits(width := len(value[0].prefix))]
        last_id = 0
        for category_id, prefix in value:
            if len(prefix) != width or prefix.strip("01"):
                raise RangeError("the prefixes must be equally long strings of 0s and 1s")
            step = within(category_id, 1, MAX_CATEGORY_ID) - last_id
            digits += _STEP.digits(2 * abs(step) - (step > 0)), prefix  # 0, 1, -1, 2, -2, ...
            last_id = category_id
        return "".join(digits)

    def read(self, stream: IO[bytes]) -> tuple[Call, ...]:
        count, width = _COUNT.read(stream), _WIDTH.read(stream)
        calls, category_id = [], 0
        for _ in range(count):
            half, forward = divmod(_STEP.read(stream), 2)
            category_id = within(category_id + (half + 1 if forward else -half), 1, MAX_CATEGORY_ID)
            calls.append(Call(category_id, binary(read_number(stream, width), width)))
        return tuple(calls)


@dataclass(frozen=True)
class Recall(CustomFrame):
    """The frame that asks particular tags to report again, because their reports were lost.

    The tag of the first call reports at once, and each `QueryRep` of session 0 brings the next.

    Attributes:
        nonce: The 32-bit number with which each tag hashes its EPC to get its key.
        calls: One `Call` for each tag, 1 to 255 of them. Their prefixes must be equally long.

    Raises:
        FrameError: A value is out of range, or the prefixes differ in length.
    """

    NAME = "Recall"
    CODE = custom_code(0x07)
    AWAITS_REPLY = True

    nonce: int = laid_out(_NONCE, Kind.SETUP)
    calls: tuple[Call, ...] = laid_out(_Calls(), Kind.SETUP)

    def __post_init__(self) -> None:
        object.__setattr__(self, "calls", records(self.NAME, Call, self.calls))
        super().__post_init__()
