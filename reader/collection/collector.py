"""Choosing the quickest way to read some tags, running it, and asking again for the silent."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby

from reader.collection.context import Context
from reader.interrogator import Flags, InterruptedPassError, PassReport, Sighting
from reader.lists.files.problems import some
from reader.meter import DWELL_US
from reader.options import CollectBy
from reader.presence.confirming import CONTROLS, Dwell, mend
from reader.presence.ledger import Attempt, Port, Subject, Tuning, joined
from reader.result import SampledTag, Status
from reader.selects.costs import Costs, mean_epc_bits
from reader.selects.plan import NO_READS, Pass, TagSpec, chain, whole_epc
from reader.selects.planner import MOST_MASKS_A_PASS, Planner
from reader.selects.shelf_index import ShelfIndex
from reader.selects.strategies import Strategy, mask_passes, priced, quickest, singles, slice_pass
from reader.wording import counted
from wire.gen2.memory import Bank
from wire.limits import EPC_BITS


def twins_warning(twins: Collection[str]) -> list[str]:
    """Return a warning about these EPCs, which each gave several values, or none if none did."""
    if not twins:
        return []
    return [
        f"{counted(len(twins), 'EPC', 'EPCs')} gave more than one value, so several tags share "
        f"{'it' if len(twins) == 1 else 'each'}, or the words changed meanwhile: "
        f"{some(sorted(twins), len(twins))}; `optc inventory --tid` tells such tags apart"
    ]


@dataclass
class Tally:
    """What a job has heard and read of ordinary tags, over all its passes.

    Attributes:
        seen: The EPCs that were heard.
        read: Every value that each EPC gave, in whichever pass. There may be several, since tags
            may share an EPC. The list is empty for a tag that lacks the words.
        asked: For each tag that a pass asked for, the status that it gets if it is never heard.
    """

    seen: set[str] = field(default_factory=set)
    read: dict[str, list[str]] = field(default_factory=dict)
    asked: dict[str, Status] = field(default_factory=dict)

    def add(self, each: Pass | None, report: PassReport) -> None:
        """Take in a pass's report. With no pass, its tags do not count as having been asked."""
        self.seen |= report.seen
        for epc, words, *_ in report.sightings:
            if words is not None and words not in (values := self.read.setdefault(epc, [])):
                values += filter(None, [words])
        if each:
            self.asked |= dict.fromkeys(each.tags, report.unseen)

    def values(self) -> Iterator[tuple[str, str]]:
        """Yield an EPC and a value for each value that was read."""
        return ((epc, info) for epc, infos in self.read.items() for info in infos)

    @property
    def twins(self) -> dict[str, list[str]]:
        """The EPCs that gave more than one value, each with its values."""
        return {epc: infos for epc, infos in self.read.items() if len(infos) > 1}

    def judge(self, epc: str, order: int) -> SampledTag:
        """Return the result for one drawn tag, whose place in its sample is `order`."""
        if epc in self.read:
            return SampledTag(epc, order, Status.ANSWERED, next(iter(self.read[epc]), None))
        status = self.asked.get(epc, Status.NOT_ASKED)
        heard = epc in self.seen and status is not Status.NOT_ASKED
        return SampledTag(epc, order, Status.UNREAD if heard else status)


_PROBE_TAGS = 32
# A probe may cost this share of reading everything, and is worth it for plans this much longer.
_PROBE_SHARE, _PROBE_WORTH = 0.07, 3
_MOST_CONTROLS = 1000  # to choose from
_SETTLED = (Status.SILENT, Status.NOT_ASKED)


class Collector:
    """Reads ordinary tags in the quickest way, and records what it hears.

    It is also the `Asker` through which a survey asks again for its silent tags.

    Args:
        context: The job.
        needless: Given the silent tags, returns those that are not worth asking again.
        tally: A tally to add to, in place of a new one.

    Attributes:
        tally: All that was heard and read. It stays valid after a LinkError.
        ledger: Which wanted tags were asked on which tunings, and where they were heard.
        on_sighting: If set, it is called with every report of a tag.
    """

    def __init__(
        self,
        context: Context,
        needless: Callable[[Collection[Subject]], Iterable[Subject]] = lambda _: (),
        tally: Tally | None = None,
    ) -> None:
        self.context, self._needless = context, needless
        self.random = context.random.spawn(1)[0]  # leaves later draws as they would be on any link
        self.tally, self.ledger = tally or Tally(), context.ledger()
        self.wait_us = context.interrogator.costs(context.options).dwell_us
        self.on_sighting: Callable[[Sighting], object] | None = None
        self.whole_if_short = False  # whether `read` takes what a tag has, if it lacks some words
        self.trusts_ids = False  # whether to ask again by category ID too
        self.since_us = context.clock_us
        self._antennas = tuple(port.antenna for port in self.ledger.channels)
        self.left_quiet: tuple[Pass, PassReport] | None = (
            None  # the last pass, if it left tags quiet
        )
        self.passing: dict[str, Tuning] = {}  # where tags were heard, wanted or not

    @cached_property
    def shelf(self) -> ShelfIndex:
        """An index of the listed tags, from which masks are made. It is built on first use."""
        with self.context.planning():
            return ShelfIndex(self.context.tag_list)

    @cached_property
    def _epc_bits(self) -> int:
        """The mean length of the listed EPCs, in bits."""
        return mean_epc_bits(self.context.tag_list.epcs)

    def costs(self, antenna: int = 0) -> Costs:
        """Return how long the reader takes for each kind of work, on this antenna or else on all.

        The costs for all the antennas carry those for a single one too, as `single`.
        """
        context, (first, *others) = self.context, self._antennas
        costs = context.interrogator.costs(context.options, (antenna,) if antenna else ())
        costs = costs if context.reads else replace(costs, reads=0)
        single = self.costs(first) if others and not antenna and context.recovers else None
        filters, channels = context.options.max_filters, context.interrogator.abilities.channels
        costs = replace(costs, epc_bits=self._epc_bits, filters=filters, channels=channels)
        return replace(costs, single=single)

    def planner(self, wanted: Sequence[str], *, quick: bool = False) -> Planner:
        """Return a planner of ways to read the wanted tags.

        A `quick` one thinks less, and is for use while the reader is kept waiting.
        """
        with self.context.planning():
            by_id = self.trusts_ids or not (quick or self.context.options.epc_only)
            antennas = self._antennas if self.context.recovers else ()
            return Planner(self.shelf, wanted, by_id=by_id, quick=quick, antennas=antennas)

    def choose(
        self,
        strategies: Callable[[Costs], Iterable[Strategy]],
        wanted: Sequence[str],
        *,
        curious: bool = False,
        must_time: bool = False,
    ) -> Strategy:
        """Return the quickest strategy. If the job is long enough, first time the reader.

        The timing is done by a probe, which is a few short passes.

        Args:
            strategies: Given the reader's costs, returns the strategies to choose from.
            wanted: The tags from which the probe picks its own. With none, there is no probe.
            curious: Consider a probe even if the reader has been timed, or the choice is clear,
                so as to learn what some tags store.
            must_time: Time the reader however short the job is, unless that was done before.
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
        """Return the quickest of the planner's strategies that `collect` allows. See `choose`."""
        strategies = partial(planner.strategies, collect=collect)
        return self.choose(strategies, planner.wanted, must_time=must_time)

    def _probe(self, wanted: Sequence[str]) -> list[Pass]:
        """Return passes that time the reader.

        One for a few tags shows the cost of a round, and one for some dozens that of a tag.
        """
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
        flags: Flags = Flags.AFRESH,
    ) -> Iterator[tuple[Pass, PassReport]]:
        """Run passes, record their reports in the tally and the ledger, and yield each pair.

        Args:
            passes: They run in this order, each on its own antenna.
            tag_specs: Which of the tags that answer are to be read, if not the usual ones.
            again: Count the Selects as collecting tags, and not as drawing a sample.
            asking: Whether a tag that keeps silent counts as having been asked. A probe's do not.
            flags: Whether tags that answered earlier passes may keep quiet.
        """
        context = self.context
        for antenna, together in groupby(passes, lambda each: each.antenna):
            reports = context.interrogator.run_passes(
                batch := list(together),
                context.options,
                context.meter,
                tag_specs=tag_specs if context.reads else NO_READS,
                again=again,
                flags=flags,
                antennas=(antenna,) if antenna else (),
            )
            try:
                for each, report in zip(batch, reports, strict=True):
                    self.tally.add(each if asking else None, report)
                    self.left_quiet = (each, report) if report.left_quiet else None
                    if self.on_sighting:
                        list(map(self.on_sighting, report.sightings))
                    if each.tags:
                        self._note(each if asking else replace(each, tags=()), report)
                    elif not self.context.reads and len(self.passing) < _MOST_CONTROLS:
                        self.passing |= report.attempt((), ()).heard
                    yield each, report
            except InterruptedPassError as error:
                self.tally.add(None, error.report)
                raise

    def _note(self, each: Pass, report: PassReport) -> None:
        """Record in the ledger which of a pass's tags answered and which kept silent, and where."""
        ledger, tally = self.ledger, self.tally
        ports = [port for port in ledger.channels if each.antenna in (0, port.antenna)]
        attempt = report.attempt(each.tags, ports)
        if report.cut_short:
            unheard = (epc for epc in each.tags if epc not in report.seen)
            tally.asked |= dict.fromkeys(unheard, Status.COLLISION)
        if report.cut_short or report.unseen is not Status.SILENT:
            attempt = attempt._replace(asked=())
        # Tags that nobody wants are left out. One that was heard in passing is there all the same.
        self.passing |= attempt.heard
        wanted = (*each.tags, *(report.seen & ledger.pending.keys()))
        heard = {epc: self.passing[epc] for epc in wanted if epc in self.passing}
        by_stored_data = any(select.mask and select.bank != Bank.EPC for select in each.selects)
        ledger.note(attempt._replace(heard=heard, by_stored_data=by_stored_data))
        ledger.forget(list(self._needless(ledger.pending)))

    def heard_in_passing(self, epcs: Iterable[str]) -> dict[str, Tuning]:
        """Return where those of these tags were heard that a probe has met."""
        return {epc: self.passing[epc] for epc in epcs if epc in self.passing}

    def without_reads(self) -> "Collector":
        """Return a collector that only hears EPCs, and keeps them out of this one's tally."""
        listener = Collector(replace(self.context, reads=False))
        listener.on_sighting = self.on_sighting and self._unread_sighting
        return listener

    def _unread_sighting(self, sighting: Sighting) -> None:
        """Pass a sighting on to `on_sighting`, marked as one in which no words were read."""
        if self.on_sighting:
            self.on_sighting(sighting._replace(words=None))

    def tune(self, reader: str, channels: Collection[int]) -> Dwell:
        """Put the reader on one of these channels if it can, and return where it is."""
        with self.context.planning(on=False):
            return self.context.interrogator.tune(channels, reader)

    def ask(self, subjects: Sequence[Subject], port: Port, times: int = 1) -> None:
        """Ask once on this port for these tags by their EPCs, whatever `times` allows."""
        self._ask([str(each) for each in subjects], port.antenna)

    def _ask(self, epcs: Sequence[str], antenna: int) -> list[PassReport]:
        """Ask for these tags, listed or not, on one antenna, and return the passes' reports."""
        passes, tag_specs = list[Pass](), None
        if listed := [epc for epc in epcs if epc in self.shelf.places]:
            planner = self.planner(listed, quick=True)
            costs = self.costs(antenna)
            # A sweep would outlast a dwell, and so show of no channel that it lacks these tags.
            few = costs.channels > 1 and self.price_us(listed) <= max(costs.dwell_us, DWELL_US)
            strategy = quickest(
                planner.strategies(costs, CollectBy.MASKS if few else CollectBy.AUTO)
            )
            passes, tag_specs = list(strategy.passes()), strategy.tag_specs
        if others := [epc for epc in epcs if epc not in self.shelf.places]:
            most = min(self.costs(antenna).most_filters, MOST_MASKS_A_PASS)
            for start in range(0, len(others), most):
                some = tuple(others[start : start + most])
                masks = [whole_epc(epc, assert_sl=True) for epc in some]
                passes.append(Pass(None, chain(masks, None), some))
        with self.context.planning(on=False):
            passes = [replace(each, antenna=antenna) for each in passes]
            return [each for _, each in self.run(passes, None if others else tag_specs, again=True)]

    def heard_by(self, port: Port) -> list[str]:
        """Return the tags that this port has heard, whether or not they were wanted."""
        passing = self.passing.items()
        return [e for e, at in passing if port in (at.port, Port(at.reader, 0))]

    def ask_controls(self, port: Port, time_us: float) -> tuple[Attempt, Attempt]:
        """Ask twice for a few of the tags that this port has heard, as many as fit in this time."""
        heard = self.heard_by(port)
        chosen = self.random.choice(len(heard), min(len(heard), CONTROLS // 2), replace=False)
        epcs = [heard[at] for at in chosen.tolist()]
        while epcs[1:] and 3 * (self.price_us(epcs) + self.costs().tags_us(len(epcs))) > time_us:
            epcs.pop()

        def attempt() -> Attempt:
            """Ask once for the chosen tags."""
            return joined([r.attempt(epcs, [port]) for r in self._ask(epcs, port.antenna)], epcs)

        return attempt(), attempt()

    def garbled(self) -> list[str]:
        """Return the asked tags that are still unread, though they did not simply keep silent.

        Either the EPC was heard and the Read failed, or the reply collided or came damaged.
        """
        tally = self.tally
        return [
            epc
            for epc, status in tally.asked.items()
            if epc not in tally.read
            and (status not in _SETTLED or (epc in tally.seen and status is Status.SILENT))
        ]

    def price_us(self, subjects: Sequence[Subject]) -> float:
        """Return about how many microseconds it takes to ask once for these tags on one antenna.

        That leaves out the time of their replies.
        """
        costs, shelf = self.costs(self._antennas[0]), self.shelf
        masks = (shelf.alone(str(e))[0].mask if e in shelf.places else "" for e in subjects)
        masks_us = sum(costs.select_us(len(mask) or EPC_BITS) for mask in masks)
        passes = -(-len(subjects) // min(costs.most_filters, MOST_MASKS_A_PASS))
        return masks_us + passes * (
            costs.pass_us + (costs.select_us(0) if costs.round_us == 0 else 0)
        )

    def read(self, heard: Mapping[str, Tuning], *, wait: bool) -> None:
        """Read those of these tags that have not been read yet. Each comes with where it was heard.

        With `wait`, a tag that does not answer at once is asked on that tuning again.
        """
        self._read(heard, wait=wait)
        if short := [e for e in heard if self.whole_if_short and self.tally.read.get(e) == []]:
            for epc in short:
                del self.tally.read[epc]
            options = replace(self.context.options, info_words=0)
            whole = Collector(replace(self.context, options=options), tally=self.tally)
            whole.shelf = self.shelf
            whole.read({epc: heard[epc] for epc in short}, wait=wait)

    def _read(self, heard: Mapping[str, Tuning], *, wait: bool) -> None:
        """Do the work of `read`, but only ever for the words that the options ask for."""
        tally = self.tally
        if unread := sorted(epc for epc in heard if epc not in tally.read):
            # These Reads are no turn of a sample, so its statuses are set aside meanwhile.
            statuses, tally.asked = tally.asked, dict.fromkeys(unread, Status.SILENT)
            self.ledger.note(Attempt((), (), (), heard))
            tally.seen.update(unread)
            seen = set(tally.seen)
            try:
                with self.context.planning():
                    mend(self, Counter(), wait=wait)
            finally:
                tally.asked = statuses
            # Its Selects may select neighbours too, which nobody asked for or meant to read.
            tally.seen = seen.union(epc for epc, _ in tally.values())
