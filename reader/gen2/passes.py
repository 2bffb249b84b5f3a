"""Running passes ourselves, bit by bit, in session S0."""

from collections.abc import Iterator, Sequence

from reader.gen2.inventory import Inventory
from reader.gen2.singulated import Singulated, TagLostError
from reader.gen2.spans import read_span
from reader.gen2.truncation import Truncated, Truncator
from reader.interrogator.passes import InterruptedPassError, PassReport, Sighting, send_selects
from reader.lists.layout import INFO_BANKS
from reader.meter import Meter
from reader.options import SurveyOptions
from reader.result import Status
from reader.selects.plan import Pass, every_tag
from wire.errors import LinkError
from wire.gen2.commands import Sel, Select, Target

_EVERY_S0_TO_A = every_tag(Target.S0)
_STRANGERS_TO_REPEAT_ALL = (4, 16, 64, 256)
_MOST_LAST_ROUNDS = 8


class AirPasses:
    """`just_powered` promises that every tag's S0 flag is at A."""

    def __init__(self, *, just_powered: bool) -> None:
        # The tags whose flag may be at B; None when that could be any.
        self._inventoried: set[str] | None = set() if just_powered else None
        self._truncator = Truncator()

    def run_passes(
        self, passes: Sequence[Pass], options: SurveyOptions, meter: Meter, *, again: bool = False
    ) -> Iterator[PassReport]:
        answered: set[int | None] = set()
        for each in passes:
            if options.first_answer and each.category_id in answered:
                yield PassReport(unseen=Status.NOT_ASKED)
                continue
            inventoried = self._rearm(each, options, meter)
            plan = Truncated(each)
            if options.truncate:
                plan = self._truncator.plan(each, meter.profile, options.max_filters)
            send_selects(meter, plan.each, again=again)
            for select in plan.added:
                meter.collect(select)
            report = PassReport(tunings={(1, 1)})
            try:
                _collect(plan, options, meter, report)
            except LinkError as error:
                raise InterruptedPassError(error, report) from error
            inventoried |= report.seen
            self._truncator.note(plan, report.seen)
            if report.read and each.category_id:
                answered.add(each.category_id)
            yield report

    def _rearm(self, each: Pass, options: SurveyOptions, meter: Meter) -> set[str]:
        """Bring the pass's tags back to A, if an earlier inventory may have left one at B."""
        if self._inventoried is None or not self._inventoried.isdisjoint(each.tags):
            meter.collect(_EVERY_S0_TO_A)
            if len(each.selects) == options.max_filters:
                # No room among the pass's own Selects, so this one gets an (empty) inventory.
                meter.collect(meter.profile.query(sel=Sel.ALL, session=0, target=1, q=0))
            # A tag that missed this Select is still at B, so a later look must send it again.
            doubted = set(each.tags if options.recovery else ())
            self._inventoried = doubted & (self._inventoried or doubted)
        return self._inventoried


def _collect(plan: Truncated, options: SurveyOptions, meter: Meter, report: PassReport) -> None:
    each = plan.each
    wanted, bank = set(each.tags), INFO_BANKS[options.info_bank]
    for tag in _tags(plan, meter, report, recovery=options.recovery):
        sighting = Sighting(tag.epc, microseconds=meter.air_us)
        if (tag.epc not in wanted and each.expected is None) or tag.epc in report.read:
            report.add(sighting)
            continue
        try:
            words = read_span(tag, bank, options.info_address, options.info_words)
        except TagLostError:
            report.add(sighting)
            report.faults += 1
        else:
            report.add(sighting._replace(words=words))
            if len(report.read) == (
                1 if options.first_answer and each.category_id else each.enough
            ):
                report.unseen = Status.NOT_ASKED
                break
            if each.selects and each.expected is None and len(report.read) == len(wanted):
                break


def _tags(
    plan: Truncated, meter: Meter, report: PassReport, *, recovery: bool
) -> Iterator[Singulated]:
    """The tags that the pass's Selects have selected."""
    each = plan.each
    expected = {*each.tags, *each.extra}
    sel = Sel.SL if each.selects else Sel.ALL
    strangers = last_rounds = 0
    # A last round, of one slot if nobody is left, catches the tags that missed the first Query.
    rounds = [each.wakes, 1]
    while rounds:
        inventory = Inventory(meter, expected_tags=rounds.pop(0), sel=sel, prefix=plan.prefix)
        latecomers = False
        for tag in inventory:
            latecomers = not rounds
            report.faults += latecomers
            yield tag
            if each.expected is not None:
                continue  # nobody is a stranger to a question
            strangers += tag.epc not in expected
            if tag.epc not in expected and (again := _repeats(each, strangers, recovery=recovery)):
                for select in (*again, *plan.added):
                    meter.collect(select)
                rounds = [len(expected), 1]
                break
        report.faults += inventory.damaged_replies
        if inventory.stalled_by_collisions or inventory.stalled_by_damage:
            report.unseen = Status.DAMAGED if inventory.stalled_by_damage else Status.COLLISION
            return
        if (
            recovery
            and latecomers
            and not rounds
            and (last_rounds := last_rounds + 1) < _MOST_LAST_ROUNDS
        ):
            rounds = [1]


def _repeats(each: Pass, strangers: int, *, recovery: bool) -> Sequence[Select]:
    """The Selects to send again, now that this many tags have answered that should be unselected.

    Short masks select much of the shelf, and in bad air dozens of those tags, or all, miss the
    Select that names the category. Sending it again is cheaper than meeting them all.
    """
    all_at = _STRANGERS_TO_REPEAT_ALL if recovery else ()
    if strangers in all_at:
        return each.selects
    # Repeating them all selects that crowd anew, so the next stranger counts as the first.
    return each.selects[-1:] if each.names_category and strangers - 1 in (0, *all_at) else ()
