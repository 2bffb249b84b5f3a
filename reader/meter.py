"""The one place where bits and air time are counted, and where channels change with time."""

from collections.abc import Callable, Collection
from math import inf
from typing import Any, NamedTuple

from wire.bits import Bits
from wire.framing.frame import Frame, Kind
from wire.gen2.commands import (
    SELECT_LENGTH_BITS,
    Access,
    Ack,
    Kill,
    Lock,
    Nak,
    Read,
    ReqRn,
    Select,
    Write,
)
from wire.gen2.memory import Bank
from wire.gen2.timing import Profile
from wire.link import Link, Reply
from wire.sampling.opt_c import CustomFrame
from wire.sampling.user_frames import UserFrame

DWELL_US = 200_000  # on one channel, as in an R420's logs
_TO_ONE_TAG = (Ack, Nak, ReqRn, Read, Write, Access, Lock, Kill)


class Tuner:
    """Keeps track of a bit-level link's antenna and channel, and hops as a reader would.

    The tuner goes through the link's channels in order. Neither a hop nor a change of antenna
    counts as air time.
    """

    def __init__(self, link: Link) -> None:
        self._link, self.channels = link, link.channels
        # Tags that a new tuning does not reach lose power, and session 0's flag with it.
        self.session = 2 if link.channels > 1 or link.antennas > 1 else 0
        self._antenna, self.hops = 1, 0
        self._since_us: float | None = None
        self._selecting = False

    @property
    def tuning(self) -> tuple[int, int]:
        """The antenna and the channel that are in use, both numbered from 1."""
        return self._antenna, self.hops % self.channels + 1

    def turn_to(self, antenna: int) -> None:
        """Switch to this antenna, and stay on the same channel."""
        if antenna != self._antenna:
            self._antenna = antenna
            self._link.tune(*self.tuning)

    def hop(self, hops: int = 1, dwelt_ms: int = 0) -> None:
        """Move on by `hops` channels, after letting `dwelt_ms` pass for the tags."""
        if self.channels > 1:
            self._link.wait(dwelt_ms)  # flags fade in the tags that have had no power meanwhile
            self.hops, self._since_us = self.hops + hops, None
            self._link.tune(*self.tuning)

    def go_to(self, channels: Collection[int]) -> None:
        """Stay on this channel if it is one of these, or else hop on to the next that is."""
        here = self.tuning[1]
        if hops := min((channel - here) % self.channels for channel in channels):
            self.hop(hops)

    def left_us(self, air_us: float) -> float:
        """Return the air time until the next hop. `air_us` is the meter's air time so far."""
        if self.channels == 1:
            return inf
        fresh = self._since_us is None or air_us < self._since_us
        return DWELL_US if fresh else max(0, DWELL_US - air_us + (self._since_us or 0))

    def before(self, frame: Frame, air_us: float) -> None:
        """Hop before `frame` is sent, if the time on this channel has run out.

        A hop is put off within a slot, and between Selects and their Query.
        """
        if self._since_us is None or air_us < self._since_us:
            self._since_us = air_us
        due = air_us - self._since_us >= DWELL_US
        if due and not (self._selecting or isinstance(frame, _TO_ONE_TAG)):
            self.hop(dwelt_ms=DWELL_US // 1000)
        self._selecting = isinstance(frame, Select)


_ACKS_TO_JUDGE_A_RECEIVER = 3
REPLY_NAMES = {
    "Query": "RN16",
    "QueryAdjust": "RN16",
    "QueryRep": "RN16",
    "ACK": "EPC",
    "Req_RN": "Handle",
    "Access": "Handle",
    "Roll": "Report",
    "Recall": "Report",
}


class TraceLine(NamedTuple):
    """One frame or reply that crossed the air, as a trace records it.

    Attributes:
        dir: "down" for a frame from the reader, or "up" for a reply from the tags.
        phase: "sample" if the frame helps to draw tags, or "collect" if it helps to read them.
            Every reply is "collect".
        frame: The name of the frame or reply, such as "Select" or "RN16".
        bits: The bits that were sent.
        survey: Which survey of the run the frame belongs to, counted from 0.
    """

    dir: str
    phase: str
    frame: str
    bits: Bits
    survey: int

    def to_json(self) -> dict[str, Any]:
        """Return the line as a JSON-ready dict, with the bits as a string of 0s and 1s."""
        return self._asdict() | {"bits": self.bits.to01()}


Tracer = Callable[[TraceLine], object]
# A reply's name in a trace, or how to tell it from the reply. None is the command's usual one.
_ReplyName = str | Callable[[Bits], str] | None


class Meter:
    """Sends a survey's frames, and counts their bits and their air time.

    Every frame goes through the method that says what it is for, such as `sample` or `collect`, and
    that decides which count its bits are added to. With no `link`, frames are counted but not sent,
    which is how the hidden air of a commercial reader is modelled. With a `tuner`, the channel
    changes as air time passes.
    """

    def __init__(
        self,
        link: Link | None,
        profile: Profile,
        trace: Tracer | None = None,
        survey: int = 0,
        tuner: Tuner | None = None,
    ) -> None:
        self.profile = profile
        self._tuner = tuner if tuner and tuner.channels > 1 else None
        self._link, self._trace, self._survey = link, trace, survey
        self.sampling = self.setup = self.framing = self.collection = 0
        self.downlink = self.uplink = 0
        self.selects = self.select_bits = 0
        self.air_us = 0.0
        self.collisions = self.unanswered_acks = 0

    @property
    def profile(self) -> Profile:
        """The timing profile from which air time is calculated."""
        return self._profile

    @profile.setter
    def profile(self, profile: Profile) -> None:
        self._profile = profile
        self._known_us: dict[tuple[type, int, int, int | None], float] = {}

    @property
    def blind(self) -> bool:
        """Whether the receiver cannot tell a collision from a single reply.

        Either the link says so, or several ACKs have gone unanswered and no collision has ever been
        reported.
        """
        if self._link is not None and not self._link.marks_collisions:
            return True
        return not self.collisions and self.unanswered_acks >= _ACKS_TO_JUDGE_A_RECEIVER

    def send(self, frame: Frame, reply_name: _ReplyName = None) -> Reply | None:
        """Send a frame of a user's protocol, and decide from the frame itself how it counts."""
        if isinstance(frame, Select):
            names_category = (frame.bank, frame.pointer, len(frame.mask)) == (Bank.USER, 0, 16)
            if names_category:
                return self.name_category(frame)
            return self._send_sampling(frame, len(frame.bits), 0)
        if not isinstance(frame, UserFrame | CustomFrame):
            return self.collect(frame, reply_name)
        sampling, setup = frame.bits_of_kind(Kind.SAMPLING), frame.bits_of_kind(Kind.SETUP)
        reply_name = frame.REPLY if isinstance(frame, UserFrame) else None
        if frame.AWAITS_REPLY and not sampling:
            return self.collect(frame, reply_name)
        return self._send_sampling(frame, sampling, setup, reply_name)

    def sample(self, frame: Frame) -> Reply | None:
        """Send a frame that draws tags. Every bit of a Select then counts as sampling."""
        if isinstance(frame, Select):
            return self._send_sampling(frame, len(frame.bits), 0)
        sampling, setup = frame.bits_of_kind(Kind.SAMPLING), frame.bits_of_kind(Kind.SETUP)
        return self._send_sampling(frame, sampling, setup)

    def name_category(self, select: Select) -> Reply | None:
        """Send a Select that only says which category is meant."""
        framing = len(select.CODE) + SELECT_LENGTH_BITS + 16
        return self._send_sampling(select, 0, len(select.bits) - framing)

    def collect(self, frame: Frame, reply_name: _ReplyName = None) -> Reply | None:
        """Send a frame that reads tags. `reply_name` overrides the reply's name in the trace."""
        reply = self._exchange(frame, "collect", reply_name)
        self.collection += len(frame.bits)
        return reply

    def assume(self, frame: Frame, reply_bits: int | None) -> None:
        """Count, without sending it, a collection frame that a commercial reader must have sent.

        `reply_bits` is the length of the reply, or None if there was no reply.
        """
        self._count(frame, reply_bits)
        self.collection += len(frame.bits)

    def _count(self, frame: Frame, reply_bits: int | None) -> None:
        self.downlink += (length := len(frame.bits))
        if reply_bits:
            self.uplink += reply_bits
            self.collection += reply_bits
        # All that an exchange's time depends on. Most exchanges share it with an earlier one.
        shape = type(frame), length, frame.bits.count(), reply_bits
        if (air_us := self._known_us.get(shape)) is None:
            air_us = self._known_us[shape] = self._profile.exchange_us(frame, reply_bits)
        self.air_us += air_us

    def _send_sampling(
        self, frame: Frame, sampling: int, setup: int, reply_name: _ReplyName = None
    ) -> Reply | None:
        reply = self._exchange(frame, "sample", reply_name)
        self.sampling += sampling
        self.setup += setup
        self.framing += len(frame.bits) - sampling - setup
        if isinstance(frame, Select):
            self.selects += 1
            self.select_bits += len(frame.bits)
        return reply

    def _exchange(self, frame: Frame, phase: str, reply_name: _ReplyName) -> Reply | None:
        if self._tuner:
            self._tuner.before(frame, self.air_us)
        # Nothing is counted until the link returns, so a failed link leaves the sums whole.
        reply = self._link.exchange(frame.bits) if self._link is not None else None
        if reply is None:
            self._count(frame, None)
            self.unanswered_acks += type(frame) is Ack
        else:
            self._count(frame, len(reply.bits))
            self.collisions += reply.collided
        if self._trace:
            self._trace(TraceLine("down", phase, frame.NAME, frame.bits, self._survey))
            if reply:
                given = reply_name(reply.bits) if callable(reply_name) else reply_name
                name = given or REPLY_NAMES.get(frame.NAME, "Reply")
                name = "Collision" if reply.collided else name
                self._trace(TraceLine("up", "collect", name, reply.bits, self._survey))
        return reply
