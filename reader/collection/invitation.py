"""Hearing every tag that answers some passes, when nobody knows beforehand which tags those are.

Questions and inventories cannot ask by name for the tags that they lack. So they send the same
passes on every tuning, and have the tags that were heard keep quiet where the reader can do that.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from math import ceil, inf, log2
from typing import NamedTuple

from reader.collection.collector import Collector
from reader.interrogator import Flags
from reader.presence.confirming import CONTROLS, MOST_TRIES, Dwell, cover, explore, measure_loss
from reader.presence.ledger import Attempt, Ledger, Port, Subject, Tuning
from reader.selects.costs import Costs
from reader.selects.plan import Pass, crc_slice
from wire.gen2.commands import Action

UNKNOWN_SHELF = 4096  # tags, where no list says
_MOST_SLICES = 8  # more would take minutes on 50 channels, which is for `--thorough`
_CROWD = 64  # more tags than this are too many to read by name
_CRC_BITS = 16
_RESET = Pass(None, (), (), enough=0, expected=0)  # it equals no pass that asks for tags

# Makes the first attempt in place of the invitation itself, as an inventory of the whole shelf.
First = Callable[[], Attempt]


def everyone(expected: int) -> Pass:
    """Return the pass that all tags answer."""
    return Pass(None, (), (), expected=expected)


class _Plan(NamedTuple):
    """How an invitation is to be sent on every tuning.

    Attributes:
        flags: Whether tags that have answered keep quiet, and for how long.
        slice_bits: Each pass is split by this many bits of the tags' StoredCRC, so that every part
            ends before the reader hops.
    """

    flags: Flags
    slice_bits: int = 0


class Invitation:
    """Sends some passes again and again, until every tag that they select has been heard.

    Call `quickly` or `surely`. It is an `Asker` whose subjects are passes, and the values that it
    reads go to the collector's tally.

    Args:
        collector: Runs the passes, and reads tags by their EPCs.
        passes: Each says how many tags it expects.
        belongs: Says whether a tag that has been read should have answered. One that should not
            has missed a Select, and is no sign that others are still to come.
        progress: Called with the share of the work that is done.

    Attributes:
        answered: Every tag that has answered, whether it belongs or not, and where it did.
    """

    def __init__(
        self,
        collector: Collector,
        passes: Sequence[Pass],
        belongs: Callable[[str], bool] = lambda _: True,
        progress: Callable[[float], object] | None = None,
    ) -> None:
        self._collector, self._listener = collector, collector.without_reads()
        self._context, self._passes = collector.context, list(dict.fromkeys(passes))
        self._belongs, self._progress = belongs, progress or (lambda _: None)
        self.ledger = Ledger(collector.ledger.channels, for_sure=True)
        self.wait_us = collector.wait_us
        self.answered: dict[str, Tuning] = {}
        self._flags, self._all_read = Flags.AFRESH, False
        # A forecast for masks can be far out, and learning better by asking costs little.
        self._foreseen = {each: 0 if each.selects else each.expected or 0 for each in passes}
        self._heard_by: dict[Pass, set[str]] = defaultdict(set)
        self._latest: dict[Pass, int] = {}  # how many tags answered a pass the last time
        shelf = len(self._context.tag_list.epcs) or UNKNOWN_SHELF
        self._control_bits = max(0, round(log2(shelf / (CONTROLS / 2))))
        self._crc = f"{collector.random.integers(1 << _CRC_BITS):016b}"

    def quickly(self, first: First | None = None, spare_us: float = inf) -> bool:
        """Ask until further channels find no new tag, and return False, as that is never sure.

        `spare_us` is as for `explore`.
        """
        ledger = self.ledger
        self._flags = Flags.AFRESH
        if first:
            self._note_first(first)
        elif not ledger.pending:
            self._run(self._collector, self._passes, None, Flags.AFRESH)
        if self._crowded:
            # The first attempt has left a crowd quiet, if the reader can do that at all.
            if self._plan().flags is Flags.LASTING:
                self._flags = Flags.LASTING
            elif not (self._passes[0].selects or self._a_slice_brings_more()):
                return False
        explore(self, spare_us)
        self._make_the_best_of_bad_air()
        if not ledger.anyone_heard:
            measure_loss(self, trials=1)  # only to learn whether any tag answers at all
        return False

    def surely(self, first: First | None = None, *, thorough: bool) -> bool:
        """Ask on every tuning, and return whether that succeeded.

        A crowd that cannot be kept quiet has to answer anew on each channel. Unless `thorough`,
        a large one is only asked `quickly`.
        """
        ledger, covers = self.ledger, 0
        if not (first or self.wait_us or sum(p.expected or 0 for p in self._passes) > _CROWD):
            self._run(self._collector, self._passes, None, Flags.AFRESH)  # the answers come first
            self._all_read = True
        measure_loss(self)
        if first and self._plan().flags is not Flags.LASTING:
            self._note_first(first)
            first = None
        for _ in range(MOST_TRIES):
            plan, known = self._plan(), self._known
            if not self._feasible(plan, thorough=thorough):
                return self.quickly(first)
            covered, first = self._cover(plan, first), None
            if self._outgrown(plan) and not covered:
                continue
            # A tag may take itself for read though its reply was lost, and then keeps quiet. So
            # where frames get lost, all is done again until that brings nothing new.
            doubt = plan.flags is not Flags.AFRESH and ledger.loses_frames
            doubt |= plan.flags is Flags.LASTING and ledger.faults > 0
            if not (covered and doubt) or (covers and self._known == known):
                self._make_the_best_of_bad_air()
                return covered and ledger.anyone_heard
            ledger.forget(list(ledger.pending))
            covers += 1
        return False

    def _make_the_best_of_bad_air(self) -> None:
        """Where so many frames get lost that nothing can be sure, ask while tags still turn up."""
        for _ in range(MOST_TRIES * self.ledger.too_lossy):
            known, self._flags = len(self.ledger.heard), Flags.AFRESH
            self._run(self._collector, self._passes, None, Flags.AFRESH)
            if len(self.ledger.heard) == known:
                return

    @property
    def _known(self) -> tuple[int, int]:
        """How many tags have been heard, and how many values they gave: tags may share an EPC."""
        heard, read = self.ledger.heard, self._collector.tally.read
        return len(heard), sum(len(read.get(epc, ())) for epc in heard)

    @property
    def _costs(self) -> Costs:
        """The reader's costs on one antenna, as far as they have been measured."""
        return self._listener.costs(next(iter(self.ledger.channels)).antenna)

    def _tags(self, *passes: Pass) -> int:
        """About how many tags these passes select."""
        return sum(max(self._foreseen[each], len(self._heard_by[each])) for each in passes)

    @property
    def _crowded(self) -> bool:
        """Whether the passes select too many tags to ask for them one by one."""
        return self._tags(*self._passes) > _CROWD

    @property
    def _load_us(self) -> float:
        """How long the longest pass takes, if all its tags answer."""
        return max(map(self._tags, self._passes)) * self._costs.lone_find_us

    def _plan(self) -> _Plan:
        """Return the plan that suits the number of tags now expected.

        A pass covers a channel only if it ends before the next hop, so a long one is sliced.
        """
        flags = self._context.interrogator.quickest_flags(self._tags(*self._passes))
        most_us = self.wait_us * (2 if flags is Flags.BRIEF else 0.45)
        if flags is Flags.LASTING or not self.wait_us or self._load_us <= most_us:
            return _Plan(flags)
        return _Plan(flags, min(_CRC_BITS, ceil(log2(self._load_us / (self.wait_us / 3)))))

    def _feasible(self, plan: _Plan, *, thorough: bool) -> bool:
        """Return whether this reader can carry out the plan.

        Unless `thorough`, a plan with so many slices that it would take minutes is refused too.
        """
        costs = self._costs
        if self.wait_us and not costs.ends_rounds:  # an inventory by the clock outlasts a dwell
            return False
        full = any(len(each.selects) >= costs.most_filters for each in self._passes)
        return not plan.slice_bits or (
            not full and (thorough or 1 << plan.slice_bits <= _MOST_SLICES)
        )

    def _outgrown(self, plan: _Plan) -> bool:
        """Whether more tags answer than a plan can take, or the reader lacks its flags."""
        now = self._plan()
        if not self._feasible(plan, thorough=True):
            return True
        if plan.flags is Flags.LASTING:
            return not self._costs.holds_flags
        return now.flags is not plan.flags or now.slice_bits > plan.slice_bits + bool(
            plan.slice_bits
        )

    def _cover(self, plan: _Plan, first: First | None) -> bool:
        """Send the passes on every tuning as the plan says, and return whether all were covered.

        If `first` is given, it makes the first attempt, after any quiet tags have been woken.
        """
        ledger, self._flags, size = self.ledger, plan.flags, plan.slice_bits
        slices = [f"{n:0{size}b}" for n in range(1 << size)] if size else [""]
        subjects = [self._slice(each, bits) for each in self._passes for bits in slices]
        ledger.forget(ledger.pending.keys() - subjects)
        self._context.interrogator.end_quiet()  # in case a job was broken off
        start, reset = 0.0, True

        def go_on(done: float) -> bool:
            """Report progress, and return whether the plan still suits the tags that answer."""
            self._progress(done)
            return not self._outgrown(plan)

        def rehearse() -> bool:
            """Return whether to ask on finished channels too, so that a crowd stays quiet."""
            return plan.flags is Flags.BRIEF and self._load_us > self.wait_us / 2

        if plan.flags is Flags.LASTING:
            # An earlier job may have left a tag quiet, and any one tuning may not reach it.
            start = 0.5 if self.wait_us else 0.0
            cover(self, [_RESET], go_on=lambda share: go_on(start * share))
            reset = all(ledger.asks(_RESET, each) >= ledger.repeats for each in ledger.tunings)
            ledger.forget([_RESET])
        if first:
            self._note_first(first)
        cover(self, subjects, rehearse=rehearse, go_on=lambda s: go_on(start + (1 - start) * s))
        self._context.interrogator.end_quiet()
        return reset and ledger.pending.keys() >= {*subjects} and ledger.complete

    def _slice(self, each: Pass, bits: str) -> Pass:
        """Return the pass, narrowed to the tags whose StoredCRC begins with these bits."""
        if not bits:
            return each
        select = crc_slice(bits, Action.KEEP if each.selects else Action.ONLY)
        part = replace(each, selects=(*each.selects, select))
        self._foreseen.setdefault(part, ceil(self._tags(each) / (1 << len(bits))))
        return part

    def _a_slice_brings_more(self) -> bool:
        """Ask a small slice of a crowd on further channels, and return whether new tags answered.

        That shows whether the first attempt missed tags, without having them all answer again.
        """
        ledger, (whole,) = self.ledger, self._passes
        part = self._slice(whole, self._crc[: min(6, int(log2(self._tags(whole) / CONTROLS / 2)))])
        ledger.forget([whole])
        ledger.note(Attempt([part], ledger.channels, (), {}))
        explore(self)
        ledger.forget([part])
        ledger.note(Attempt([whole], ledger.channels, (), {}))
        return ledger.late > 0

    def _note_first(self, first: First) -> None:
        """Have `first` make the first attempt, and record it as an attempt at the only pass."""
        attempt, (whole,) = first(), self._passes
        self._foreseen[whole] = 0
        self._heard_by[whole].update(attempt.heard)
        self.answered |= attempt.heard
        self.ledger.note(attempt._replace(asked=[whole]))

    def _run(
        self, collector: Collector, passes: Sequence[Pass], port: Port | None, flags: Flags
    ) -> None:
        """Run passes on one port or on all, read the tags that are new, and note it all."""
        ledger, ports = self.ledger, [port] if port else list(self.ledger.channels)
        again = flags is Flags.RESET or any(ledger.was_sent(passes[0], p) for p in ledger.channels)
        antenna = port.antenna if port else 0
        sent = [replace(each, antenna=antenna, expected=self._due(each) + 1) for each in passes]
        with self._context.planning(on=False):
            reports = [report for _, report in collector.run(sent, again=again, flags=flags)]
        attempts = [r.attempt([each], ports) for each, r in zip(passes, reports, strict=True)]
        if flags is Flags.RESET:
            for attempt in attempts:
                ledger.note(attempt._replace(heard={}, faults=0))
            return
        found = {epc: at for each in attempts for epc, at in each.heard.items()}
        self._take_in({epc: at for epc, at in found.items() if epc not in self.answered})
        for each, attempt in zip(passes, attempts, strict=True):
            heard = {
                e: at for e, at in attempt.heard.items() if e in ledger.heard or self._belongs(e)
            }
            strangers = len(attempt.heard) - len(heard)
            ledger.note(attempt._replace(heard=heard, faults=attempt.faults + strangers))
            self._heard_by[each].update(heard)
            self._latest[each] = len(attempt.heard)
            if not again and attempt.covered:
                self._foreseen[each] = 0

    def _due(self, each: Pass) -> int:
        """About how many tags will answer this pass the next time."""
        if each is _RESET:
            return 0
        if (
            each.selects
            and each in self._passes
            and not (each in self._latest or self._heard_by[each])
        ):
            return each.expected or 0
        if self._flags is Flags.AFRESH or each not in self._latest:
            return self._tags(each) * (self._flags is not Flags.LASTING or not self._heard_by[each])
        return self._latest[each]

    def _take_in(self, new: Mapping[str, Tuning]) -> None:
        """Read new tags at once, while the reader may still be on the channel that heard them."""
        self.answered |= new
        tally = self._collector.tally
        tally.seen.update(new)
        if not self._context.reads:
            tally.read |= {epc: [epc] for epc in new}
        elif not (self._flags is Flags.LASTING and self._crowded):  # it could make them all answer
            self._collector.read(new, wait=False)

    # What makes it an Asker

    def tune(self, reader: str, channels: Collection[int]) -> Dwell:
        """Put the reader on one of these channels if it can, and return where it is."""
        return self._collector.tune(reader, channels)

    def ask(self, subjects: Sequence[Subject], port: Port, times: int = 1) -> None:
        """Send these passes on this port: `times` times if heard tags keep quiet, or else once."""
        passes = [each for each in subjects if isinstance(each, Pass)]
        flags = Flags.RESET if passes == [_RESET] else self._flags
        # Tags that will answer again and again are read by name, and so only once.
        new = not self.ledger.was_sent(passes[0], port) and flags is not Flags.RESET
        crowd = flags is Flags.LASTING and self._crowded and not self._all_read
        collector = self._collector if new or crowd else self._listener
        self._run(collector, passes * (1 if flags is Flags.AFRESH else times), port, flags)

    def ask_controls(self, port: Port, time_us: float) -> tuple[Attempt, Attempt]:
        """Ask twice for a few tags that are there, so that lost frames can be measured.

        They are tags that have answered, or else some from a thin slice of the shelf, which is
        widened until a few answer. They are then asked by their EPCs, since a tag that missed the
        slice's Select would answer once, and pass for one that lost a frame.
        """
        listener, whole = self._listener, self._passes[0]
        listener.passing |= dict(islice(self.answered.items(), _CROWD))
        while len(listener.heard_by(port)) < CONTROLS // 3:
            bits, select = self._control_bits, crc_slice(self._crc[: self._control_bits])
            some = Pass(None, (select,), (), expected=CONTROLS // 2, antenna=port.antenna)
            with self._context.planning(on=False):
                ((_, report),) = listener.run([some], again=True)
            if not (whole.selects or self._context.tag_list.epcs or self.ledger.pending):
                self._foreseen[whole] = len(report.seen) << bits
            self._control_bits = max(0, bits - (1 if report.seen else 2))
            if not bits:
                break
        return listener.ask_controls(port, time_us)

    def garbled(self) -> Sequence[str]:
        """Return no tags. The collector itself asks again for those whose Read has failed."""
        return ()

    def price_us(self, subjects: Sequence[Subject]) -> float:
        """Return about how many microseconds these passes take on one antenna, with the replies."""
        costs, passes = self._costs, [each for each in subjects if isinstance(each, Pass)]
        masks = (len(select.mask) for each in passes for select in each.selects)
        tags_us = sum(map(self._due, passes)) * costs.lone_find_us
        return (
            len(passes) * (costs.round_us + costs.select_us(0))
            + tags_us
            + sum(map(costs.select_us, masks))
        )
