"""Asking ordinary tags again, one by one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from reader.collecting.collector import Collector
from reader.gen2.inventory import acknowledge
from reader.gen2.singulated import TagLostError
from reader.gen2.spans import read_span
from reader.lists.layout import INFO_BANKS
from reader.result import Status
from reader.rounds.context import Context
from reader.rounds.countdown import SILENT, Heard
from reader.rounds.recovery.asking import Wanted
from reader.selects.plan import CategoryPlan, chain, every_tag, exactly
from wire.gen2.commands import Action, Sel, Select, Target


class Singling:
    """An `Asker`. One Select sets the tag's S0 flag to A, and all others to B; one slot follows."""

    repeats_draws = False

    def __init__(
        self, context: Context, plans: Sequence[CategoryPlan], collector: Collector
    ) -> None:
        self._context, self._meter = context, context.meter
        self._plans, self._collector, self._tally = plans, collector, collector.tally
        self._query = self._meter.profile.query(sel=Sel.ALL, session=0, target=0, q=0)
        self._scopes: dict[int, Select] | None = None
        self._asked = False

    def ask(self, tags: Sequence[Wanted]) -> list[Heard]:
        self._asked = True
        return [self._ask(tag) for tag in tags]

    def finish(self) -> None:
        """Bring all tags back to A, where later passes expect those that they have not met."""
        if self._asked:
            self._meter.collect(every_tag(Target.S0))

    def silent_us(self, tags: Sequence[Wanted]) -> float:
        costs, exchange_us = self._collector.costs, self._meter.profile.exchange_us
        frames = [frame for tag in tags for frame in (*self._selects(tag), self._query)]
        last_us = costs.select_us(0) + costs.find_us + costs.read_us
        return last_us + sum(exchange_us(frame, None) for frame in frames)

    def _selects(self, tag: Wanted) -> list[Select]:
        criterion, population = self._collector.shelf.alone(tag.epc)
        first, *further = chain([criterion] if population == 1 else exactly(tag.epc), None)
        # Tags that hold no category ID are not lost, and the user should hear of that instead.
        if not self._tally.read and (scope := self._scope(tag.category.id)):
            further.append(scope)
        narrowing = (replace(select, action=Action.KEEP) for select in further)
        return [replace(select, target=Target.S0) for select in (first, *narrowing)]

    def _scope(self, category_id: int) -> Select | None:
        if self._scopes is None:
            named = (each for plan in self._plans for each in plan.passes if each.names_category)
            self._scopes = {each.category_id or 0: each.selects[-1] for each in named}
        return self._scopes.get(category_id)

    def _ask(self, wanted: Wanted) -> Heard:
        for select in self._selects(wanted):
            self._meter.collect(select)
        if (slot := self._meter.collect(self._query)) is None:
            return SILENT
        tag = None if slot.collided else acknowledge(self._meter, slot)
        if tag is None:
            return Heard(Status.COLLISION if slot.collided else Status.DAMAGED)
        self._tally.seen.add(tag.epc)
        if tag.epc != wanted.epc:
            return Heard(Status.DAMAGED)
        options = self._context.options
        with suppress(TagLostError):
            bank = INFO_BANKS[options.info_bank]
            words = read_span(tag, bank, options.info_address, options.info_words) or None
            self._tally.read[tag.epc] = words
            return Heard(Status.ANSWERED, words)
        return Heard(Status.UNREAD)
