"""The contract between the jobs and whatever reaches the tags.

Our own Gen2 code fulfils it on a bit-level link, and the LLRP client on a commercial reader.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import TagList
from reader.meter import Meter, Tracer, Tuner
from reader.options import SurveyOptions
from reader.presence.confirming import Dwell
from reader.presence.ledger import Attempt, Port, Subject, Tuning
from reader.result import Overhead, Status
from reader.selects.costs import Costs
from reader.selects.plan import Pass, TagSpec
from wire.errors import InputError, LinkError
from wire.gen2.memory import Bank
from wire.gen2.timing import Profile
from wire.link import Link


class Needs(Enum):
    """What a protocol asks of the tags."""

    ORDINARY = "ordinary"
    PROGRAMMABLE = "programmable"
    FIELD = "emulator only"  # their tag side is not in the firmware


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """`raw_frames`: it sends any frame, and so every bit is measured.

    `max_filters` is the most Selects that one inventory may have. `antennas` are those in use.
    `channels` is the length of the reader's hop table, or of its table of fixed frequencies.
    """

    raw_frames: bool
    tag_programs: frozenset[Needs] = frozenset({Needs.ORDINARY})
    max_filters: int | None = None
    antennas: tuple[int, ...] = (1,)
    channels: int = 1


PASSWORD_WORDS = range(2, 4)


def without_password(words: str, bank: int, word_pointer: int) -> str:
    """Hex words that were read from `word_pointer` on, with zeros for the password."""
    if bank != Bank.RESERVED:
        return words
    start = 4 * max(0, PASSWORD_WORDS.start - word_pointer)
    end = 4 * max(0, PASSWORD_WORDS.stop - word_pointer)
    return words[:start] + "0" * len(words[start:end]) + words[end:]


NO_ANSWER = "the tag did not answer"
LOCKED = "its User memory is locked"
TOO_SMALL = "its User memory is too small"
TOO_WEAK = "it has too little power to write"
REFUSED = "the tag refused"


def pieces(word_pointer: int, word_count: int, most: int) -> list[tuple[int, int]]:
    """A span as Reads of at most `most` words. A count of 0, for the rest of the bank, is one."""
    end = word_pointer + word_count
    starts = range(word_pointer, end, most)
    return [(start, min(most, end - start)) for start in starts] or [(word_pointer, 0)]


@dataclass(frozen=True)
class WriteOrder:
    """`writes` are pairs of a word address in User memory and hex words, done in order."""

    epc: str
    writes: tuple[tuple[int, str], ...]
    password: int = field(default=0, repr=False)

    @property
    def word_count(self) -> int:
        """The words from the start of the bank to the last one written."""
        return max(pointer + len(words) // 4 for pointer, words in self.writes)


class Written(NamedTuple):
    """`read_back` is the order's `word_count` words afterwards, unless there is a `problem`."""

    epc: str
    read_back: str = ""
    problem: str | None = None


class Flags(Enum):
    """What a pass does about the inventoried flags that earlier passes have left on the tags."""

    AFRESH = auto()  # every tag that the pass selects should answer
    # In the next two, a tag that has answered such a pass since `end_quiet` may keep quiet.
    BRIEF = auto()  # for a few seconds, as in session 1
    LASTING = auto()  # as in session 2, where a tag may also be quiet from an earlier job
    RESET = auto()  # no tag is asked; those in reach are made to answer the next LASTING pass


class Sighting(NamedTuple):
    """One report of a tag. `microseconds` is on the interrogator's clock, and `rssi` in dBm.

    `words` is in hex: empty if the tag is known to have nothing to give, None if it was not read.
    """

    epc: str
    words: str | None = None
    antenna: int = 1
    channel: int = 1
    microseconds: float = 0
    rssi: float | None = None
    reader: str = ""

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.reader, self.antenna, self.channel)


@dataclass
class PassReport:
    """`seen` is every EPC heard. `read` is what tags store; None for nothing.

    A tag that is seen but not in `read` was lost before it could be read. `unseen` is the status
    of the pass's tags that were not heard at all. `faults` counts Reads that got no good reply,
    and a pass that is `cut_short` ran out of time with tags still answering.

    `sightings` has every report, so also a second value from one EPC. `tunings` are those on
    which the pass certainly asked every one of its tags, whether or not anybody answered. If it
    `left_quiet` the tags that answered, a `Flags.LASTING` pass right after it hears only others.
    """

    seen: set[str] = field(default_factory=set)
    read: dict[str, str | None] = field(default_factory=dict)
    unseen: Status = Status.SILENT
    faults: int = 0
    cut_short: bool = False
    sightings: list[Sighting] = field(default_factory=list)
    tunings: set[Tuning] = field(default_factory=set)
    left_quiet: bool = False

    def attempt(self, asked: Sequence[Subject], ports: Collection[Port]) -> Attempt:
        """Return this report as the ledger takes it, given what the pass asked and where."""
        heard = {each.epc: each.tuning for each in reversed(self.sightings)}
        whole = self.unseen is Status.SILENT and not self.cut_short
        broken = self.unseen in (Status.COLLISION, Status.DAMAGED)
        return Attempt(asked, ports, self.tunings if whole else (), heard, self.faults + broken)

    def add(self, sighting: Sighting) -> None:
        self.sightings.append(sighting)
        self.seen.add(sighting.epc)
        if sighting.words is not None:
            self.read[sighting.epc] = self.read.get(sighting.epc) or sighting.words or None


class InterruptedPassError(LinkError):
    """The link failed during a pass, which had got as far as `report`."""

    def __init__(self, cause: LinkError, report: PassReport) -> None:
        super().__init__(*cause.args)
        self.report = replace(report, unseen=Status.NOT_ASKED)


def send_selects(meter: Meter, each: Pass, *, again: bool = False) -> None:
    """Selects that only ask `again` for tags already drawn are part of collecting them."""
    for select in each.selects:
        if again:
            meter.collect(select)
        elif select is each.selects[-1] and each.names_category:
            meter.name_category(select)
        else:
            meter.sample(select)


NO_RAW_FRAMES = "a commercial reader cannot send raw frames; use loopback or a board"


class Interrogator(ABC):
    """Every job yields as it goes, so a LinkError loses nothing that came before it."""

    abilities: Abilities
    own_meter: Meter  # counts the work that belongs to no survey, such as an inventory
    lead_seconds = 0.0  # the host's work from a survey's start to its first request
    on_tag: Callable[[str], object] | None = None  # given each EPC as a pass hears it

    @property
    def readers_down(self) -> Mapping[str, str]:
        """Of a site with several readers, why each one that has failed is down, by its URL."""
        return {}

    def ports(self, options: SurveyOptions) -> dict[Port, int]:
        """Each antenna that can be asked by itself, with the number of its channels."""
        in_turns = self.costs(options).antennas > 1
        antennas = self.abilities.antennas if in_turns else (0,)
        return {Port("", antenna): self.abilities.channels for antenna in antennas}

    def locating(self, tag_list: TagList) -> TagList:
        """The list, with each tag's antenna numbered as this interrogator numbers them."""
        return tag_list

    def own_antenna(self, antenna: int) -> int:
        """The number that one of these antennas has on its own reader."""
        return antenna

    @property
    def emulated(self) -> bool:
        """Whether optc itself made the tags up when it opened the link."""
        return self.abilities.raw_frames and self.frames.emulated

    @property
    def frames(self) -> Link:
        """The way to send frames of one's own, if `abilities.raw_frames`."""
        raise InputError(NO_RAW_FRAMES)

    @property
    def tuner(self) -> Tuner:
        """Where those frames go out."""
        raise InputError(NO_RAW_FRAMES)

    @property
    def overhead(self) -> Overhead | None:
        """What has crossed a serial cable, if there is one."""
        return None

    @abstractmethod
    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        """The meter of a new survey. Survey 0 expects tags that have just powered up."""

    def survey_seconds(self) -> float | None:
        """From the survey's first request until now, if the interrogator has a clock of its own."""
        return None

    @abstractmethod
    def costs(self, options: SurveyOptions, antennas: Sequence[int] = ()) -> Costs:
        """What its work costs on these antennas, or on all, as far as it has shown so far."""

    @abstractmethod
    def tune(self, channels: Collection[int], reader: str = "") -> Dwell:
        """Stay on this channel if it is one of these, or else go to or wait for the next that is.

        A reader that does not get there in a reasonable time ends up on another channel.
        At a site with several readers, `reader` is the URL of the one that is meant.
        """

    @abstractmethod
    def quickest_flags(self, tags: int) -> Flags:
        """Return the quickest way to ask again and again, where about this many tags answer."""

    @abstractmethod
    def end_quiet(self) -> None:
        """See that no tag keeps quiet in later `Flags.BRIEF` passes for having answered so far."""

    @abstractmethod
    def run_passes(
        self,
        passes: Sequence[Pass],
        options: SurveyOptions,
        meter: Meter,
        *,
        tag_specs: Sequence[TagSpec] | None = None,
        again: bool = False,
        flags: Flags = Flags.AFRESH,
        antennas: Sequence[int] = (),
    ) -> Iterator[PassReport]:
        """One report a pass, in order. Tags that fit none of the `tag_specs` need not be read.

        With `NO_READS` none is, and a tag's EPC stands for its words.
        It asks on just these `antennas`; none means all that are in use.
        """

    @abstractmethod
    def inventory(self, span: MemoryLayout | None = None, bits: str = "") -> Iterator[Sighting]:
        """One attempt at every tag whose StoredCRC begins with `bits`. A tag may come twice.

        With a `span`, its information words are read from each.
        """

    @abstractmethod
    def inventory_for(self, seconds: float) -> Iterator[Sighting]:
        """Every read of so many seconds on its own clock, on each antenna and channel in turn."""

    @abstractmethod
    def write(self, orders: Sequence[WriteOrder]) -> Iterator[Written]:
        """Try each order once, and read it back."""


def outage_warnings(interrogator: Interrogator) -> list[str]:
    """A sentence for each of a site's readers that is down."""
    down = interrogator.readers_down
    return [f"{url} is down, so its tags were not asked: {why}" for url, why in down.items()]
