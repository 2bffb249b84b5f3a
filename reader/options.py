"""The choices that shape a survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, StrEnum
from typing import TYPE_CHECKING

from reader.estimates.readings.spec import ReadingSpec, parse_readings
from reader.estimates.sample_size import DEFAULT_SAMPLE_SIZE, check_sample_size, sample_size
from reader.lists.fields.spec import Fields
from reader.lists.layout import MemoryLayout, check_range
from reader.lists.tag_list import Category, TagList
from wire.errors import InputError
from wire.gen2.memory import CATEGORY_WORD, INFO_WORD

if TYPE_CHECKING:
    from reader.protocols.definition import ProtocolLike

DEFAULT_PROFILE = "dense-m4"
MAX_RETRIES = 100
QUICK_OR_THOROUGH = "--quick stops early, and --thorough does not; give only one of them"


class CollectBy(StrEnum):
    """How a Select-only protocol gets its drawn tags read.

    MASKS sends Selects that pick out the drawn tags. SWEEP inventories every tag, and takes the
    drawn tags from among them. AUTO chooses whichever is predicted to be quicker.
    """

    AUTO = "auto"
    MASKS = "masks"
    SWEEP = "sweep"


class Needs(Enum):
    """The kind of tag that a protocol needs: ordinary, programmable, or emulated in Python."""

    ORDINARY = "ordinary"
    PROGRAMMABLE = "programmable"
    FIELD = "emulator only"  # The firmware does not have these protocols' tag side.


@dataclass(frozen=True, kw_only=True)
class SurveyOptions:
    """The choices that shape a survey: the protocol, how many tags to draw, and how to read them.

    Each attribute is the command-line option of the same name, and error messages use the command
    line's spelling.

    Attributes:
        protocol: A built-in protocol's name, the path of a protocol file, or a `Protocol`. None
            means the link's default.
        c: How many tags to draw from each category. None means 5, unless `success` is given. A
            category's own sample size overrides it.
        success: Instead of `c`, the wanted chance that at least one drawn tag of a category is
            there to answer. It needs `missing_rate`.
        missing_rate: The share of missing tags that `success` allows for.
        epc_only: Whether the tags carry no category ID, so that a Select-only protocol must pick
            them by their EPCs alone.
        max_filters: The most Selects that a Select-only protocol may send before one inventory.
        first_answer: Whether to move on to the next category as soon as one tag has answered.
        retries: How many times to draw again from a category in which no tag answered, up to 100.
        profile: The timing profile from which air time is calculated: "dense-m4", "dense-m8" or
            "paper".
        info_address: The word at which an ordinary tag's information begins.
        info_words: How many words of information to read. 0 means as many as `fields` takes, or
            else to the end of the bank.
        collect: How a Select-only protocol gets its sample read. "masks" selects the drawn tags,
            "sweep" inventories every tag, and "auto" predicts the quickest way. None means "auto"
            on a commercial reader, and "masks" elsewhere.
        info_bank: The memory bank that holds the information: "user", "tid" or "reserved".
        id_address: The word of User memory that holds the category ID.
        fields: What the information words hold, as in "best_before:date,temp:i16*0.1". See
            `Fields`.
        recovery: Whether a silent tag may be asked again on a bit-level link. False is
            `--no-recovery`.
        basic_frames: Whether to do without the Roll and Recall frames, which old firmware lacks.
        truncate: Whether a Select-only protocol asks for truncated EPCs on a bit-level link.
        thorough: Whether to ask on every antenna and channel, however long that takes.
        reading: The fields that are sensor readings, each as "NAME" or "NAME=LOW..HIGH". The result
            gives each reading's mean, and the tags outside the limits.
        margin: Entries of the form "NAME=X". More tags are drawn until that reading's mean is known
            to within X.
        quick: Whether `find` and `audit` may stop before they have covered every antenna and
            channel. Surveys do not use it.

    Raises:
        InputError: A value is out of range, or two options contradict each other.

    Examples:
        >>> options = optc.SurveyOptions(success=0.99, missing_rate=0.1)
        >>> milk = optc.Category("milk", 1, [f"{n:024X}" for n in range(100)])
        >>> options.sample_size_of(milk)
        2
    """

    protocol: "ProtocolLike | None" = None
    c: int | None = None
    success: float | None = None
    missing_rate: float | None = None
    epc_only: bool = False
    max_filters: int | None = None
    first_answer: bool = False
    retries: int = 0
    profile: str = DEFAULT_PROFILE
    info_address: int = INFO_WORD
    info_words: int = 0
    collect: str | None = None
    info_bank: str = "user"
    id_address: int = CATEGORY_WORD
    fields: str | None = None
    recovery: bool = True
    basic_frames: bool = False
    truncate: bool = False
    thorough: bool = False
    reading: Sequence[str] = ()
    margin: Sequence[str] = ()
    quick: bool = False

    def __post_init__(self) -> None:
        for name in ("reading", "margin"):
            given = getattr(self, name)
            texts = tuple(given) if isinstance(given, list | tuple) else (given,)
            if not all(isinstance(text, str) for text in texts):
                raise InputError(f"{name} takes text as --{name} does, or a list, not {given!r}")
            object.__setattr__(self, name, texts)
        if self.margin and self.first_answer:
            raise InputError("--margin needs every drawn tag's answer; leave out --first-answer")
        if (self.success is None) != (self.missing_rate is None):
            raise InputError("--success and --missing-rate go together; give both")
        if self.success is not None and self.missing_rate is not None:
            if self.c is not None:
                raise InputError("give -c, or --success with --missing-rate, but not both")
            sample_size(self.success, self.missing_rate, tags=1)
        if self.thorough and not self.recovery:
            raise InputError("--thorough asks silent tags again, which --no-recovery forbids")
        if self.thorough and self.quick:
            raise InputError(QUICK_OR_THOROUGH)
        if self.collect not in (None, *CollectBy):
            raise InputError(f"--collect must be auto, masks or sweep, not {self.collect!r}")
        if self.fields is not None:
            Fields(self.fields)
        if self.c is not None:
            check_sample_size(self.c)
        if self.max_filters is not None and self.max_filters < 1:
            raise InputError(f"--max-filters must be at least 1, not {self.max_filters}")
        check_range("--retries", self.retries, 0, MAX_RETRIES)
        _ = self.layout

    @property
    def layout(self) -> MemoryLayout:
        """Where these options say that a tag keeps its category ID and its information."""
        return MemoryLayout(**{name: getattr(self, name) for name in vars(MemoryLayout())})

    def over(self, tag_list: TagList) -> tuple[TagList, "SurveyOptions"]:
        """Reconcile these options with the memory layout that a tag list records.

        The list's layout holds, except where an option differs from its default.

        Args:
            tag_list: The list that will be surveyed.

        Returns:
            A copy of the list and a copy of these options, both with the same layout.
        """
        layout = tag_list.layout.overridden(self.layout)
        if (fields := self.fields_of(tag_list)) and not self.info_words:
            layout = replace(layout, info_words=fields.word_count)
        return tag_list.laid_out(layout, tag_list.panels), replace(self, **vars(layout))

    def fields_of(self, tag_list: TagList) -> Fields | None:
        """Return the fields that these options give, or else those of `tag_list`, or else None."""
        return Fields(self.fields) if self.fields else tag_list.fields

    def readings_of(self, tag_list: TagList) -> tuple[ReadingSpec, ...]:
        """Parse `reading` and `margin` against the fields that apply to `tag_list`.

        Raises:
            InputError: An entry is malformed, or does not name a numeric field.
        """
        return parse_readings(self.fields_of(tag_list), self.reading, self.margin)

    def sample_size_of(self, category: Category) -> int:
        """Return how many tags to draw from `category`, which is never more than it has.

        The category's own sample size comes first. Otherwise the number is `c`, or is derived from
        `success` and `missing_rate`.

        Raises:
            InputError: `success` calls for a larger sample than optc can draw.
        """
        size = len(category.epcs)
        c = category.sample_size or self.c or DEFAULT_SAMPLE_SIZE
        if not category.sample_size and self.success and self.missing_rate is not None:
            c = sample_size(self.success, self.missing_rate, size)
            check_sample_size(c)
        return min(c, size)
