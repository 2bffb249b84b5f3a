"""The choices that shape a survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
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
    """How drawn tags get read."""

    AUTO = "auto"
    MASKS = "masks"
    SWEEP = "sweep"


@dataclass(frozen=True, kw_only=True)
class SurveyOptions:
    """Each field is the command-line option of the same name.

    `protocol` and `collect` None are the link's default. `info_words` 0 reads to the end of
    User memory. `recovery` False is `--no-recovery`. `quick` is for `find` and `audit` only.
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
        return MemoryLayout(**{name: getattr(self, name) for name in vars(MemoryLayout())})

    def over(self, tag_list: TagList) -> tuple[TagList, "SurveyOptions"]:
        """Both with one layout: the list's, except where an option says otherwise."""
        layout = tag_list.layout.overridden(self.layout)
        if (fields := self.fields_of(tag_list)) and not self.info_words:
            layout = replace(layout, info_words=fields.word_count)
        return tag_list.laid_out(layout, tag_list.panels), replace(self, **vars(layout))

    def fields_of(self, tag_list: TagList) -> Fields | None:
        """These options' own, or else those with which the list was read."""
        return Fields(self.fields) if self.fields else tag_list.fields

    def readings_of(self, tag_list: TagList) -> tuple[ReadingSpec, ...]:
        return parse_readings(self.fields_of(tag_list), self.reading, self.margin)

    def sample_size_of(self, category: Category) -> int:
        """The category's own c if it has one, and never more than its tags."""
        size = len(category.epcs)
        c = category.sample_size or self.c or DEFAULT_SAMPLE_SIZE
        if not category.sample_size and self.success and self.missing_rate is not None:
            c = sample_size(self.success, self.missing_rate, size)
            check_sample_size(c)
        return min(c, size)
