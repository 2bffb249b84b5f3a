"""Running passes ourselves, bit by bit, in session S0."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from reader.gen2.inventory import Inventory
from reader.gen2.singulated import Singulated, TagLostError
from reader.gen2.spans import read_span
from reader.interrogator.passes import InterruptedPassError, PassReport, send_selects
from reader.lists.layout import INFO_BANKS
from reader.meter import Meter
from reader.options import SurveyOptions
from reader.result import Status
from reader.selects.plan import Pass, every_tag
from wire.errors import LinkError
from wire.gen2 import Sel, Target

_EVERY_S0_TO_A = every_tag(Target.S0)


class AirPasses:
    """`just_powered` promises that every tag's S0 flag is at A."""

    def __init__(self, *, just_powered: bool) -> None:
        # The tags whose flag may be at B; None when that could be any.
        self._inventoried: set[str] | None = set() if just_powered else None

    def run_passes(
        self, passes: Sequence[Pass], options: SurveyOptions, meter: Meter, *, again: bool = False
    ) -> Iterator[PassReport]:
        answered: set[int | None] = set()
        for each in passes:
            if options.first_answer and each.category_id in answered:
                yield PassReport(unseen=Status.NOT_ASKED)
                continue
            inventoried = self._rearm(each, options, meter)
            send_selects(meter, each, again=again)
            report = PassReport()
            try:
                _collect(each, options, meter, report)
            except LinkError as error:
                raise InterruptedPassError(error, report) from error
            inventoried |= report.seen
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
            self._inventoried = set()
        return self._inventoried


def _collect(each: Pass, options: SurveyOptions, meter: Meter, report: PassReport) -> None:
    wanted, bank = set(each.tags), INFO_BANKS[options.info_bank]
    for tag in _tags(each, meter, report):
        report.seen.add(tag.epc)
        if (tag.epc not in wanted and each.expected is None) or tag.epc in report.read:
            continue
        with suppress(TagLostError):
            words = read_span(tag, bank, options.info_address, options.info_words)
            report.read[tag.epc] = words or None
            if len(report.read) == (
                1 if options.first_answer and each.category_id else each.enough
            ):
                report.unseen = Status.NOT_ASKED
                break
            if each.selects and each.expected is None and len(report.read) == len(wanted):
                break


def _tags(each: Pass, meter: Meter, report: PassReport) -> Iterator[Singulated]:
    """The tags that the pass's Selects have woken."""
    expected = {*each.tags, *each.extra}
    sel = Sel.SL if each.selects else Sel.ALL
    may_repeat = each.names_category
    # A last round, of one slot if nobody is left, catches the tags that missed the first Query.
    rounds = [each.wakes, 1]
    while rounds:
        inventory = Inventory(meter, expected_tags=rounds.pop(0), sel=sel)
        for tag in inventory:
            yield tag
            if may_repeat and tag.epc not in expected:
                # Short masks wake much of the shelf, and in bad air dozens of those tags miss the
                # Select that names the category. Sending it again is cheaper than meeting them all.
                meter.collect(each.selects[-1])
                may_repeat, rounds = False, [len(expected), 1]
                break
        if inventory.stalled_by_collisions or inventory.stalled_by_damage:
            report.unseen = Status.DAMAGED if inventory.stalled_by_damage else Status.COLLISION
            return
