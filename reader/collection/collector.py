"""Choosing the quickest way to read some tags, running it, and asking again for the silent."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import groupby

from reader.collection.context import Context
from reader.collection.tally import Tally
from reader.interrogator.passes import InterruptedPassError, PassReport
from reader.options import Collect
from reader.presence.asking import ask_listed
from reader.presence.presence import CONTROLS, Attempt
from reader.result import Status
from reader.selects.costs import LONE_MASK_BITS, Costs, mean_epc_bits
from reader.selects.plan import NO_READS, Pass, TagSpec, chain, whole_epc
from reader.selects.planner import Planner
from reader.selects.shelf_index import ShelfIndex
from reader.selects.strategies import Strategy, mask_passes, priced, quickest, singles, slice_pass

_PROBE_TAGS = 32
# A probe may cost this share of reading everything, and is worth it for plans this much longer.
_PROBE_SHARE, _PROBE_WORTH = 0.07, 3
_SETTLED = (Status.SILENT, Status.NOT_ASKED)


class Collector:
    """An `Asker` of ordinary tags. `tally` holds all that was heard, also after a LinkError.

    `needless` gives the silent tags that are not worth asking again.
    """

    def __init__(
        self,
        context: Context,
        needless: Callable[[Collection[str]], Iterable[str]] = lambda _: (),
        tally: Tally | None = None,
    ) -> None:
        self.context, self._needless = context, needless
        self.random = context.random.spawn(1)[0]  # leaves later draws as they would be on any link
        self.tally, self.presence = tally or Tally(), context.presence()
        self.trusts_ids = False  # whether to ask again by category ID too
        self._since_us = context.meter.air_us

    @cached_property
    def shelf(self) -> ShelfIndex:
        with self.context.planning():
            return ShelfIndex(self.context.tag_list)

    @cached_property
    def _epc_bits(self) -> int:
        return mean_epc_bits(self.context.tag_list.epcs)

    def costs(self, antenna: int = 0) -> Costs:
        """On one antenna; or on all, with the costs on one beside them."""
        context, (first, *others) = self.context, self.presence.antennas
        costs = context.interrogator.costs(context.options, (antenna,) if antenna else ())
        costs = costs if context.reads else replace(costs, reads=0)
        single = self.costs(first) if others and not antenna and context.recovers else None
        filters, hops = context.options.max_filters, self.presence.channels > 1
        return replace(costs, epc_bits=self._epc_bits, filters=filters, hops=hops, single=single)

    def planner(self, wanted: Sequence[str], *, quick: bool = False) -> Planner:
        """A quick one serves while the reader's clock runs."""
        with self.context.planning():
            by_id = self.trusts_ids or not (quick or self.context.options.epc_only)
            antennas = self.presence.antennas if self.context.recovers else ()
            return Planner(self.shelf, wanted, by_id=by_id, quick=quick, antennas=antennas)

    def choose(
        self,
        strategies: Callable[[Costs], Iterable[Strategy]],
        wanted: Sequence[str],
        *,
        curious: bool = False,
        must_time: bool = False,
    ) -> Strategy:
        """The quickest. In a job that is long enough, a probe first times the reader.

        A `curious` job has the probe anyway, to learn what some tags store.
        """
        clear = False  # whether it beats reading everything by far, even on a slow reader
        if wanted and (curious or not self.costs().measured):
            with self.context.planning():
                probe, costs = self._probe(wanted), self.costs().cautious()
                probe_us = priced(probe, costs).microseconds
                best_us = quickest(strategies(costs)).microseconds
            whole_us = costs.all_us(len(self.shelf))
            clear = _PROBE_WORTH * best_us < whole_us and not curious
            affordable = best_us + probe_us < (1 + _PROBE_SHARE) * whole_us
            if must_time or (affordable and best_us > _PROBE_WORTH * probe_us and not clear):
                list(self.run(probe, again=True, asking=False))
        with self.context.planning():
            return quickest(strategies(self.costs() if clear else self.costs().cautious()))

    def plan(self, planner: Planner, collect: str, *, must_time: bool = False) -> Strategy:
        strategies = partial(planner.strategies, collect=collect)
        return self.choose(strategies, planner.wanted, must_time=must_time)

    def _probe(self, wanted: Sequence[str]) -> list[Pass]:
        """A pass of a few tags times a round, and one of some dozens times the air."""
        filters = min(self.context.options.max_filters or 1, 2)
        few = () if self.costs().measured else singles(self.shelf, wanted[:filters])
        across = slice_pass(self.shelf, wanted[-1], _PROBE_TAGS, set(wanted))
        return [*mask_passes(self.shelf, few, filters), across]

    def run(
        self,
        passes: Iterable[Pass],
        tag_specs: Sequence[TagSpec] | None = None,
        *,
        again: bool = False,
        asking: bool = True,
    ) -> Iterator[tuple[Pass, PassReport]]:
        """Unless `asking`, a tag that keeps silent has not had its turn."""
        context = self.context
        for antenna, together in groupby(passes, lambda each: each.antenna):
            reports = context.interrogator.run_passes(
                batch := list(together),
                context.options,
                context.meter,
                tag_specs=tag_specs if context.reads else NO_READS,
                again=again,
                antennas=(antenna,) if antenna else (),
            )
            try:
                for each, report in zip(batch, reports, strict=True):
                    self.tally.add(each if asking else None, report)
                    if asking and each.tags:
                        self._note(each, report)
                    yield each, report
            except InterruptedPassError as error:
                self.tally.add(None, error.report)
                raise

    def _note(self, each: Pass, report: PassReport) -> None:
        presence, seen = self.presence, self.tally.seen
        heard = {*report.seen.intersection(each.tags), *(report.seen & presence.silent.keys())}
        unheard = [epc for epc in each.tags if epc not in heard]
        # A tag that was heard in passing, as by a probe, is there even if it is silent now.
        passing = [epc for epc in unheard if epc in seen and epc not in presence.heard]
        presence.note(Attempt((), heard=passing))
        silent = unheard
        if report.cut_short:
            self.tally.asked |= dict.fromkeys(unheard, Status.COLLISION)
        if report.cut_short or report.unseen is not Status.SILENT:
            silent = []
        presence.note(
            Attempt(report.touched, silent, sorted(heard), len(report.read), report.faults)
        )
        presence.forget(list(self._needless(presence.silent)))

    def ask(self, epcs: Sequence[str], antenna: int) -> None:
        """By EPC, in the quickest way."""
        passes, tag_specs = list[Pass](), None
        if listed := [epc for epc in epcs if epc in self.shelf.places]:
            planner = self.planner(listed, quick=True)
            strategy = quickest(planner.strategies(self.costs(antenna), Collect.AUTO))
            passes, tag_specs = list(strategy.passes()), strategy.tag_specs
        if others := [epc for epc in epcs if epc not in self.shelf.places]:
            passes += (
                Pass(None, chain([whole_epc(e, assert_sl=True)], None), (e,)) for e in others
            )
        with self.context.planning(on=False):
            passes = [replace(each, antenna=antenna) for each in passes]
            list(self.run(passes, None if others else tag_specs, again=True))

    def hop(self, hops: int) -> None:
        with self.context.planning(on=False):
            self.context.interrogator.hop(hops)

    def garbled(self) -> list[str]:
        tally = self.tally
        return [
            epc
            for epc, status in tally.asked.items()
            if epc not in tally.read
            and (status not in _SETTLED or (epc in tally.seen and status is Status.SILENT))
        ]

    def price_us(self, epcs: Sequence[str]) -> float:
        costs = self.costs()
        masks_us = sum(costs.mask_us(len(self.shelf.alone(epc)[0].mask)) for epc in epcs)
        select_us = costs.select_us(LONE_MASK_BITS)
        control_us = 2 * select_us + 2 * costs.pass_us + costs.find_us + costs.read_us
        return masks_us + (1 + len(epcs) // (CONTROLS - 1)) * control_us

    def ask_again(
        self,
        *,
        enough: Callable[[], bool] | None = None,
        answered: Callable[[str], bool] = lambda _: True,
    ) -> None:
        """For the tags that kept silent or went unread. `answered` speaks of a tag's category."""
        if self.context.recovers:
            self.context.ask_again(self, self.random, self._since_us, answered, enough)

    def read(self, epcs: Sequence[str]) -> None:
        """Just these tags, which have been heard."""
        self.tally.asked = dict.fromkeys(epcs, Status.SILENT)
        with self.context.planning():
            ask_listed(self, self.random)
