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

# What comes before each entry. `_NEXT` and `_NEW_SIZE` mean the category ID after the last one.
_NEXT, _NEW_SIZE, _NEW_ALL, _END = "0", "10", "110", "111"


class Step(NamedTuple):
    """One seed's work on the `group` tags that share the counter `cnt`.

    Exactly `take` of them have `H mod group < take`, each in a slot of its own if `orders`.
    The others add `take` to their counter, which puts them out of the sample once it reaches c.
    """

    cnt: int
    group: int
    take: int
    orders: bool

    @property
    def seed_code(self) -> Rice | None:
        """None for a lone tag, which any seed orders."""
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


def schedule(size: int, sample_size: int) -> Iterator[Step]:
    """The steps that order `sample_size` of `size` tags, in the order of their seeds."""
    if sample_size < size:
        yield Step(0, size, sample_size, orders=False)
    yield from _order(0, sample_size)


def _order(cnt: int, group: int) -> Iterator[Step]:
    if group > _LARGEST_UNSPLIT:
        half = group // 2
        yield Step(cnt, group, half, orders=False)
        yield from _order(cnt, half)
        yield from _order(cnt + half, group - half)
        return
    while group:
        take = group if group <= _LARGEST_LAST_BLOCK else _BLOCK
        yield Step(cnt, group, take, orders=True)
        cnt, group = cnt + take, group - take


@dataclass(frozen=True)
class Entry:
    """One category: a seed for each step. A `sample_size` above `size` means every tag."""

    category_id: int
    size: int
    sample_size: int
    seeds: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "seeds", tuple(self.seeds))

    def seed_digits(self) -> str:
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
        """The category and its sizes, as briefly as the entry before allows."""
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
    """A frame's entries or calls. Each may be a dict or a list, as `optc decode` shows them."""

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
    """The seeds are `SAMPLING`, and the categories and their sizes `SETUP`."""
    if kind is Kind.SAMPLING:
        return sum(len(entry.seed_digits()) for entry in entries)
    return sum(map(len, _headers(entries)))


@dataclass(frozen=True)
class Seeds(CustomFrame):
    """The seeds of several categories. A tag finds its own by the ID in its User memory."""

    NAME = "Seeds"
    CODE = custom_code(0x05)

    entries: tuple[Entry, ...] = laid_out(ENTRIES)

    def __post_init__(self) -> None:
        object.__setattr__(self, "entries", records(self.NAME, Entry, self.entries))
        super().__post_init__()

    def bits_of_kind(self, kind: Kind) -> int:
        return entry_bits(self.entries, kind)
