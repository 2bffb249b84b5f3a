"""A plan: for each category, passes of Selects that each stand alone and are safe to replay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

from reader.lists.tag_list import Category
from wire.bits import Bits, binary, hex_bits
from wire.gen2.commands import MAX_MASK_BITS, Action, Select, Target
from wire.gen2.memory import CATEGORY_WORD, EPC_START_BITS, Bank

AMONG_THE_LISTED = (
    "These masks hold only among the listed tags, and may select other tags too. "
    "`optc masks make` gives exact ones."
)


@dataclass(frozen=True)
class Pass:
    """Selects, then one inventory of the tags with SL asserted (of all tags, with no Selects).

    `tags` are the sampled tags that it selects; `extra` are listed tags selected with them.
    `names_category` is true when the last Select only says which category is meant.
    """

    category_id: int | None
    selects: tuple[Select, ...]
    tags: tuple[str, ...]
    extra: tuple[str, ...] = ()
    names_category: bool = False
    enough: int | None = None  # the inventory may end once this many of `tags` have answered
    # For Selects on stored data: about this many tags will answer, and whoever does is read.
    expected: int | None = None
    antenna: int = 0  # 0 is all of them

    @property
    def wakes(self) -> int:
        """How many tags should answer."""
        return len(self.tags) + len(self.extra) if self.expected is None else self.expected


class TagSpec(NamedTuple):
    """EPCs whose first `bits` bits equal `value` wherever `care` has a one."""

    bits: int
    care: int
    value: int

    def __str__(self) -> str:
        pairs = zip(binary(self.care, self.bits), binary(self.value, self.bits), strict=True)
        return "".join(bit if cared == "1" else "x" for cared, bit in pairs)


NO_READS: tuple[TagSpec, ...] = ()  # no tag fits one of these


class Way(StrEnum):
    MASKS = "masks"
    SWEEP = "sweep"
    MIX = "mix"
    EVERYTHING = "everything"


@dataclass(frozen=True)
class Reading:
    """How the planner would get a sample read, with predicted times.

    Of the tags that the passes select, those that fit one of the `patterns` are read; None is all.
    """

    way: Way
    passes: tuple[Pass, ...]
    patterns: tuple[TagSpec, ...] | None
    seconds: float
    read_all_seconds: float

    def to_json(self) -> dict[str, Any]:
        return {
            "way": self.way.value,
            "seconds": self.seconds,
            "read_all_seconds": self.read_all_seconds,
            "patterns": None if self.patterns is None else list(map(str, self.patterns)),
        }


@dataclass(frozen=True)
class CategoryPlan:
    """`sample` is in reporting order. `problem` says why there is none."""

    category: Category
    sample: tuple[str, ...] = ()
    passes: tuple[Pass, ...] = ()
    problem: str | None = None


@dataclass(frozen=True)
class Plan:
    """With a `reading`, the passes are in that, and the categories hold only their samples."""

    protocol: str
    seed: int
    categories: tuple[CategoryPlan, ...]
    warnings: tuple[str, ...] = ()
    reading: Reading | None = None

    def all_passes(self) -> list[tuple[Category | None, Pass]]:
        """In order, each with its category if it has just one."""
        if self.reading:
            named = {planned.category.id: planned.category for planned in self.categories}
            return [(named.get(each.category_id or 0), each) for each in self.reading.passes]
        return [(planned.category, each) for planned in self.categories for each in planned.passes]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "protocol": self.protocol,
            "seed": self.seed,
            "passes": [
                {
                    "category": category and category.name,
                    "category_id": category and category.id,
                    "selects": [select_json(select) for select in each.selects],
                    "tags": list(each.tags),
                    "extra": list(each.extra),
                }
                for category, each in self.all_passes()
            ],
            "unplanned": [
                {"category": planned.category.name, "problem": planned.problem}
                for planned in self.categories
                if planned.problem
            ],
            "warnings": list(self.warnings),
            "reading": self.reading and self.reading.to_json(),
            "exact": False,
            "guarantee": AMONG_THE_LISTED,
        }


def mask_hex(select: Select) -> str:
    """The mask packed from the high end and padded to a byte, as LLRP and vendors' SDKs take it."""
    return Bits(select.mask).tobytes().hex().upper()


def select_json(select: Select) -> dict[str, Any]:
    """A Select's fields, with its mask both as 0s and 1s and in hex, and the whole frame's bits."""
    extras = {"length": len(select.mask), "mask_hex": mask_hex(select), "bits": select.bits.to01()}
    return select.values() | extras


class Criterion(NamedTuple):
    """Select the tags that match a mask, or deselect them."""

    pointer_bits: int
    mask: str
    assert_sl: bool
    bank: int = Bank.EPC


def whole_epc(epc: str, *, assert_sl: bool) -> Criterion:
    """Longer EPCs that begin with this one match too.

    Of an EPC that no mask can hold, it takes the last bits before any zeros that pad it.
    """
    bits = hex_bits(epc)
    start = max(0, len(bits.rstrip("0")) - MAX_MASK_BITS)
    return Criterion(EPC_START_BITS + start, bits[start : start + MAX_MASK_BITS], assert_sl)


def every_tag(target: int = Target.SL) -> Select:
    """Asserts SL on all tags, or brings a session's flag to A: an empty mask always matches."""
    return Select(target=target, pointer=EPC_START_BITS, mask="")


def crc_slice(bits: str, action: Action = Action.ONLY) -> Select:
    """The tags whose StoredCRC begins with these bits. Every tag has one, whatever its EPC."""
    return Select(action=action, bank=Bank.EPC, pointer=0, mask=bits)


def category_select(category_id: int, word: int = CATEGORY_WORD) -> Select:
    """Asserts SL on the tags that hold this category ID, and deasserts it on all others."""
    return Select(bank=Bank.USER, pointer=16 * word, mask=binary(category_id, 16))


def category_criterion(category_id: int, word: int) -> Criterion:
    return Criterion(16 * word, binary(category_id, 16), assert_sl=True, bank=Bank.USER)


def chain(criteria: Sequence[Criterion], scope: Select | None) -> tuple[Select, ...]:
    """Selects that apply `criteria` in order, then keep only the tags that match `scope`.

    The first Select sets every tag, so earlier flags do not matter: a tag that no criterion matches
    ends up the opposite of the first criterion, or selected if there are no criteria.
    """
    if not criteria:
        return (scope or every_tag(),)
    first, later = (Action.ALL_BUT, Action.ONLY), (Action.DROP, Action.ADD)
    selects = [
        Select(
            action=(later if index else first)[criterion.assert_sl],
            bank=criterion.bank,
            pointer=criterion.pointer_bits,
            mask=criterion.mask,
        )
        for index, criterion in enumerate(criteria)
    ]
    return (*selects, replace(scope, action=Action.KEEP)) if scope else tuple(selects)
