"""Hearing every tag in reach, or estimating how many are left."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from reader.collection.collector import Collector
from reader.collection.context import Context, random_of
from reader.collection.invitation import UNKNOWN_SHELF, Invitation, everyone
from reader.interrogator import Interrogator, PassReport, Sighting
from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.presence.ledger import Attempt, Hearing, what_helps
from reader.wording import counted


class Left(NamedTuple):
    """How many `tags` in reach may have gone unheard.

    It is 0 only if every tuning was covered. Any other number is an estimate, and None means that
    there is nothing to base one on.
    """

    tags: int | None = 0
    hearing: Hearing | None = None


def left_warning(tags: int, *, thorough: bool) -> str:
    """Return the warning for a job that could not ask on every tuning."""
    return (
        f"at an estimate, {counted(tags, 'more tag')} may be in reach and went unheard, since not "
        f"every antenna and channel was covered; {what_helps(thorough=thorough)}"
    )


def hear_everyone(
    reader: Interrogator,
    span: MemoryLayout | None,
    heard: Callable[[Sighting], object],
    *,
    quick: bool = False,
    thorough: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Left:
    """Inventory the whole shelf, and then invite the tags that are left on every tuning.

    Args:
        reader: Whatever reaches the tags.
        span: The words to read from each tag, if any.
        heard: Called with every read, so it may see a tag many times.
        quick: Stop once further channels find no new tag.
        thorough: Cover every tuning even where the whole shelf must answer anew on each.
        progress: Called with the share of the tunings that has been covered.
    """
    options = SurveyOptions(
        **vars(span or MemoryLayout()), max_filters=reader.abilities.max_filters
    )
    context = Context(TagList.of(), options, random_of(0, 0), reader.own_meter, reader, turn=0)
    collector = Collector(replace(context, reads=span is not None))
    collector.on_sighting = heard if span else lambda each: heard(each._replace(words=None))
    invitation = Invitation(collector, [everyone(UNKNOWN_SHELF)], progress=progress)
    ledger = invitation.ledger

    def first() -> Attempt:
        report = PassReport()
        for each in reader.inventory(span):
            heard(each)
            report.add(each if span else each._replace(words=each.epc))
        collector.tally.add(None, report)
        return report.attempt((), ledger.channels)

    sure = invitation.quickly(first) if quick else invitation.surely(first, thorough=thorough)
    collector.read(invitation.answered, wait=not quick)
    if sure:
        return Left(0, ledger.hearing)
    if not ledger.heard or (ledger.covered == 1 and not ledger.loses_frames):
        return Left(None, ledger.hearing)
    # Fewer tags turn up on each further channel, so as many again as came late is a fair guess.
    return Left(max(1, round(ledger.late * (1 - ledger.covered))), ledger.hearing)
