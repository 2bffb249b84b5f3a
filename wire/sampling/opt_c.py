"""The frames of OPT-C (the paper, section 3), and the two that every sampling protocol shares.

They use Gen2's custom command codes, which ordinary tags ignore.
"""

from dataclasses import dataclass
from math import isqrt

from construct import BitsInteger

from wire.bits import binary
from wire.errors import FrameError
from wire.framing.codes import CountedBits, Ebv, Gamma
from wire.framing.crc import CRC16
from wire.framing.frame import Frame, Kind, laid_out
from wire.limits import MAX_CATEGORY_ID, MAX_FRAME_BITS, MAX_SAMPLE_SIZE
from wire.tags.hashing import MAX_SEED

COARSE_STEP = 0
REFINE_STEP = 1

SEED = Gamma(0, MAX_SEED)
SIZE = Gamma(1, (1 << 24) - 1)
SAMPLE_SIZE = Gamma(1, MAX_SAMPLE_SIZE)
CATEGORY_ID = Ebv(1, MAX_CATEGORY_ID)


def custom_code(number: int) -> str:
    return binary(0xE000 | number, 16)


def coarse_threshold(sample_size: int) -> int:
    """The largest whole number that is at most c + 3 sqrt(c)."""
    return sample_size + isqrt(9 * sample_size)


@dataclass(frozen=True)
class CustomFrame(Frame):
    CRC = CRC16


@dataclass(frozen=True)
class SurveyStart(CustomFrame):
    """Every tag takes a new key and becomes unacknowledged."""

    NAME = "SurveyStart"
    CODE = custom_code(0x00)

    nonce: int = laid_out(BitsInteger(32), Kind.SETUP)


@dataclass(frozen=True)
class Coarse(CustomFrame):
    """OPT-C1, to the tags with SL asserted: <r, c_k>, and the n_k that the paper leaves out."""

    NAME = "Coarse"
    CODE = custom_code(0x01)

    seed: int = laid_out(SEED, Kind.SAMPLING)
    size: int = laid_out(SIZE, Kind.SETUP)
    sample_size: int = laid_out(SAMPLE_SIZE, Kind.SETUP)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sample_size > self.size:
            raise FrameError(f"Coarse: sample_size {self.sample_size} is above size {self.size}")


@dataclass(frozen=True)
class Refine(CustomFrame):
    """One iteration of OPT-C2: <r, |P_k^s|> and F.

    Any seed will do, so seeds count up from 0 and let a tag notice an iteration that it missed.
    """

    NAME = "Refine"
    CODE = custom_code(0x02)

    seed: int = laid_out(SEED, Kind.SAMPLING)
    vector: str = laid_out(CountedBits(Gamma(1, MAX_FRAME_BITS)), Kind.SAMPLING)


@dataclass(frozen=True)
class Finish(CustomFrame):
    """Step 6 of OPT-C2: tags that are still selected become unselected."""

    NAME = "Finish"
    CODE = custom_code(0x03)


@dataclass(frozen=True)
class Collect(CustomFrame):
    """The category's ready tag of order 1 reports now, and one more at each QueryRep of S0."""

    NAME = "Collect"
    CODE = custom_code(0x04)
    AWAITS_REPLY = True

    category_id: int = laid_out(CATEGORY_ID)
