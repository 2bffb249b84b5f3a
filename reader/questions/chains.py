"""A question's Selects, packed into passes and priced."""

from collections.abc import Callable, Iterable, Sequence
from math import ceil

from reader.presence.presence import CONTROLS
from reader.questions.prefixes import Piece, length
from reader.selects.costs import Costs
from reader.selects.plan import Pass, Way, chain
from reader.selects.strategies import Strategy
from wire.gen2.commands import Select

Chain = tuple[Select, ...]  # the Selects of one pass
UNKNOWN_SHELF = 4096  # tags, where no list says


def attempts(costs: Costs) -> int:
    """About how many it takes to be sure: on one channel, or where tags may fade."""
    return 8 if costs.hops else 2


def controls(costs: Costs) -> int:
    """How many tags should answer in each attempt, to show how good it was."""
    return 3 * CONTROLS // 2 if costs.hops else CONTROLS // 2


def asking_us(chains: Sequence[Chain], costs: Costs) -> float:
    selects_us = sum(costs.select_us(len(select.mask)) for each in chains for select in each)
    return len(chains) * costs.pass_us + selects_us


def by_masks(
    chains: Sequence[Chain], selected: float, deselect: Callable[[str, str], bool], costs: Costs
) -> Strategy:
    """Passes that select every tag that is asked for, and about `selected` listed tags in all."""
    passes = [Pass(None, each, (), expected=ceil(selected / len(chains)) + 1) for each in chains]
    tags = max(selected, controls(costs))
    attempt_us = asking_us(chains, costs) + tags * costs.present * costs.find_us
    microseconds = attempts(costs) * attempt_us + tags * costs.read_us if chains else 0
    return Strategy(Way.MASKS, microseconds, lambda: passes, deselect=deselect)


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
