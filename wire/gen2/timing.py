"""How long frames take on the air, by the paper's model and by Gen2's link timing (6.3.1)."""

from dataclasses import dataclass
from functools import cached_property

from wire.bits import Bits
from wire.errors import InputError
from wire.framing.frame import Frame
from wire.gen2.commands import AccessCommand, Query

PAPER_T96_US = 3897.5  # 96 bits at 26.7 kbit/s, and a gap of 302 us
DELIMITER_US = 12.5

# Table 6.9 gives the share by which a tag's clock may be off, at nominal temperature. For each
# divide ratio, a row holds from its link frequency in kHz upwards. A few single frequencies have a
# tolerance of their own.
_TOLERANCES = {
    8: ((320, 0.19), (256, 0.12), (160, 0.10), (107, 0.07), (0, 0.04)),
    64 / 3: ((320, 0.22), (256, 0.12), (160, 0.10), (107, 0.07), (0, 0.05)),
}
_SPOT_TOLERANCES = {
    8: {160: 0.07, 256: 0.10, 320: 0.10},
    64 / 3: {256: 0.10, 320: 0.10, 640: 0.15},
}
TRCAL_RANGES_US = {8: (17.2, 200), 64 / 3: (33.3, 225)}


def paper_seconds(bit_count: float) -> float:
    """Return how long this many bits take in the paper's model, where all bits cost the same."""
    return bit_count * PAPER_T96_US / 96 / 1e6


@dataclass(frozen=True)
class Profile:
    """One set of Gen2 link parameters, from which the length of every frame and gap follows.

    `miller` is the number of subcarrier cycles in a bit, or 1 for FM0.
    """

    tari_us: float
    data1_us: float
    blf_khz: float
    divide_ratio: float
    miller: int
    pilot_tone: bool = False

    def __post_init__(self) -> None:
        if min(self.tari_us, self.data1_us, self.blf_khz) <= 0:
            raise InputError("a profile's tari_us, data1_us and blf_khz must be above 0")
        if self.miller not in (1, 2, 4, 8) or self.divide_ratio not in (8, 64 / 3):
            raise InputError("a profile's miller is 1, 2, 4 or 8, and its divide_ratio 8 or 64/3")

    @cached_property
    def rtcal_us(self) -> float:
        """The length of RTcal, which is a data-0 and a data-1 together."""
        return self.tari_us + self.data1_us

    @cached_property
    def tpri_us(self) -> float:
        """The link period: the length of one cycle at the tags' link frequency."""
        return 1000 / self.blf_khz

    @cached_property
    def trcal_us(self) -> float:
        """The length of TRcal, from which tags take their link frequency."""
        return self.divide_ratio * self.tpri_us

    @cached_property
    def frequency_tolerance(self) -> float:
        """The share by which a tag's link frequency may be off, which Gen2 calls FrT."""
        khz = round(self.blf_khz)
        rows = _TOLERANCES[self.divide_ratio]
        spot = _SPOT_TOLERANCES[self.divide_ratio].get(khz)
        return spot or next(share for low, share in rows if khz >= low)

    @cached_property
    def t1_limits_us(self) -> tuple[float, float]:
        """The least and the most time from a command to its reply (Table 6.16)."""
        slack_us = self.t1_us * self.frequency_tolerance + 2
        return self.t1_us - slack_us, self.t1_us + slack_us

    @cached_property
    def t1_us(self) -> float:
        """T1, the nominal time from the end of a command to the start of its reply."""
        return max(self.rtcal_us, 10 * self.tpri_us)

    @cached_property
    def t2_us(self) -> float:
        """T2, the least time from the end of a reply to the next command."""
        return 3 * self.tpri_us

    @cached_property
    def t4_us(self) -> float:
        """T4, the least time between two commands."""
        return 2 * self.rtcal_us

    @cached_property
    def t3_us(self) -> float:
        """T3, the reader's further wait when T1 brings no reply. It just makes up T4."""
        return max(0.0, self.t4_us - self.t1_us)

    def query(self, *, sel: int, session: int, target: int, q: int) -> Query:
        """Make a Query that asks tags to reply with this profile's frequency and code."""
        return Query(
            dr=int(self.divide_ratio != 8),
            m=self.miller.bit_length() - 1,
            trext=int(self.pilot_tone),
            sel=sel,
            session=session,
            target=target,
            q=q,
        )

    def command_us(self, bits: Bits, *, preamble: bool) -> float:
        """Return how long a command lasts, with a Query's full preamble or with a frame-sync."""
        ones = bits.count()
        trcal_us = self.trcal_us if preamble else 0
        lead_us = DELIMITER_US + self.tari_us + self.rtcal_us + trcal_us
        return lead_us + ones * self.data1_us + (len(bits) - ones) * self.tari_us

    def reply_us(self, bit_count: int, *, delayed: bool = False) -> float:
        """Return how long a reply lasts, with its preamble and its dummy 1.

        A delayed reply, such as the answer to Write, always has the pilot tone.
        """
        preamble = (6 if self.miller == 1 else 10) + (12 if self.pilot_tone or delayed else 0)
        return (preamble + bit_count + 1) * self.miller * self.tpri_us

    def exchange_us(self, frame: Frame, reply_bits: int | None) -> float:
        """Return the time from the start of a command to the earliest start of the next.

        `reply_bits` is the length of the reply, or None if no tag replied.
        """
        command_us = self.command_us(frame.bits, preamble=isinstance(frame, Query))
        if reply_bits is None:
            return command_us + (self.t1_us + self.t3_us if frame.AWAITS_REPLY else self.t4_us)
        # The first of two Kills is answered at once, with a bare handle.
        delayed = isinstance(frame, AccessCommand) and frame.DELAYED_REPLY and reply_bits != 32
        return command_us + self.t1_us + self.reply_us(reply_bits, delayed=delayed) + self.t2_us


PROFILES = {
    # The paper gives only the downlink's 26.7 kbit/s; the uplink here is Gen2's plain 40 kHz FM0.
    "paper": Profile(tari_us=25, data1_us=50, blf_khz=40, divide_ratio=8, miller=1),
    # Impinj Speedway modes 2 and 3.
    "dense-m4": Profile(tari_us=20, data1_us=40, blf_khz=274, divide_ratio=64 / 3, miller=4),
    "dense-m8": Profile(tari_us=20, data1_us=40, blf_khz=170.6, divide_ratio=64 / 3, miller=8),
}


def profile_named(name: str) -> Profile:
    """Return one of the `PROFILES`, or raise InputError."""
    if name not in PROFILES:
        raise InputError(f"unknown timing profile {name!r}; choose from {', '.join(PROFILES)}")
    return PROFILES[name]
