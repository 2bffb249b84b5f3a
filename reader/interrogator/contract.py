"""The one contract that our own Gen2 code and a commercial reader both fulfil."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from reader.interrogator.abilities import Abilities
from reader.interrogator.access import WriteOrder, Written
from reader.interrogator.passes import Flags, PassReport, Sighting
from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import TagList
from reader.meter import Meter, Tracer
from reader.options import SurveyOptions
from reader.presence.confirming import Dwell
from reader.presence.ledger import Port
from reader.result import Overhead
from reader.selects.costs import Costs
from reader.selects.plan import Pass, TagSpec
from reader.tuner import Tuner
from wire.errors import InputError
from wire.gen2.timing import Profile
from wire.link import Link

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
