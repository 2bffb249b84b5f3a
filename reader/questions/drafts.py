"""Ways of asking a question, each with its price."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from reader.questions.prefixes import Piece, length
from reader.selects import second_looks
from reader.selects.costs import Costs
from reader.selects.plan import chain
from wire.gen2.commands import Select

Chain = tuple[Select, ...]  # the Selects of one pass


class Draft(NamedTuple):
    """Passes that between them wake every tag that is asked for, and `wakes` listed tags in all.

    They leave a tag asleep if it `should_sleep`, given its EPC and its words. Some Selects would
    wake many tags if they were lost, so silence speaks for the air as much as `proofs` Reads.
    """

    chains: Sequence[Chain]
    wakes: float
    should_sleep: Callable[[str, str], bool]
    proofs: int = 0


@dataclass(frozen=True)
class Prices:
    """In microseconds, for an interrogator that takes `filters` Selects a pass."""

    costs: Costs
    filters: int

    @property
    def pass_us(self) -> float:
        costs = self.costs
        return costs.batches_us(costs.passes_a_batch) / costs.passes_a_batch + costs.find_us / 2

    def tags_us(self, listed: float) -> float:
        return listed * self.costs.present * (self.costs.find_us + self.costs.read_us)

    def mask_us(self, bits: int) -> float:
        """With its share of a full pass."""
        return self.costs.select_us(bits) + self.pass_us / self.filters

    def asking_us(self, chains: Sequence[Chain]) -> float:
        selects_us = sum(self.costs.select_us(len(s.mask)) for each in chains for s in each)
        return len(chains) * self.pass_us + selects_us

    def draft_us(self, draft: Draft) -> float:
        """With the second looks that good air takes."""
        lacking = second_looks.ENOUGH_READS - self.costs.present * draft.wakes - draft.proofs
        surety_us = min(self.again_us(draft), self.proof_us(lacking)) if lacking > 0 else 0
        return self.asking_us(draft.chains) + self.tags_us(draft.wakes) + surety_us

    def again_us(self, draft: Draft) -> float:
        """To look again as often as air of which nothing is known takes."""
        return second_looks.expected_us(0, 0, self.asking_us(draft.chains), 0)

    def proof_tags(self, reads: float) -> int:
        """A slice of at most this many tags should give that many Reads."""
        return ceil(2 * reads / self.costs.present)

    def proof_us(self, reads: float) -> float:
        return self.sweep_us(self.proof_tags(reads))

    def sweep_us(self, listed: int) -> float:
        return self.pass_us + self.tags_us(listed)


def packed(pieces: Iterable[Piece], room: int, then: Sequence[Select] = ()) -> list[Chain]:
    """Few passes of at most `room` Selects, each followed by `then`. No two pieces overlap."""
    passes: list[Piece] = []
    waiting = sorted(pieces, key=length)
    while waiting:
        rules = waiting.pop()
        while waiting and len(rules) + len(waiting[0]) <= room:
            rules += waiting.pop(0)
        passes.append(rules)
    return [_selects(rules, then) for rules in passes]


def _selects(rules: Piece, then: Sequence[Select]) -> Chain:
    return (*chain(rules if rules[0].mask else rules[1:], None), *then)
