"""Ways of reading some tags, each with its price."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from reader.selects.costs import Costs
from reader.selects.groups import Group
from reader.selects.plan import Pass, TagSpec, Way, chain
from reader.selects.shelf_index import ShelfIndex


class Strategy(NamedTuple):
    """A way that has been priced. Its passes are written out only if it is chosen."""

    way: Way
    microseconds: float
    reads: float
    passes: Callable[[], Iterable[Pass]]
    patterns: tuple[TagSpec, ...] | None = None


def mask_passes(shelf: ShelfIndex, groups: Sequence[Group], filters: int) -> Iterator[Pass]:
    for start in range(0, len(groups), filters):
        together = groups[start : start + filters]
        tags = dict.fromkeys(epc for group in together for epc in group.tags)
        crowded = (group for group in together if group.population > len(group.tags))
        selected = (
            epc for group in crowded for epc in shelf.listed(shelf.selected(group.criterion))
        )
        extra = tuple(epc for epc in dict.fromkeys(selected) if epc not in tags)
        yield Pass(None, chain([group.criterion for group in together], None), tuple(tags), extra)


def singles(shelf: ShelfIndex, tags: Iterable[str]) -> list[Group]:
    found = ((epc, *shelf.alone(epc)) for epc in tags)
    return [Group(criterion, (epc,), population) for epc, criterion, population in found]


def selected_us(costs: Costs) -> float:
    return costs.find_us + (0 if costs.max_tag_specs is None else costs.read_us)


def priced(passes: Sequence[Pass], costs: Costs) -> Strategy:
    wanted, extra = sum(len(p.tags) for p in passes), sum(len(p.extra) for p in passes)
    microseconds = (
        costs.batches_us(len(passes))
        + sum(costs.select_us(len(select.mask)) for each in passes for select in each.selects)
        + costs.present * (wanted * (costs.find_us + costs.read_us) + extra * selected_us(costs))
    )
    return Strategy(Way.MASKS, microseconds, costs.present * (wanted + extra), lambda: passes)


def everything(shelf: ShelfIndex, wanted: Sequence[str], costs: Costs) -> Strategy:
    def passes() -> list[Pass]:
        chosen = set(wanted)
        return [Pass(None, (), tuple(wanted), tuple(e for e in shelf.epcs if e not in chosen))]

    reads = costs.present * len(shelf)
    microseconds = costs.batches_us(1) + reads * (costs.find_us + costs.read_us)
    return Strategy(Way.EVERYTHING, microseconds, reads, passes)
