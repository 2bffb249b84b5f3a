"""A question's Selects, packed into passes and priced."""

from collections.abc import Callable, Iterable, Sequence
from math import ceil

from reader.presence.confirming import CONTROLS
from reader.questions.prefixes import Piece, length
from reader.selects.costs import Costs
from reader.selects.plan import Pass, Way, chain
from reader.selects.strategies import Strategy
from wire.gen2.commands import Select

Chain = tuple[Select, ...]  # the Selects of one pass


def confirming_us(asking_us: float, tags: float, costs: Costs) -> float:
    """Return about how long it takes to ask twice on every tuning, when so many tags answer."""
    tags_us = tags * costs.lone_find_us
    if not costs.holds_flags:  # they all answer each time, and between two hops only a few can
        tags_us *= 3 if costs.dwell_us else 1
        return costs.cover_us(2 * (asking_us + costs.antennas * tags_us))
    resets = costs.cover_us(2 * costs.pass_us) if tags_us > costs.dwell_us else 0
    return resets + costs.cover_us(2 * asking_us)


def asking_us(chains: Sequence[Chain], costs: Costs) -> float:
    selects_us = sum(costs.select_us(len(select.mask)) for each in chains for select in each)
    return len(chains) * costs.pass_us + selects_us


def by_masks(
    chains: Sequence[Chain], selected: float, deselect: Callable[[str, str], bool], costs: Costs
) -> Strategy:
    """Passes that select every tag that is asked for, and about `selected` listed tags in all."""
    passes = [Pass(None, each, (), expected=ceil(selected / len(chains)) + 1) for each in chains]
    once_us, tags = asking_us(chains, costs), selected * costs.present
    microseconds = once_us + costs.tags_us(selected) + confirming_us(once_us, tags, costs)
    microseconds += CONTROLS * costs.lone_find_us
    return Strategy(Way.MASKS, microseconds * bool(chains), lambda: passes, deselect=deselect)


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
