"""The frame of OPT-S, and the schedule of steps that tells both sides what each seed is for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any, NamedTuple, TypeVar

from construct import RangeError

from wire.errors import FrameError, described
from wire.framing.codes import Code, Rice, read_digits, within
from wire.framing.frame import Kind, laid_out
from wire.limits import MAX_CATEGORY_ID
from wire.sampling.opt_c import CATEGORY_ID, SAMPLE_SIZE, SIZE, CustomFrame, custom_code
from wire.tags.hashing import MAX_SEED

_BLOCK = 8
_LARGEST_LAST_BLOCK = 10
_LARGEST_UNSPLIT = 64
# The best Rice parameter for a last block of m tags, whose seed works with chance m! / m^m.
_LAST_BLOCK_RICE = (0, 0, 0, 1, 3, 4, 5, 7, 8, 10, 11)

# One of these markers comes before each entry but the first, and says which of its numbers are
# sent. After `_NEXT` and `_NEW_SIZE`, the category ID is one more than in the entry before.
_NEXT, _NEW_SIZE, _NEW_ALL, _END = "0", "10", "110", "111"


class SeedStep(NamedTuple):
    """What one seed of OPT-S does to a group of tags that have the same counter.

    The reader picks a seed for which exactly `take` of the tags have `H mod group < take`. The
    other tags add `take` to their counter, and a tag whose counter reaches c is out of the sample.

    Attributes:
        cnt: The counter of the tags that take part.
        group: How many tags take part.
        take: How many of them the seed picks.
        orders: Whether each picked tag also has a slot to itself, which gives its reporting order.
    """

    cnt: int
    group: int
    take: int
    orders: bool

    @property
    def seed_code(self) -> Rice | None:
        """The code in which this step's seed is sent. A lone tag needs no seed, and gives None."""
        if self.group == 1:
            return None
        return Rice(self._rice_parameter(), MAX_SEED)

    def _rice_parameter(self) -> int:
        if not self.orders:
            # A seed works with a chance near 1 / sqrt(2 pi take (group - take) / group).
            variance = 6 * self.take * (self.group - self.take) // self.group
            return (variance.bit_length() - 1) // 2
        if self.group <= _LARGEST_LAST_BLOCK:
            return _LAST_BLOCK_RICE[self.group]
        return 10 if self.group <= 16 else 11


def schedule(size: int, sample_size: int) -> Iterator[SeedStep]:
    """Yield the steps that pick and order `sample_size` of `size` tags, one for each seed."""
    if sample_size < size:
        yield SeedStep(0, size, sample_size, orders=False)
    yield from _order(0, sample_size)


def _order(cnt: int, group: int) -> Iterator[SeedStep]:
    if group > _LARGEST_UNSPLIT:
        half = group // 2
        yield SeedStep(cnt, group, half, orders=False)
        yield from _order(cnt, half)
        yield from _order(cnt + half, group - half)
        return
    while group:
        take = group if group <= _LARGEST_LAST_BLOCK else _BLOCK
        yield SeedStep(cnt, group, take, orders=True)
        cnt, group = cnt + take, group - take


@dataclass(frozen=True)
class Entry:
    """One category's part of a `Seeds` or `Roll` frame.

    Attributes:
        category_id: The category's ID, 1 to 65,535, which its tags hold in word 0 of User memory.
        size: The number of tags in the category.
        sample_size: The number of tags to draw. A number above `size` draws every tag.
        seeds: One seed for each step of OPT-S. The two sizes decide how many steps there are: the
            first picks the sample, unless every tag is drawn, and the rest put it in order. The
            seed of a step that has only one tag must be 0.
    """

    category_id: int
    size: int
    sample_size: int
    seeds: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "seeds", tuple(self.seeds))

    def seed_digits(self) -> str:
        """Return the entry's seeds as they are sent, as text of 0s and 1s."""
        steps = list(schedule(self.size, min(self.size, self.sample_size)))
        if len(steps) != len(self.seeds):
            raise RangeError(f"{len(steps)} seeds are needed, not {len(self.seeds)}")
        digits = []
        for step, seed in zip(steps, self.seeds, strict=True):
            if code := step.seed_code:
                digits.append(code.digits(seed))
            else:
                within(seed, 0, 0)
        return "".join(digits)

    def header_digits(self, before: "Entry | None") -> str:
        """Return the category's ID and sizes as they are sent, as text of 0s and 1s.

        Whatever follows from `before`, the previous entry of the frame, is left out.
        """
        within(self.category_id, 1, MAX_CATEGORY_ID)
        size = SIZE.digits(self.size)
        whole = CATEGORY_ID.digits(self.category_id) + size + SAMPLE_SIZE.digits(self.sample_size)
        if before is None:
            return whole
        if (before.category_id + 1, before.sample_size) != (self.category_id, self.sample_size):
            return _NEW_ALL + whole
        return _NEXT if before.size == self.size else _NEW_SIZE + size


def _headers(entries: Sequence[Entry]) -> Iterator[str]:
    return map(Entry.header_digits, entries, (None, *entries))


class _Entries(Code):
    """The layout of a list of entries: each entry's header and seeds, and then an end marker."""

    def digits(self, value: Sequence[Entry]) -> str:
        if not value:
            raise RangeError("there must be at least one")
        pairs = zip(_headers(value), value, strict=True)
        return "".join(header + entry.seed_digits() for header, entry in pairs) + _END

    def read(self, stream: IO[bytes]) -> tuple[Entry, ...]:
        entries = []
        marker = _NEW_ALL
        category_id = size = sample_size = 0
        while marker != _END:
            category_id = CATEGORY_ID.read(stream) if marker == _NEW_ALL else category_id + 1
            if marker != _NEXT:
                size = SIZE.read(stream)
            if marker == _NEW_ALL:
                sample_size = SAMPLE_SIZE.read(stream)
            codes = (step.seed_code for step in schedule(size, min(size, sample_size)))
            seeds = tuple(code.read(stream) if code else 0 for code in codes)
            entries.append(Entry(category_id, size, sample_size, seeds))
            marker = ""
            while marker not in (_NEXT, _NEW_SIZE, _NEW_ALL, _END):
                marker += read_digits(stream, 1)
        return tuple(entries)


ENTRIES = _Entries()
_Record = TypeVar("_Record")


def records(frame_name: str, record_type: type[_Record], given: Any) -> tuple[_Record, ...]:
    """Convert a frame's entries or calls to `record_type`.

    Each may be given as a dict or a list, which is how `optc decode` shows them.
    """

    def record(each: Any) -> _Record:
        if isinstance(each, record_type):
            return each
        return record_type(**each) if isinstance(each, Mapping) else record_type(*each)

    try:
        return tuple(map(record, given))
    except TypeError as error:
        raise FrameError(
            f"{frame_name}: takes a list of {record_type.__name__}, not {described(given)}: {error}"
        ) from None


def entry_bits(entries: Sequence[Entry], kind: Kind) -> int:
    """Count the entries' bits of one kind: seeds are `SAMPLING`, and IDs and sizes are `SETUP`."""
    if kind is Kind.SAMPLING:
        return sum(len(entry.seed_digits()) for entry in entries)
    return sum(map(len, _headers(entries)))


@dataclass(frozen=True)
class Seeds(CustomFrame):
    """The frame of OPT-S, which draws and orders the samples of several categories at once.

    It follows a `SurveyStart`. Each tag finds the entry with the category ID in its User memory,
    and works out from the seeds whether it is drawn, and its reporting order. No tag replies until
    `Collect`.

    Attributes:
        entries: One `Entry` for each category. An entry may also be given as a dict or a list.

    Raises:
        FrameError: There is no entry, a value is out of range, or an entry has too few or too many
            seeds.

    Examples:
        >>> tag = optc.Tag("3034257BF7194E4000001A85", category_id=7)
        >>> tag.receive(optc.SurveyStart(nonce=1))
        >>> tag.receive(optc.Seeds([optc.Entry(7, size=1, sample_size=1, seeds=[0])]))
        >>> tag.reporting_order
        1
    """

    NAME = "Seeds"
    CODE = custom_code(0x05)

    entries: tuple[Entry, ...] = laid_out(ENTRIES)

    def __post_init__(self) -> None:
        object.__setattr__(self, "entries", records(self.NAME, Entry, self.entries))
        super().__post_init__()

    def bits_of_kind(self, kind: Kind) -> int:
        """Count the bits of one kind: seeds are `SAMPLING`, and IDs and sizes are `SETUP`."""
        return entry_bits(self.entries, kind)
