"""Running passes ourselves, bit by bit."""

from collections.abc import Callable, Iterator, Sequence

from reader.drivers.gen2.inventory import Inventory
from reader.drivers.gen2.singulated import Singulated, TagLostError, read_span
from reader.drivers.gen2.truncation import Truncated, Truncator
from reader.interrogator import (
    Flags,
    InterruptedPassError,
    PassReport,
    Sighting,
    send_selects,
)
from reader.lists.layout import INFO_BANKS
from reader.meter import Meter, Tuner
from reader.options import SurveyOptions
from reader.presence.ledger import Tuning
from reader.result import Status
from reader.selects.plan import Pass, every_tag
from wire.errors import LinkError
from wire.gen2.commands import Sel, Select
from wire.link import Link

_STRANGERS_TO_REPEAT_ALL = (4, 16, 64, 256)
_MOST_ROUNDS = 8


class AirPasses:
    """Runs passes frame by frame, and tracks which tags need their inventoried flag reset.

    `just_powered` promises that every tag's inventoried flag is at A.
    """

    meter: Meter
    on_tag: Callable[[str], object] | None = None
    reads = True

    def __init__(self, link: Link, tuner: Tuner, *, just_powered: bool) -> None:
        self._link, self._tuner = link, tuner
        self._session = tuner.session
        # The tags whose flag may be at B; None when that could be any.
        self._inventoried: set[str] | None = set() if just_powered else None
        self._truncator = Truncator()
        self._reset_at = 0  # the count of hops when the latest reset began

    def run_passes(
        self,
        passes: Sequence[Pass],
        options: SurveyOptions,
        antennas: Sequence[int],
        *,
        again: bool,
        flags: Flags = Flags.AFRESH,
    ) -> Iterator[PassReport]:
        """Run the passes as `Interrogator.run_passes` describes, and yield their reports."""
        answered: set[int | None] = set()
        for each in passes:
            if options.first_answer and each.category_id in answered and not again:
                yield PassReport(unseen=Status.NOT_ASKED)
                continue
            if flags is Flags.RESET:
                yield PassReport(tunings=set(map(self._reset, antennas)))
                self._inventoried = None
                continue
            if flags is Flags.LASTING:
                self._inventoried, inventoried = None, set[str]()
            else:
                inventoried = self._reset_flags(each, options, antennas, again=again)
            # A tag that another channel did not reach may still be at B from an earlier pass.
            sound = again or flags is Flags.LASTING or self._tuner.channels == 1
            hops = self._tuner.hops if flags is Flags.LASTING else self._reset_at
            plan, report = Truncated(each), PassReport()
            if options.truncate:
                plan = self._truncator.plan(each, self.meter.profile, options.max_filters)
            try:
                for antenna in antennas:
                    self._tuner.turn_to(antenna)
                    send_selects(self.meter, plan.each, again=again or antenna != antennas[0])
                    for select in plan.added:
                        self.meter.collect(select)
                    finished = self._collect(plan, options, report)
                    if sound and self._tuner.hops == hops:
                        report.tunings.add(Tuning("", *self._tuner.tuning))
                    if finished:
                        break
            except LinkError as error:
                raise InterruptedPassError(error, report) from error
            inventoried |= report.seen
            self._truncator.note(plan, report.seen)
            if report.read and each.category_id:
                answered.add(each.category_id)
            yield report

    def _reset(self, antenna: int) -> Tuning:
        self._tuner.turn_to(antenna)
        self.meter.collect(every_tag(self._session))
        return Tuning("", *self._tuner.tuning)

    def _reset_flags(
        self, each: Pass, options: SurveyOptions, antennas: Sequence[int], *, again: bool
    ) -> set[str]:
        """Bring the pass's tags back to A, if an earlier inventory may have left one at B."""
        meter, known = self.meter, self._inventoried
        unnamed = each.expected is not None and bool(known)
        if known is None or again or unnamed or not known.isdisjoint(each.tags):
            for antenna in antennas:
                self._reset(antenna)
                if antenna == antennas[0]:
                    self._reset_at = self._tuner.hops
            if len(each.selects) == options.max_filters:
                # No room among the pass's own Selects, so this one gets an (empty) inventory.
                meter.collect(meter.profile.query(sel=Sel.ALL, session=0, target=1, q=0))
            self._inventoried = known = set()
        return known

    def _collect(self, plan: Truncated, options: SurveyOptions, report: PassReport) -> bool:
        """Read a pass's tags on one antenna, and return whether the pass now has all it needs."""
        each = plan.each
        wanted, bank = set(each.tags), INFO_BANKS[options.info_bank]
        for tag in self._tags(plan, report, recovery=options.recovery):
            if self.on_tag:
                self.on_tag(tag.epc)
            at = *self._tuner.tuning, self.meter.air_us, self._link.rssi_dbm
            # Another tag may have the same EPC, and other words.
            known = tag.epc in report.read and not options.recovery
            if known or (tag.epc not in wanted and each.expected is None):
                report.add(Sighting(tag.epc, None, *at))
                continue
            try:
                span = bank, options.info_address, options.info_words
                words = read_span(tag, *span) if self.reads else tag.epc
            except TagLostError:
                report.add(Sighting(tag.epc, None, *at))
                report.faults += 1
                continue
            report.add(Sighting(tag.epc, words, *at))
            enough = 1 if options.first_answer and each.category_id else each.enough
            if len(report.read) == enough:
                report.unseen = Status.NOT_ASKED
                return True
            if each.selects and each.expected is None and len(report.read) == len(wanted):
                return True
        return False

    def _tags(self, plan: Truncated, report: PassReport, *, recovery: bool) -> Iterator[Singulated]:
        """Singulate and yield the tags that the pass's Selects have selected."""
        each, meter, tuner = plan.each, self.meter, self._tuner
        expected = {*each.tags, *each.extra}
        sel = Sel.SL if each.selects else Sel.ALL
        strangers = last_rounds = 0
        selected_at = tuner.hops
        # A last round, of one slot if nobody is left, catches the tags that missed the first Query.
        rounds = [each.wakes, 1]
        while rounds:
            if hopped := tuner.hops != selected_at:  # some tags have only now got power
                for select in (*each.selects, *plan.added):
                    meter.collect(select)
                selected_at = tuner.hops
            size, known, latecomers = rounds.pop(0), len(report.seen), False
            inventory = Inventory(
                meter, expected_tags=size, sel=sel, session=self._session, prefix=plan.prefix
            )
            for tag in inventory:
                latecomers = not rounds
                report.faults += latecomers and not hopped
                yield tag
                if each.expected is not None:
                    continue  # Any tag may answer a question.
                strangers += tag.epc not in expected
                if tag.epc not in expected and (again := _repeats(each, strangers, recovery)):
                    for select in (*again, *plan.added):
                        meter.collect(select)
                    rounds = [len(expected), 1]
                    break
            report.faults += inventory.damaged_replies
            if inventory.stalled_by_collisions or inventory.stalled_by_damage:
                report.unseen = Status.DAMAGED if inventory.stalled_by_damage else Status.COLLISION
                return
            more = len(report.seen) > known if hopped else latecomers
            if recovery and more and not rounds and (last_rounds := last_rounds + 1) < _MOST_ROUNDS:
                rounds = [1]


def _repeats(each: Pass, strangers: int, recovery: bool) -> Sequence[Select]:
    """Return the Selects to send again, now that `strangers` unselected tags have answered.

    Short masks select much of the shelf. In bad air, dozens of those tags, or all of them, miss the
    Select that names the category. Sending it again is cheaper than singulating them all.
    """
    all_at = _STRANGERS_TO_REPEAT_ALL if recovery else ()
    if strangers in all_at:
        return each.selects
    # Repeating them all selects that crowd anew, so the next stranger counts as the first.
    return each.selects[-1:] if each.names_category and strangers - 1 in (0, *all_at) else ()
