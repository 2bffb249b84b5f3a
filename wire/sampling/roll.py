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
    """SurveyStart, Seeds and Collect in one. The drawn tags report entry by entry, in order."""

    NAME = "Roll"
    CODE = custom_code(0x06)
    AWAITS_REPLY = True

    nonce: int = laid_out(_NONCE, Kind.SETUP)
    entries: tuple[Entry, ...] = laid_out(ENTRIES)

    def __post_init__(self) -> None:
        object.__setattr__(self, "entries", records(self.NAME, Entry, self.entries))
        super().__post_init__()

    def bits_of_kind(self, kind: Kind) -> int:
        return entry_bits(self.entries, kind) + super().bits_of_kind(kind)


class Call(NamedTuple):
    """The tag of this category whose key starts with these 0s and 1s."""

    category_id: int
    prefix: str


class _Calls(Code):
    """Their count and the prefixes' width; then each ID as a step from the last, and its prefix."""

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
    """Tags that are already drawn report again, in the order of their calls."""

    NAME = "Recall"
    CODE = custom_code(0x07)
    AWAITS_REPLY = True

    nonce: int = laid_out(_NONCE, Kind.SETUP)
    calls: tuple[Call, ...] = laid_out(_Calls(), Kind.SETUP)

    def __post_init__(self) -> None:
        object.__setattr__(self, "calls", records(self.NAME, Call, self.calls))
        super().__post_init__()
