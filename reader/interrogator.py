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
from reader.options import Needs, SurveyOptions
from reader.presence.confirming import Dwell
from reader.presence.ledger import Attempt, Port, Subject, Tuning
from reader.result import Overhead, Status
from reader.selects.costs import Costs
from reader.selects.plan import Pass, TagSpec
from wire.errors import InputError, LinkError
from wire.gen2.memory import Bank
from wire.gen2.timing import Profile
from wire.link import Link


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """What an interrogator can do.

    Attributes:
        raw_frames: Whether it can send any frame, so that every bit can be measured.
        tag_programs: The kinds of protocol that its tags can run.
        max_filters: The most Selects that one inventory may have. None means no limit.
        antennas: The numbers of the antennas in use.
        channels: The length of the reader's hop table, or of its table of fixed frequencies.
    """

    raw_frames: bool
    tag_programs: frozenset[Needs] = frozenset({Needs.ORDINARY})
    max_filters: int | None = None
    antennas: tuple[int, ...] = (1,)
    channels: int = 1


PASSWORD_WORDS = range(2, 4)


def without_password(words: str, bank: int, word_pointer: int) -> str:
    """Return hex words that were read from `word_pointer` on, with any access password zeroed."""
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
    """Split a span of words into Reads of at most `most` words, each as a pointer and a count.

    A `word_count` of 0, which means the rest of the bank, stays a single Read.
    """
    end = word_pointer + word_count
    starts = range(word_pointer, end, most)
    return [(start, min(most, end - start)) for start in starts] or [(word_pointer, 0)]


@dataclass(frozen=True)
class WriteOrder:
    """The words to write to one tag's User memory.

    `writes` holds pairs of a word address and hex words, which are written in that order.
    """

    epc: str
    writes: tuple[tuple[int, str], ...]
    password: int = field(default=0, repr=False)

    @property
    def word_count(self) -> int:
        """The number of words from the start of the bank to the last word that is written."""
        return max(pointer + len(words) // 4 for pointer, words in self.writes)


class Written(NamedTuple):
    """The outcome of one `WriteOrder`.

    Unless there is a `problem`, `read_back` has the first `word_count` words of User memory as they
    were read after the write.
    """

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
    """What one pass heard and read.

    Attributes:
        seen: Every EPC that was heard.
        read: The words that each tag stores, or None for a tag with nothing to give. A tag that is
            in `seen` but not here was lost before it could be read.
        unseen: The status to give to those tags of the pass that were not heard at all.
        faults: How many Reads got no good reply.
        cut_short: Whether the pass ran out of time while tags were still answering.
        sightings: Every report of a tag, including any second value from one EPC.
        tunings: The antennas and channels on which the pass certainly asked all of its tags,
            whether or not any answered.
        left_quiet: Whether the tags that answered were left quiet, so that a `Flags.LASTING` pass
            right after this one hears only other tags.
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
        """Record one report of a tag. The first words that an EPC gives stay in `read`."""
        self.sightings.append(sighting)
        self.seen.add(sighting.epc)
        if sighting.words is not None:
            self.read[sighting.epc] = self.read.get(sighting.epc) or sighting.words or None


class InterruptedPassError(LinkError):
    """The link failed during a pass. `report` has what the pass had heard until then."""

    def __init__(self, cause: LinkError, report: PassReport) -> None:
        super().__init__(*cause.args)
        self.report = replace(report, unseen=Status.NOT_ASKED)


def send_selects(meter: Meter, each: Pass, *, again: bool = False) -> None:
    """Send a pass's Selects through the meter, each counted according to its purpose.

    With `again`, the Selects only ask for tags that are already drawn, so they count as collection.
    """
    for select in each.selects:
        if again:
            meter.collect(select)
        elif select is each.selects[-1] and each.names_category:
            meter.name_category(select)
        else:
            meter.sample(select)


NO_RAW_FRAMES = "a commercial reader cannot send raw frames; use loopback or a board"


class Interrogator(ABC):
    """Something that can inventory, read and write tags: our own Gen2 code, or a reader.

    The methods yield their results as they go, so a LinkError loses nothing that came before it.
    """

    abilities: Abilities
    own_meter: Meter  # counts the work that belongs to no survey, such as an inventory
    lead_seconds = 0.0  # the host's work from a survey's start to its first request
    on_tag: Callable[[str], object] | None = None  # given each EPC as a pass hears it

    @property
    def readers_down(self) -> Mapping[str, str]:
        """At a site with several readers, the reason why each failed reader is down, by URL."""
        return {}

    def ports(self, options: SurveyOptions) -> dict[Port, int]:
        """Return each antenna that can be asked by itself, with the number of its channels."""
        in_turns = self.costs(options).antennas > 1
        antennas = self.abilities.antennas if in_turns else (0,)
        return {Port("", antenna): self.abilities.channels for antenna in antennas}

    def locating(self, tag_list: TagList) -> TagList:
        """Return the list with its tags' antennas numbered as this interrogator numbers them."""
        return tag_list

    def own_antenna(self, antenna: int) -> int:
        """Convert this interrogator's number for an antenna to the number on its own reader."""
        return antenna

    @property
    def emulated(self) -> bool:
        """Whether optc itself made the tags up when it opened the link."""
        return self.abilities.raw_frames and self.frames.emulated

    @property
    def frames(self) -> Link:
        """The link that carries raw frames. Without `abilities.raw_frames`, an InputError."""
        raise InputError(NO_RAW_FRAMES)

    @property
    def tuner(self) -> Tuner:
        """The tuner that chooses the antenna and the channel for raw frames."""
        raise InputError(NO_RAW_FRAMES)

    @property
    def overhead(self) -> Overhead | None:
        """What has crossed a serial cable, if there is one."""
        return None

    @abstractmethod
    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        """Start a survey, and return its meter. Survey 0 expects freshly powered tags."""

    def survey_seconds(self) -> float | None:
        """Return the time since the survey's first request, or None without a reader's clock."""
        return None

    @abstractmethod
    def costs(self, options: SurveyOptions, antennas: Sequence[int] = ()) -> Costs:
        """Return the best estimate so far of what its work costs on these antennas, or on all."""

    @abstractmethod
    def tune(self, channels: Collection[int], reader: str = "") -> Dwell:
        """Get onto one of these channels, by staying, hopping, or waiting for the reader's hop.

        A reader that does not get there in a reasonable time ends up on another channel. At a site
        with several readers, `reader` is the URL of the reader to tune.
        """

    @abstractmethod
    def quickest_flags(self, tags: int) -> Flags:
        """Return the `Flags` that make repeated passes quickest when about `tags` tags answer."""

    @abstractmethod
    def end_quiet(self) -> None:
        """Let the tags that have answered so far answer `Flags.BRIEF` passes again."""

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
        """Run the passes in order, and yield a report for each.

        Args:
            passes: The passes to run.
            options: The survey's options, which say what words to read.
            meter: The meter that counts the frames.
            tag_specs: Tags that fit none of these patterns need not be read. None reads every tag.
                `NO_READS` reads no tag, and each tag's EPC then stands for its words.
            again: Whether the passes only ask again for tags that are already drawn.
            flags: What to do about tags that have answered earlier passes.
            antennas: The antennas to ask on. Empty means all that are in use.
        """

    @abstractmethod
    def inventory(self, span: MemoryLayout | None = None, bits: str = "") -> Iterator[Sighting]:
        """Inventory once the tags whose StoredCRC begins with `bits`, and yield each read.

        A tag may be yielded twice. With a `span`, those information words are read from each tag.
        """

    @abstractmethod
    def inventory_for(self, seconds: float) -> Iterator[Sighting]:
        """Inventory for `seconds` on the interrogator's own clock, and yield every read.

        Each antenna and channel takes its turn.
        """

    @abstractmethod
    def write(self, orders: Sequence[WriteOrder]) -> Iterator[Written]:
        """Try each order once, read the words back, and yield the outcome."""


def outage_warnings(interrogator: Interrogator) -> list[str]:
    """Return a warning for each of a site's readers that is down."""
    down = interrogator.readers_down
    return [f"{url} is down, so its tags were not asked: {why}" for url, why in down.items()]
