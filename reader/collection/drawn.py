"""Confirming a sample of ordinary tags: by name, or by inviting a crowd where that is quicker."""

from collections.abc import Callable

from reader.collection.collector import Collector
from reader.collection.invitation import Invitation, everyone
from reader.interrogator import PassReport
from reader.presence.confirming import SPARE_SHARE
from reader.presence.ledger import Attempt
from reader.selects.plan import Pass


def confirm_drawn(collector: Collector, answered: Callable[[str], bool]) -> None:
    """Ask again for the drawn tags that kept silent or went unread.

    Args:
        collector: It has made the protocol's own attempt.
        answered: Says of a tag whether its category has an answer.
    """
    context = collector.context
    with context.planning():
        if collector.left_quiet and collector.wait_us and collector.ledger.pending:
            _invite_the_rest(collector, *collector.left_quiet)
        if context.options.thorough and _quicker_to_invite_everyone(collector):
            _invite_everyone(collector)
    context.confirm(collector, collector.random, collector.since_us, answered)


def _invite_the_rest(collector: Collector, crowd: Pass, report: PassReport) -> None:
    """Send a pass that many tags answered again on further channels, to hear those it missed.

    The tags that it did hear have been left quiet, so this is quicker than asking by EPC.
    """
    ledger = collector.ledger
    spare_us = SPARE_SHARE * (collector.context.clock_us - collector.since_us)
    invitation = Invitation(collector, [Pass(None, crowd.selects, (), expected=0)])
    invitation.quickly(lambda: report.attempt((), ledger.channels), spare_us)
    found = {epc: at for epc, at in invitation.answered.items() if epc in ledger.pending}
    ledger.forget(found)  # they count as heard in the first attempt, which this has prolonged
    ledger.note(Attempt((), (), (), found))


def _quicker_to_invite_everyone(collector: Collector) -> bool:
    """Whether hearing the whole shelf on every tuning beats naming each silent tag there."""
    costs, silent = collector.costs(), list(collector.ledger.pending)
    by_name_us = costs.cover_us(costs.antennas * collector.price_us(silent))
    whole_us = len(collector.shelf) * costs.find_us + 2 * costs.cover_us(2 * costs.pass_us)
    return costs.holds_flags and costs.channels > 1 and whole_us < by_name_us


def _invite_everyone(collector: Collector) -> None:
    """Invite the whole shelf on every tuning, and note which of the silent tags answer.

    Those tags are only heard here. They are read by their EPCs afterwards.
    """
    ledger = collector.ledger
    invitation = Invitation(collector.without_reads(), [everyone(len(collector.shelf))])
    sure = invitation.surely(thorough=True)
    collector.tally.seen.update(invitation.answered)
    found = {epc: at for epc, at in invitation.answered.items() if epc in ledger.pending}
    ledger.note(Attempt((), (), (), found))
    for _ in range(ledger.repeats if sure else 0):
        ledger.note(Attempt(list(ledger.pending), ledger.channels, ledger.tunings, {}))
