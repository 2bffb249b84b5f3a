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
    """Return the 16 bits of the Gen2 custom command code 0xE000 + `number`."""
    return binary(0xE000 | number, 16)


def coarse_threshold(sample_size: int) -> int:
    """Return the highest slot that `Coarse` selects, which is c + 3 sqrt(c) rounded down."""
    return sample_size + isqrt(9 * sample_size)


@dataclass(frozen=True)
class CustomFrame(Frame):
    """A frame with one of Gen2's custom command codes, which ends in a CRC-16."""

    CRC = CRC16


@dataclass(frozen=True)
class SurveyStart(CustomFrame):
    """The frame that starts a survey in OPT-C and OPT-S.

    Every tag hashes its EPC with the nonce to get a new key, forgets any earlier survey, and enters
    the paper's unacknowledged state. No tag replies.

    Attributes:
        nonce: A 32-bit number that is new for each survey, so that each survey draws other tags.

    Raises:
        FrameError: The nonce does not fit 32 bits.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85")
        >>> tag.receive(optc.SurveyStart(nonce=1))
        >>> tag.sampling_state
        'unacknowledged'
    """

    NAME = "SurveyStart"
    CODE = custom_code(0x00)

    nonce: int = laid_out(BitsInteger(32), Kind.SETUP)


@dataclass(frozen=True)
class Coarse(CustomFrame):
    """The frame of OPT-C1, which narrows one category down to a few more tags than are wanted.

    A `Select` first asserts SL on the category's tags. Each of them that is unacknowledged hashes
    the seed into one of `size` slots. It becomes selected if its slot is at most c + 3 sqrt(c), and
    unselected otherwise. No tag replies.

    Attributes:
        seed: The paper's r, up to 18 bits. The reader chooses one that selects enough tags.
        size: The number of tags in the category, n_k. The paper leaves it out of the frame.
        sample_size: The number of tags that are wanted, c_k.

    Raises:
        FrameError: A value is out of range, or `sample_size` is above `size`.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85", hash=lambda step, seed: 5)
        >>> tag.receive(optc.SurveyStart(nonce=1))
        >>> tag.receive(optc.Select(pointer=0x20, mask="0x3034"))
        >>> tag.receive(optc.Coarse(seed=0, size=100, sample_size=4))  # selects slots 0 to 10
        >>> tag.sampling_state
        'selected'
    """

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
    """The frame of one iteration of OPT-C2, which gives selected tags their reporting orders.

    Each selected tag hashes the seed into one bit of the vector. If that bit is 1, the tag becomes
    ready, and adds the 1s up to and including its own to its counter, which is then its reporting
    order. If not, it adds all the 1s, and waits for the next Refine. No tag replies.

    Attributes:
        seed: The paper's r. It must be 0 in a category's first Refine and count up from there, so
            that a tag can notice that it missed one.
        vector: The paper's F, as text of 0s and 1s, with one bit for each tag that is still
            selected. The reader sets the bits into which exactly one tag hashes, until c tags
            are ready.

    Raises:
        FrameError: The seed is out of range, or the vector is empty or is not 0s and 1s.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85", hash=lambda step, seed: 2)
        >>> tag.receive(optc.SurveyStart(nonce=1))
        >>> tag.receive(optc.Select(pointer=0x20, mask="0x3034"))
        >>> tag.receive(optc.Coarse(seed=0, size=100, sample_size=4))
        >>> tag.receive(optc.Refine(seed=0, vector="1011"))  # its bit is the second 1
        >>> tag.sampling_state, tag.reporting_order
        ('ready', 2)
    """

    NAME = "Refine"
    CODE = custom_code(0x02)

    seed: int = laid_out(SEED, Kind.SAMPLING)
    vector: str = laid_out(CountedBits(Gamma(1, MAX_FRAME_BITS)), Kind.SAMPLING)


@dataclass(frozen=True)
class Finish(CustomFrame):
    """The frame that ends OPT-C2 (its step 6), once enough tags are ready.

    Tags that are still selected become unselected. The frame has no fields and gets no reply.
    """

    NAME = "Finish"
    CODE = custom_code(0x03)


@dataclass(frozen=True)
class Collect(CustomFrame):
    """The frame that asks one category's ready tags for their reports.

    The tag whose reporting order is 1 replies at once. Each `QueryRep` of session 0 after that
    brings the report of the next tag. A report is the tag's information and 16 check bits.

    Attributes:
        category_id: The category's ID, 1 to 65,535, which its tags hold in word 0 of User memory.

    Raises:
        FrameError: The ID is out of range.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85", category_id=7, info="CAFE")
        >>> tag.receive(optc.SurveyStart(nonce=1))
        >>> tag.receive(optc.Seeds([optc.Entry(7, size=1, sample_size=1, seeds=[0])]))
        >>> tag.receive(optc.Collect(category_id=7))[:16].tobytes().hex()
        'cafe'
    """

    NAME = "Collect"
    CODE = custom_code(0x04)
    AWAITS_REPLY = True

    category_id: int = laid_out(CATEGORY_ID)
