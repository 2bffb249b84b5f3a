"""How many tags some Selects would select, going by what a few tags store."""

from collections.abc import Sequence

from reader.questions.chains import Chain
from wire.bits import hex_bits
from wire.gen2.commands import Action, Select


class Forecast:
    """`infos` stand for `tags` in all, and start at `origin_bits`. Sets of them are bit masks."""

    def __init__(self, infos: Sequence[str], tags: int, origin_bits: int) -> None:
        self._stored = [hex_bits(info) for info in infos]
        self._each = tags / max(1, len(infos))
        self._origin_bits = origin_bits
        self._everyone = (1 << len(infos)) - 1
        self._matching: dict[tuple[int, str], int] = {}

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
        start, mask = key = select.pointer - self._origin_bits, select.mask
        if key not in self._matching:
            places = (n for n, bits in enumerate(self._stored) if bits.startswith(mask, start))
            self._matching[key] = sum(1 << place for place in places)
        return self._matching[key]
