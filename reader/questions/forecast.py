"""How many tags some Selects would select, going by what a few tags store."""

from collections.abc import Sequence

from reader.questions.chains import Chain
from reader.questions.question import Stored
from wire.bits import hex_bits
from wire.gen2.commands import Action, Select
from wire.gen2.memory import EPC_START_BITS, Bank


class Forecast:
    """`values` stand for `tags` in all; their words start at `origin_bits`. A set is a bit mask."""

    def __init__(self, values: Sequence[Stored], tags: int, origin_bits: int) -> None:
        self._stored = [(hex_bits(epc), hex_bits(info)) for epc, info in values]
        self._each = tags / max(1, len(values))
        self._origin_bits = origin_bits
        self._everyone = (1 << len(values)) - 1
        self._matching: dict[tuple[int, int, str], int] = {}

    def selected(self, chains: Sequence[Chain]) -> float:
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
