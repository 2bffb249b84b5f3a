"""The frames of TPS and ACS, the two protocols with which the paper compares OPT-C.

The paper only sketches them, in section 1.1, and docs/explanation/reproduction.md says how we read
that. Both send vectors of slots, which give places to categories and reporting orders to tags. TPS
sends a bit for each slot, and ACS compresses all the slots into one arithmetic code.

In each round, the m categories or tags that still have no place hash into m slots. That frame size
leaves the most of them alone in a slot. The round's vector marks the slots that hold exactly one,
and stops at the last mark that is needed. When only one is left, it needs no vector.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import IO, NamedTuple, Self

from construct import RangeError

from wire.bits import Bits, from_unpacked
from wire.errors import FrameError
from wire.framing import arithmetic
from wire.framing.arithmetic import CERTAIN
from wire.framing.codes import Code, Gamma, read_digits
from wire.framing.frame import Kind, laid_out
from wire.limits import MAX_CATEGORY_ID, MAX_SAMPLE_SIZE
from wire.sampling.opt_c import CATEGORY_ID, SAMPLE_SIZE, SIZE, CustomFrame, custom_code
from wire.tags.hashing import Hashes, hash_words

MAX_ROUNDS = 256  # a round places something with a chance of at least a half
ORDERING_STEP = 0
FIRST_DRAW_STEP = 1

# The chance that one of m slots holds exactly one of m things is (1 - 1/m)^(m - 1). It is kept in
# integers so that reader and tags agree. Past the table, it is within 1% of 1/e.
_CHANCE_ALONE: dict[int, int] = {
    m: CERTAIN * (m - 1) ** (m - 1) // m ** (m - 1) for m in range(2, 65)
}
_ONE_OVER_E = 24109


class VectorRound(NamedTuple):
    """One round's number of slots, and the vector that marks the slots with a single occupant."""

    slot_count: int
    vector: str


def chance_of_mark(slot_count: int) -> int:
    """Return the chance that a slot is marked, as a share of `CERTAIN`."""
    return _CHANCE_ALONE.get(slot_count, _ONE_OVER_E)


def category_keys(category_ids: Hashes, nonces: Hashes) -> Hashes:
    """Return the key that all the tags of each category share: `murmur(ID, seed=nonce)`."""
    return hash_words(nonces, category_ids)


def rounds(vectors: Sequence[str], size: int, take: int) -> Iterator[VectorRound]:
    """Pair each vector with its number of slots, checking that they place `take` of `size`."""
    if len(vectors) > MAX_ROUNDS:
        raise RangeError(f"there are more than {MAX_ROUNDS} rounds")
    for vector in vectors:
        marks = vector.count("1")
        if vector.strip("01") or size == 1:
            raise RangeError("a vector is a string of 0s and 1s for two slots or more")
        whole = marks < take and len(vector) == size
        if not (whole or (marks == take and len(vector) <= size and vector.endswith("1"))):
            raise RangeError("a vector must cover all its slots, or stop at the last mark needed")
        yield VectorRound(size, vector)
        size, take = size - marks, take - marks
    if take and size > 1:
        raise RangeError(f"the vectors lack {take} marks")


def read_vectors(read_slot: Callable[[int], str], size: int, take: int) -> tuple[str, ...]:
    """Read the vectors that place `take` of `size` things.

    Vectors are sent without their lengths, so their ends are found by counting marks. `read_slot`
    is given the chance of a mark, and returns the next slot as "0" or "1".
    """
    vectors: list[str] = []
    while take and size > 1:
        if len(vectors) == MAX_ROUNDS:
            raise RangeError(f"there are more than {MAX_ROUNDS} rounds")
        chance, marks = chance_of_mark(size), 0
        slots: list[str] = []
        while len(slots) < size and marks < take:
            slots.append(read_slot(chance))
            marks += slots[-1] == "1"
        vectors.append("".join(slots))
        size, take = size - marks, take - marks
    return tuple(vectors)


# A larger sample goes in parts, a frame each: 2.7 bits a tag would not fit the longest frame.
PART_TAGS = 1 << 14

_PART = Gamma(0, MAX_SAMPLE_SIZE // PART_TAGS)
_COUNT = Gamma(1, MAX_CATEGORY_ID)
_SAME, _NEW_SIZE, _NEW_BOTH = "0", "10", "11"


def part_of(size: int, sample_size: int, part: int) -> tuple[int, int]:
    """Return how many tags have no order when this part starts, and how many the part orders."""
    done = part * PART_TAGS
    return size - done, min(PART_TAGS, min(size, sample_size) - done)


@dataclass(frozen=True)
class DrawVectors:
    """The vectors that draw one category's sample. A `sample_size` above `size` draws every tag."""

    size: int
    sample_size: int
    vectors: tuple[str, ...]

    def sizes_digits(self, before: "DrawVectors | None") -> str:
        """Encode the two sizes, leaving out those that are the same as in the draw before."""
        size = SIZE.digits(self.size)
        if before and before.sample_size == self.sample_size:
            return _SAME if before.size == self.size else _NEW_SIZE + size
        return (_NEW_BOTH if before else "") + size + SAMPLE_SIZE.digits(self.sample_size)


@dataclass(frozen=True)
class Batch:
    """All the vectors of one TPS or ACS frame.

    Attributes:
        part: Which part of a large sample the frame draws, from 0.
        ordering: The vectors that give each category its place.
        draws: Each category's own vectors, in the order of those places.
    """

    part: int
    ordering: tuple[str, ...]
    draws: tuple[DrawVectors, ...]

    def sizes_digits(self) -> str:
        """Encode the number of categories, and then the sizes of each."""
        pairs = zip(self.draws, (None, *self.draws), strict=False)
        return _COUNT.digits(len(self.draws)) + "".join(d.sizes_digits(last) for d, last in pairs)

    def rounds(self) -> Iterator[VectorRound]:
        """Yield every round in the order in which it is sent."""
        yield from rounds(self.ordering, len(self.draws), len(self.draws))
        for draw in self.draws:
            yield from rounds(draw.vectors, *_checked_part(draw.size, draw.sample_size, self.part))


def _checked_part(size: int, sample_size: int, part: int) -> tuple[int, int]:
    unordered, take = part_of(size, sample_size, part)
    if take < 1:
        raise RangeError(f"a sample of {min(size, sample_size)} has no part {part}")
    return unordered, take


def _read_sizes(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    size = sample_size = 0
    for index in range(_COUNT.read(stream)):
        marker = read_digits(stream, 1) if index else _NEW_BOTH
        if marker == "1":
            marker += read_digits(stream, 1)
        if marker != _SAME:
            size = SIZE.read(stream)
        if marker == _NEW_BOTH:
            sample_size = SAMPLE_SIZE.read(stream)
        yield size, sample_size


class _PlainBatch(Code):
    """TPS's layout of a batch, which sends one bit for each slot."""

    def digits(self, value: Batch) -> str:
        return _PART.digits(value.part) + value.sizes_digits() + self._write_slots(value.rounds())

    def read(self, stream: IO[bytes]) -> Batch:
        part, sizes = _PART.read(stream), list(_read_sizes(stream))
        read = partial(read_vectors, self._slot_reader(stream))
        ordering = read(len(sizes), len(sizes))
        draws = tuple(DrawVectors(n, c, read(*_checked_part(n, c, part))) for n, c in sizes)
        return Batch(part, ordering, draws)

    def _write_slots(self, every_round: Iterable[VectorRound]) -> str:
        return "".join(vector for _, vector in every_round)

    def _slot_reader(self, stream: IO[bytes]) -> Callable[[int], str]:
        return lambda chance: read_digits(stream, 1)


class _CompressedBatch(_PlainBatch):
    """ACS's layout of a batch, which sends all the slots as one arithmetic code.

    The chance of a mark follows from the number of slots, so it need not be sent.
    """

    def _write_slots(self, every_round: Iterable[VectorRound]) -> str:
        runs = [(vector, chance_of_mark(slot_count)) for slot_count, vector in every_round]
        return arithmetic.encode(runs) if runs else ""

    def _slot_reader(self, stream: IO[bytes]) -> Callable[[int], str]:
        return arithmetic.Decoder(from_unpacked(stream.read()).to01()).read


@dataclass(frozen=True)
class Tps(CustomFrame):
    """The frame of TPS, which draws samples from the categories `first_id` to `last_id`.

    `skipped_ids` is how many IDs in that range have no draw in the batch.
    """

    NAME = "TpsVectors"
    CODE = custom_code(0x10)

    first_id: int = laid_out(CATEGORY_ID)
    skipped_ids: int = laid_out(Gamma(0, MAX_CATEGORY_ID))
    batch: Batch = laid_out(_PlainBatch())  # noqa: RUF009 (it returns a `field`)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.last_id > MAX_CATEGORY_ID:
            raise FrameError(f"{self.NAME}: category ID {self.last_id} is above {MAX_CATEGORY_ID}")

    @property
    def last_id(self) -> int:
        """The highest category ID that the frame addresses."""
        return self.first_id + self.skipped_ids + len(self.batch.draws) - 1

    @classmethod
    def parse(cls, bits: Bits) -> Self:
        frame = super().parse(bits)
        # Many arithmetic codes decode to the same slots, so this is how a frame that is too long
        # shows.
        if frame.bits != bits:
            raise FrameError(
                f"{cls.NAME}: these {len(bits)} bits are not the frame's exact encoding"
            )
        return frame

    def bits_of_kind(self, kind: Kind) -> int:
        naming = len(self._digits("first_id")) + len(self._digits("skipped_ids"))
        setup = naming + len(self.batch.sizes_digits())
        framing = len(self.CODE) + len(_PART.digits(self.batch.part)) + 16
        return setup if kind is Kind.SETUP else len(self.bits) - setup - framing


@dataclass(frozen=True)
class Acs(Tps):
    """The frame of ACS, which says the same as the frame of TPS with its slots compressed."""

    NAME = "AcsVectors"
    CODE = custom_code(0x11)

    batch: Batch = laid_out(_CompressedBatch())  # noqa: RUF009


RIVAL_FRAMES: tuple[type[Tps], ...] = (Tps, Acs)
