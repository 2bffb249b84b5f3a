"""What an interrogator's work costs, in microseconds of its own clock."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, inf, sqrt

from wire.framing.frame import Frame
from wire.gen2.commands import Ack, QueryRep, Read, ReqRn, Select
from wire.gen2.memory import INFO_WORD, Bank
from wire.gen2.timing import Profile
from wire.limits import EPC_BITS

USUAL_ROUND_US = 19_000  # an R420's, as Lin, Yang, Duan and Liu measured it
USUAL_REQUEST_US = 2_000  # a guess
REQUESTS_A_BATCH = 4  # over LLRP: add, enable, start, delete
LONE_MASK_BITS = 32  # a guess at a mask that picks one tag, for pricing it before it is made
_RN16 = 0x5555  # any will do for pricing; this one has the average number of ones
_EMPTY_SELECT = Select(pointer=0x20, mask="")
# The Q algorithm spends about this many empty slots, and as many collided ones, on each tag.
_WASTED_SLOTS = 0.95
# The slowest habits that we know of in readers, and a shelf that is quick to read whole.
_SLOW_ROUND_US, _SLOW_REQUEST_US, _THIN_SHELF = 60_000, 12_000, 0.6
_HARMLESS_ERROR = 0.15  # in the number of tags that are there
_NO_LIMIT = 1 << 20

Exchange = tuple[Frame, int | None]  # a command, and the bits of its reply


def singulation(epc_bits: int) -> list[Exchange]:
    """Return the exchanges that singulate one tag: its slot, and the ACK that gets its EPC."""
    return [(QueryRep(), 16), (Ack(_RN16), 16 + epc_bits + 16)]


def access(words: int, reads: Iterable[tuple[int, int]] = ((INFO_WORD, 0),)) -> list[Exchange]:
    """Return the exchanges that read a singulated tag: a Req_RN, and then the `reads`.

    Each of the `reads` is a word pointer and a count. If the tag has no `words` to give, it answers
    the first Read with an error code, and no more are sent.
    """
    exchanges: list[Exchange] = [(ReqRn(_RN16), 32)]
    for pointer, count in reads:
        data_bits = 16 * (count or words) if words else 8
        exchanges.append((Read(Bank.USER, pointer, count, _RN16), 1 + data_bits + 32))
    return exchanges if words else exchanges[:2]


def air_us(profile: Profile, exchanges: Iterable[Exchange]) -> float:
    """Return the total air time of these exchanges."""
    return sum(profile.exchange_us(frame, reply_bits) for frame, reply_bits in exchanges)


@dataclass(frozen=True, kw_only=True)
class Costs:
    """A model of how long an interrogator takes, with which the planner compares its options.

    Attributes:
        profile: The link's timing.
        pace: How many times longer the air takes than `profile` says.
        round_us: The fixed cost of one inventory round on one antenna.
        request_us: The time that one request to the reader takes.
        passes_a_batch: How many passes one set of requests, a batch, can start.
        requests_a_batch: How many requests it takes to start a batch.
        requests_a_tag_spec: How many requests it takes to add a TagSpec.
        max_tag_specs: The most TagSpecs that the reader holds. None if the interrogator can pick
            the tags to read by itself, at no cost.
        words: How many words are read from a tag.
        epc_bits: The average length of an EPC.
        present: How many tags answer for each listed tag that is selected. Strays can put it above
            1.
        tried: How many selected tags the figure `present` rests on.
        measured: Whether the times have been measured. If not, they are all guesses.
        antennas: How many antennas take turns. Each has a round of its own, and its own Selects.
        reads: How many Reads a tag takes.
        repeats: How many times dearer a tag is made by hops and by other antennas.
        overlap: How many antennas hear a tag, on average.
        filters: The most Selects that a pass may have. None means no limit.
        channels: How many channels there are.
        dwell_us: The time on each channel if the reader changes channel by itself, or else 0.
        ends_rounds: Whether an inventory ends with its last tag, rather than after a fixed time.
        holds_flags: Whether the reader can keep a crowd of tags quiet once they have answered.
        single: The costs on just one antenna, if there are several.
    """

    profile: Profile
    pace: float = 1
    round_us: float = 0
    request_us: float = 0
    passes_a_batch: int = 1
    requests_a_batch: int = 0
    requests_a_tag_spec: int = 0
    max_tag_specs: int | None = None
    words: int = 2
    epc_bits: int = EPC_BITS
    present: float = 0.75
    tried: float = inf
    measured: bool = True
    antennas: int = 1
    reads: float = 1
    repeats: float = 1
    overlap: float = 1
    filters: int | None = None
    channels: int = 1
    dwell_us: float = 0
    ends_rounds: bool = True
    holds_flags: bool = True
    single: "Costs | None" = None

    def cautious(self) -> "Costs":
        """Return costs that lean towards reading every tag, so that a plan seldom loses to that."""
        single = self.single and self.single.cautious()
        if not self.measured:
            slow = replace(self, round_us=_SLOW_ROUND_US, request_us=_SLOW_REQUEST_US)
            return replace(slow, present=_THIN_SHELF, single=single)
        # Masks cost the same on a thin shelf, where reading everything is quick.
        error = sqrt(max(0, 1 - self.present) / max(1, self.present * self.tried))
        present = self.present / (1 + 2 * max(0, error - _HARMLESS_ERROR))
        return replace(self, present=present, single=single)

    def select_us(self, mask_bits: int) -> float:
        """Return the time to send one Select with a mask of this length, on every antenna."""
        bit_us = self.profile.rtcal_us / 2
        return self.antennas * self.pace * (self._empty_select_us + mask_bits * bit_us)

    @cached_property
    def _empty_select_us(self) -> float:
        return self.profile.exchange_us(_EMPTY_SELECT, None)

    @cached_property
    def find_us(self) -> float:
        """The time to singulate one tag and hear its EPC."""
        wasted_us = _WASTED_SLOTS * air_us(self.profile, [(QueryRep(), None), (QueryRep(), 16)])
        found_us = air_us(self.profile, singulation(self.epc_bits))
        return self.repeats * self.pace * (wasted_us + found_us)

    @property
    def lone_find_us(self) -> float:
        """The time to singulate one tag on one antenna, with no hop to make it answer twice."""
        return self.find_us / self.repeats

    def cover_us(self, tuning_us: float) -> float:
        """Return the time to repeat, on every channel, work that takes `tuning_us` on one."""
        dwells = ceil(tuning_us / self.dwell_us) if self.dwell_us else 0
        return self.channels * max(tuning_us, dwells * self.dwell_us)

    @cached_property
    def read_us(self) -> float:
        """The time to read a tag that has been found."""
        if not self.reads:
            return 0
        *_, (read, _) = exchanges = access(self.words)
        further_us = (self.reads - 1) * self.profile.exchange_us(read, 33)
        return self.repeats * self.pace * (air_us(self.profile, exchanges) + further_us)

    def tags_us(self, listed: float) -> float:
        """Return the time to find and read those of `listed` selected tags that are present."""
        return listed * self.present * (self.find_us + self.read_us)

    def all_us(self, listed: float) -> float:
        """Return the time of one whole pass that finds and reads `listed` listed tags."""
        return self.batches_us(1) + self.tags_us(listed)

    @cached_property
    def pass_us(self) -> float:
        """The fixed cost of a pass: its rounds, its share of a batch, and a last empty slot."""
        start_us = self.batches_us(self.passes_a_batch) / self.passes_a_batch
        return start_us + self.pace * self.profile.exchange_us(QueryRep(), None)

    @property
    def most_filters(self) -> int:
        """The most Selects that a pass may have, which is a huge number if there is no limit."""
        return self.filters or _NO_LIMIT

    def mask_us(self, bits: int) -> float:
        """Return the time of one mask of this length, with its share of a full pass's cost."""
        return self.select_us(bits) + self.pass_us / self.most_filters

    def batches_us(self, passes: int) -> float:
        """Return the time that it takes to start this many passes."""
        batches = -(-passes // self.passes_a_batch)
        rounds = passes * self.antennas
        return rounds * self.round_us + batches * self.requests_a_batch * self.request_us


def mean_epc_bits(epcs: Collection[str]) -> int:
    """Return the average length of these EPCs in bits, or 96 if there are none."""
    return round(4 * sum(map(len, epcs)) / len(epcs)) if epcs else EPC_BITS


def usual_reader(profile: Profile, words: int, epc_bits: int = EPC_BITS) -> Costs:
    """Return the costs of an Impinj R420, for a plan that is made with no reader at hand."""
    return Costs(
        profile=profile,
        round_us=USUAL_ROUND_US,
        request_us=USUAL_REQUEST_US,
        passes_a_batch=32,
        requests_a_batch=REQUESTS_A_BATCH,
        requests_a_tag_spec=1,
        max_tag_specs=1508,
        words=words or 2,
        epc_bits=epc_bits,
    )
