"""A plan: for each category, passes of Selects that each stand alone and are safe to replay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from reader.lists.tag_list import Category
from wire.bits import Bits, binary, hex_bits
from wire.gen2 import Action, Select, Target
from wire.memory import CATEGORY_WORD, EPC_START_BITS, Bank


@dataclass(frozen=True)
class Pass:
    """Selects, then one inventory of the tags with SL asserted (of all tags, with no Selects).

    `tags` are the sampled tags that it wakes; `extra` are listed tags that wake with them.
    `names_category` is true when the last Select only says which category is meant.
    """

    category_id: int | None
    selects: tuple[Select, ...]
    tags: tuple[str, ...]
    extra: tuple[str, ...] = ()
    names_category: bool = False


@dataclass(frozen=True)
class CategoryPlan:
    """`sample` is in reporting order. `problem` says why there is none."""

    category: Category
    sample: tuple[str, ...] = ()
    passes: tuple[Pass, ...] = ()
    problem: str | None = None


@dataclass(frozen=True)
class Plan:
    protocol: str
    seed: int
    categories: tuple[CategoryPlan, ...]
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "protocol": self.protocol,
            "seed": self.seed,
            "passes": [
                {
                    "category": planned.category.name,
                    "category_id": planned.category.id,
                    "selects": [_select_json(select) for select in each.selects],
                    "tags": list(each.tags),
                    "extra": list(each.extra),
                }
                for planned in self.categories
                for each in planned.passes
            ],
            "unplanned": [
                {"category": planned.category.name, "problem": planned.problem}
                for planned in self.categories
                if planned.problem
            ],
            "warnings": list(self.warnings),
        }


def mask_hex(select: Select) -> str:
    """The mask packed from the high end and padded to a byte, as LLRP and vendors' SDKs take it."""
    return Bits(select.mask).tobytes().hex().upper()


def _select_json(select: Select) -> dict[str, Any]:
    extras = {"length": len(select.mask), "mask_hex": mask_hex(select), "bits": select.bits.to01()}
    return select.values() | extras


class Rule(NamedTuple):
    """Wake the tags that match a mask, or put them back to sleep."""

    pointer_bits: int
    mask: str
    wake: bool
    bank: int = Bank.EPC


def whole_epc(epc: str, *, wake: bool) -> Rule:
    return Rule(EPC_START_BITS, hex_bits(epc), wake)


def every_tag(target: int = Target.SL) -> Select:
    """Asserts SL on all tags, or brings a session's flag to A: an empty mask always matches."""
    return Select(target=target, pointer=EPC_START_BITS, mask="")


def category_select(category_id: int) -> Select:
    """Asserts SL on the tags that hold this category ID, and deasserts it on all others."""
    return Select(bank=Bank.USER, pointer=16 * CATEGORY_WORD, mask=binary(category_id, 16))


def chain(rules: Sequence[Rule], scope: Select | None) -> tuple[Select, ...]:
    """Selects that apply `rules` in order, then keep only the tags that match `scope`.

    The first Select sets every tag, so earlier flags do not matter: a tag that no rule matches
    ends up the opposite of the first rule, or awake if there are no rules.
    """
    if not rules:
        return (scope or every_tag(),)
    first, later = (Action.ALL_BUT, Action.ONLY), (Action.DROP, Action.ADD)
    selects = [
        Select(
            action=(later if index else first)[rule.wake],
            bank=rule.bank,
            pointer=rule.pointer_bits,
            mask=rule.mask,
        )
        for index, rule in enumerate(rules)
    ]
    return (*selects, replace(scope, action=Action.KEEP)) if scope else tuple(selects)
