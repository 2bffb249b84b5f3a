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


class Strategy(NamedTuple):
    """Passes that between them select every tag that is asked for, and `wakes` listed tags in all.

    They leave a tag unselected if it `should_sleep`, given its EPC and its words. Some would
    select many tags if they were lost, so silence speaks for the air as much as `proofs` Reads.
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

    def strategy_us(self, strategy: Strategy) -> float:
        """With the second looks that good air takes."""
        lacking = second_looks.ENOUGH_READS - self.costs.present * strategy.wakes - strategy.proofs
        surety_us = min(self.again_us(strategy), self.proof_us(lacking)) if lacking > 0 else 0
        return self.asking_us(strategy.chains) + self.tags_us(strategy.wakes) + surety_us

    def again_us(self, strategy: Strategy) -> float:
        """To look again as often as air of which nothing is known takes."""
        return second_looks.expected_us(0, 0, self.asking_us(strategy.chains), 0)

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
        criteria = waiting.pop()
        while waiting and len(criteria) + len(waiting[0]) <= room:
            criteria += waiting.pop(0)
        passes.append(criteria)
    return [_selects(criteria, then) for criteria in passes]


def _selects(criteria: Piece, then: Sequence[Select]) -> Chain:
    return (*chain(criteria if criteria[0].mask else criteria[1:], None), *then)
