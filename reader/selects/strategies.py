"""Ways of getting some tags read, each with its price. Surveys and questions share them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from reader.selects.costs import Costs
from reader.selects.groups import MaskGroup
from reader.selects.plan import Pass, Reading, TagSpec, Way, chain
from reader.selects.shelf_index import ShelfIndex


class Strategy(NamedTuple):
    """One way of getting some tags read, with its predicted time.

    Attributes:
        way: Which kind of strategy it is.
        microseconds: The predicted time.
        passes: A function that makes the passes, so that only the chosen strategy's are made.
        tag_specs: Of the selected tags, only those that fit one of these are read. None means all.
        deselect: For Selects on stored data, a function that says whether they leave out a tag with
            a given EPC and words.
    """

    way: Way
    microseconds: float
    passes: Callable[[], Iterable[Pass]]
    tag_specs: tuple[TagSpec, ...] | None = None
    deselect: Callable[[str, str], bool] = lambda epc, info: False

    def as_reading(self, read_all_us: float) -> Reading:
        """Return the strategy as a plan shows it, beside the time of reading every tag."""
        seconds = self.microseconds / 1e6, read_all_us / 1e6
        return Reading(self.way, tuple(self.passes()), self.tag_specs, *seconds)


def quickest(strategies: Iterable[Strategy]) -> Strategy:
    return min(strategies, key=lambda strategy: strategy.microseconds)


def mask_passes(
    shelf: ShelfIndex, groups: Sequence[MaskGroup], filters: int, antenna: int = 0
) -> Iterator[Pass]:
    """Yield passes that select these groups, with up to `filters` masks in each."""
    for start in range(0, len(groups), filters):
        together = groups[start : start + filters]
        tags = dict.fromkeys(epc for group in together for epc in group.tags)
        crowded = (group for group in together if group.population > len(group.tags))
        selected = (
            epc for group in crowded for epc in shelf.listed(shelf.selected(group.criterion))
        )
        extra = tuple(epc for epc in dict.fromkeys(selected) if epc not in tags)
        selects = chain([group.criterion for group in together], None)
        yield Pass(None, selects, tuple(tags), extra, antenna=antenna)


def slice_pass(shelf: ShelfIndex, anchor: str, most: int, wanted: Collection[str]) -> Pass:
    """Return a pass that selects `anchor` and other tags across the shelf, up to `most` in all."""
    criterion = shelf.slice_around(anchor, most)
    selected = shelf.listed(shelf.selected(criterion))
    group = MaskGroup(criterion, [epc for epc in selected if epc in wanted], len(selected))
    return next(mask_passes(shelf, [group], 1))


def singles(shelf: ShelfIndex, tags: Iterable[str]) -> list[MaskGroup]:
    """Return a group for each tag, with a mask that picks out that tag."""
    found = ((epc, *shelf.alone(epc)) for epc in tags)
    return [MaskGroup(criterion, (epc,), population) for epc, criterion, population in found]


def selected_us(costs: Costs) -> float:
    """Return the time that an unwanted tag costs when a mask selects it."""
    return costs.find_us + (0 if costs.max_tag_specs is None else costs.read_us)


def priced(passes: Sequence[Pass], costs: Costs) -> Strategy:
    """Return the strategy that runs these ready-made passes, with its predicted time."""
    wanted, extra = sum(len(p.tags) for p in passes), sum(len(p.extra) for p in passes)
    microseconds = (
        costs.batches_us(len(passes))
        + sum(costs.select_us(len(select.mask)) for each in passes for select in each.selects)
        + costs.tags_us(wanted)
        + costs.present * extra * selected_us(costs)
    )
    return Strategy(Way.MASKS, microseconds, lambda: passes)


def everything(shelf: ShelfIndex, wanted: Sequence[str], costs: Costs) -> Strategy:
    """Return the strategy that simply inventories and reads every tag."""

    def passes() -> list[Pass]:
        chosen = set(wanted)
        return [Pass(None, (), tuple(wanted), tuple(e for e in shelf.epcs if e not in chosen))]

    return Strategy(Way.EVERYTHING, costs.all_us(len(shelf)), passes)
