"""The vectors with which TPS and ACS give places to categories, and orders to tags.

In each round the m things still unplaced hash into m slots, the frame size that leaves the most
of them alone in a slot. A vector marks those slots, and stops at the last mark that is needed.
A lone thing needs no vector.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from construct import RangeError

from wire.framing.arithmetic import CERTAIN
from wire.tags.hashing import Hashes, hash_words

MAX_ROUNDS = 256  # a round places something with a chance of at least a half
ORDERING_STEP = 0
FIRST_DRAW_STEP = 1

# (1 - 1/m)^(m - 1), in integers so that both sides agree. Past the table it is 1/e to 1%.
_CHANCE_ALONE: dict[int, int] = {
    m: CERTAIN * (m - 1) ** (m - 1) // m ** (m - 1) for m in range(2, 65)
}
_ONE_OVER_E = 24109


class Round(NamedTuple):
    slot_count: int
    vector: str


def chance_of_mark(slot_count: int) -> int:
    return _CHANCE_ALONE.get(slot_count, _ONE_OVER_E)


def category_keys(category_ids: Hashes, nonces: Hashes) -> Hashes:
    """What the tags of a category share in place of a key: `murmur(ID, seed=nonce)`."""
    return hash_words(nonces, category_ids)


def rounds(vectors: Sequence[str], size: int, take: int) -> Iterator[Round]:
    """Each vector with its frame size. They must place exactly `take` of `size` things."""
    if len(vectors) > MAX_ROUNDS:
        raise RangeError(f"there are more than {MAX_ROUNDS} rounds")
    for vector in vectors:
        marks = vector.count("1")
        if vector.strip("01") or size == 1:
            raise RangeError("a vector is a string of 0s and 1s for two slots or more")
        whole = marks < take and len(vector) == size
        if not (whole or (marks == take and len(vector) <= size and vector.endswith("1"))):
            raise RangeError("a vector ends with its frame, or with the last mark needed")
        yield Round(size, vector)
        size, take = size - marks, take - marks
    if take and size > 1:
        raise RangeError(f"the vectors lack {take} marks")


def read_vectors(read_slot: Callable[[int], str], size: int, take: int) -> tuple[str, ...]:
    """Vectors carry no length: counting ones finds their end. `read_slot` is told the chance."""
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
