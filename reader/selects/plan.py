"""Plans, which say what Selects to send for a sample, and the parts that they are built from.

A plan is made of passes. Each pass stands alone, so it is safe to send again.
"""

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
    """Some Selects, followed by one inventory of the tags whose SL flag they leave asserted.

    A pass with no Selects inventories every tag.

    Attributes:
        category_id: The ID of the category that the pass is for. None if it is not for just one.
        selects: The Selects, in the order in which they are sent.
        tags: The EPCs of the drawn tags that the pass selects.
        extra: The EPCs of other listed tags that the masks select as well.
        names_category: Whether the last Select only says which category is meant.
        enough: The inventory may end once this many of `tags` have answered. None means that it
            runs to its end.
        expected: For Selects on stored data, about how many tags will answer. Every tag that
            answers is then read. None if `tags` and `extra` say which will answer.
        antenna: The antenna to ask on. 0 means all of them.
    """

    category_id: int | None
    selects: tuple[Select, ...]
    tags: tuple[str, ...]
    extra: tuple[str, ...] = ()
    names_category: bool = False
    enough: int | None = None
    # For Selects on stored data: about this many tags will answer, and whoever does is read.
    expected: int | None = None
    antenna: int = 0

    @property
    def wakes(self) -> int:
        """How many tags are expected to answer the pass's inventory."""
        return len(self.tags) + len(self.extra) if self.expected is None else self.expected


class TagSpec(NamedTuple):
    """A pattern of EPCs, which tells a reader which of the inventoried tags to read.

    An EPC fits if its first `bits` bits equal `value` wherever `care` has a one.
    """

    bits: int
    care: int
    value: int

    def __str__(self) -> str:
        pairs = zip(binary(self.care, self.bits), binary(self.value, self.bits), strict=True)
        return "".join(bit if cared == "1" else "x" for cared, bit in pairs)


NO_READS: tuple[TagSpec, ...] = ()  # With no pattern to fit, no tag is read.


class Way(StrEnum):
    """How a sample is read: by masks, by a sweep, by a mix of the two, or by reading every tag."""

    MASKS = "masks"
    SWEEP = "sweep"
    MIX = "mix"
    EVERYTHING = "everything"


@dataclass(frozen=True)
class Reading:
    """The way that the planner chose to get a sample read, and its predicted time.

    Attributes:
        way: "masks" selects the drawn tags. "sweep" inventories every tag, and reads those that fit
            the `patterns`. "mix" combines the two, and "everything" reads every tag.
        passes: The passes to run, in order.
        patterns: Of the tags that the passes select, only those whose EPC fits one of these
            patterns are read. None means that all are read.
        seconds: The predicted time of these passes.
        read_all_seconds: The predicted time of simply reading every tag, for comparison.
    """

    way: Way
    passes: tuple[Pass, ...]
    patterns: tuple[TagSpec, ...] | None
    seconds: float
    read_all_seconds: float

    def to_json(self) -> dict[str, Any]:
        """Return the way, the times and the patterns as a JSON-ready dict, without the passes."""
        return {
            "way": self.way.value,
            "seconds": self.seconds,
            "read_all_seconds": self.read_all_seconds,
            "patterns": None if self.patterns is None else list(map(str, self.patterns)),
        }


@dataclass(frozen=True)
class CategoryPlan:
    """The tags that were drawn from one category, and the passes that select them.

    Attributes:
        category: The category.
        sample: The EPCs of the drawn tags, in reporting order.
        passes: The passes that select the sample. It is empty if the plan's `reading` holds them.
        problem: Why no sample could be planned, or None.
    """

    category: Category
    sample: tuple[str, ...] = ()
    passes: tuple[Pass, ...] = ()
    problem: str | None = None


@dataclass(frozen=True)
class Plan:
    """The Selects that a Select-only protocol would send for one survey.

    `optc.plan` returns one. Its masks hold only among the listed tags, and may select unlisted tags
    too.

    Attributes:
        protocol: The name of the protocol.
        seed: The seed from which the samples were drawn.
        categories: The plan for each category.
        warnings: Anything that the user should know about this plan, in words.
        reading: The way of reading the samples, if the planner chose one. It then holds the passes,
            and `categories` holds only the samples.

    Examples:
        >>> tags = optc.TagList.of(optc.Category("milk", 1, [f"{n:024X}" for n in range(20)]))
        >>> plan = optc.plan(tags, optc.SurveyOptions(c=3), seed=1)
        >>> sum(len(each.tags) for category, each in plan.all_passes())
        3
    """

    protocol: str
    seed: int
    categories: tuple[CategoryPlan, ...]
    warnings: tuple[str, ...] = ()
    reading: Reading | None = None

    def all_passes(self) -> list[tuple[Category | None, Pass]]:
        """Return every pass in the order of sending, as pairs of a category and a pass.

        The category is None for a pass that is not for just one category.
        """
        if self.reading:
            named = {planned.category.id: planned.category for planned in self.categories}
            return [(named.get(each.category_id or 0), each) for each in self.reading.passes]
        return [(planned.category, each) for planned in self.categories for each in planned.passes]

    def to_json(self) -> dict[str, Any]:
        """Return the plan as the JSON-ready dict that `optc plan --json` prints."""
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
    """Return a Select's mask in hex, padded on the right to a byte, as LLRP and SDKs take it."""
    return Bits(select.mask).tobytes().hex().upper()


def select_json(select: Select) -> dict[str, Any]:
    """Return a Select's fields for JSON, with its mask in hex and the whole frame's bits."""
    extras = {"length": len(select.mask), "mask_hex": mask_hex(select), "bits": select.bits.to01()}
    return select.values() | extras


class Criterion(NamedTuple):
    """A mask, and whether the tags that match it are to be selected or deselected."""

    pointer_bits: int
    mask: str
    assert_sl: bool
    bank: int = Bank.EPC


def whole_epc(epc: str, *, assert_sl: bool) -> Criterion:
    """Return a criterion that matches this EPC, and any longer EPC that begins with it.

    If the EPC is too long for one mask, the mask takes the last bits before any zeros that pad it.
    """
    bits = hex_bits(epc)
    start = max(0, len(bits.rstrip("0")) - MAX_MASK_BITS)
    return Criterion(EPC_START_BITS + start, bits[start : start + MAX_MASK_BITS], assert_sl)


def every_tag(target: int = Target.SL) -> Select:
    """Return a Select whose empty mask matches every tag.

    It asserts SL, or sets the inventoried flag to A if `target` is a session.
    """
    return Select(target=target, pointer=EPC_START_BITS, mask="")


def crc_slice(bits: str, action: Action = Action.ONLY) -> Select:
    """Return a Select for the tags whose StoredCRC begins with `bits`.

    Every tag has a StoredCRC, so this divides the tags whatever their EPCs are.
    """
    return Select(action=action, bank=Bank.EPC, pointer=0, mask=bits)


def category_select(category_id: int, word: int = CATEGORY_WORD) -> Select:
    """Return a Select that asserts SL on the tags with this category ID, and on no others."""
    return Select(bank=Bank.USER, pointer=16 * word, mask=binary(category_id, 16))


def category_criterion(category_id: int, word: int) -> Criterion:
    """Return a criterion that selects the tags with this category ID in User word `word`."""
    return Criterion(16 * word, binary(category_id, 16), assert_sl=True, bank=Bank.USER)


def chain(criteria: Sequence[Criterion], scope: Select | None) -> tuple[Select, ...]:
    """Return Selects that apply `criteria` in order, then keep only the tags that match `scope`.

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
