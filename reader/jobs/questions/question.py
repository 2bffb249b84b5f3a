"""What `find` and `audit` share: their base class, and packing and pricing their Selects."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import ceil

from reader.jobs.questions.prefixes import Piece, length
from reader.presence.confirming import CONTROLS
from reader.selects.costs import Costs
from reader.selects.plan import Pass, Way, chain
from reader.selects.strategies import Strategy
from wire.bits import hex_bits
from wire.gen2.commands import Action, Select
from wire.gen2.memory import EPC_START_BITS, Bank

Stored = tuple[str, str]  # a tag's EPC and its information words
Chain = tuple[Select, ...]  # the Selects of one pass


class Question(ABC):
    """Something to ask of every tag at once, so that only the tags in question need answer.

    Attributes:
        name: The name of the job, which is "find" or "audit".
        word_count: How many words to read from a selected tag. 0 means all.
        learns_from_values: Whether knowing what some tags store can make a strategy quicker.
        reads: Whether tags must be read. It is False if a tag's EPC settles the question.
        date_name: The date in the EPC that is asked about, if any.
        warnings: Warnings for the user about the question itself.
        where: The conditions, as they were given.
    """

    name: str
    word_count: int
    learns_from_values = False
    reads = True
    date_name: str | None = None
    warnings: Sequence[str] = ()
    where: tuple[str, ...] = ()

    @abstractmethod
    def strategies(self, costs: Costs, values: Sequence[Stored]) -> Iterator[Strategy]:
        """Yield the ways of asking this question by masks, each with its predicted time.

        `values` are what a few tags from across the shelf store, if that is known.
        """

    @abstractmethod
    def verdict(self, epc: str, info: str) -> bool | None:
        """Whether this tag is one of those asked for. None if that cannot be said."""

    def expected(self, epc: str) -> str | None:
        """What this tag should store, if the question says."""
        return None


def confirming_us(asking_us: float, tags: float, costs: Costs) -> float:
    """Return about how long it takes to ask twice on every tuning, when so many tags answer."""
    tags_us = tags * costs.lone_find_us
    if not costs.holds_flags:  # they all answer each time, and between two hops only a few can
        tags_us *= 3 if costs.dwell_us else 1
        return costs.cover_us(2 * (asking_us + costs.antennas * tags_us))
    resets = costs.cover_us(2 * costs.pass_us) if tags_us > costs.dwell_us else 0
    return resets + costs.cover_us(2 * asking_us)


def asking_us(chains: Sequence[Chain], costs: Costs) -> float:
    """Return how long these passes and their Selects take when no tag answers."""
    selects_us = sum(costs.select_us(len(select.mask)) for each in chains for select in each)
    return len(chains) * costs.pass_us + selects_us


def by_masks(
    chains: Sequence[Chain], selected: float, deselect: Callable[[str, str], bool], costs: Costs
) -> Strategy:
    """Return the strategy that runs these passes, with its predicted time.

    `selected` is about how many listed tags the passes select. `deselect` says, from a tag's EPC
    and words, whether the passes should leave that tag out.
    """
    passes = [Pass(None, each, (), expected=ceil(selected / len(chains)) + 1) for each in chains]
    once_us, tags = asking_us(chains, costs), selected * costs.present
    microseconds = once_us + costs.tags_us(selected) + confirming_us(once_us, tags, costs)
    microseconds += CONTROLS * costs.lone_find_us
    return Strategy(Way.MASKS, microseconds * bool(chains), lambda: passes, deselect=deselect)


def packed(pieces: Iterable[Piece], room: int, then: Sequence[Select] = ()) -> list[Chain]:
    """Pack pieces, which must not overlap, into few passes of at most `room` Selects.

    The Selects of `then` are added to the end of every pass.
    """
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


class Forecast:
    """Predicts how many tags some passes will select, by trying them on a sample of values.

    The sample `values` stands for `tags` tags in all, whose information starts at `origin_bits`. A
    set of sample tags is held as an integer with one bit for each.
    """

    def __init__(self, values: Sequence[Stored], tags: int, origin_bits: int) -> None:
        self._stored = [(hex_bits(epc), hex_bits(info)) for epc, info in values]
        self._each = tags / max(1, len(values))
        self._origin_bits = origin_bits
        self._everyone = (1 << len(values)) - 1
        self._matching: dict[tuple[int, int, str], int] = {}

    def selected(self, chains: Sequence[Chain]) -> float:
        """Return the predicted number of tags that answer, summed over the passes."""
        return self._each * sum(self._sl_on(each).bit_count() for each in chains)

    def _sl_on(self, selects: Chain) -> int:
        sl_on = 0
        for select in selects:
            matching = self._match(select)
            outcomes: dict[int, int] = {
                Action.ONLY: matching,
                Action.ADD: sl_on | matching,
                Action.KEEP: sl_on & matching,
                Action.ALL_BUT: self._everyone & ~matching,
                Action.DROP: sl_on & ~matching,
            }
            sl_on = outcomes[select.action]
        return sl_on

    def _match(self, select: Select) -> int:
        if not select.mask:
            return self._everyone
        part, origin = (0, EPC_START_BITS) if select.bank == Bank.EPC else (1, self._origin_bits)
        _, start, mask = key = part, select.pointer - origin, select.mask
        if key not in self._matching:
            stored = enumerate(self._stored)
            places = (n for n, bits in stored if bits[part].startswith(mask, start))
            self._matching[key] = sum(1 << place for place in places)
        return self._matching[key]
