"""How many of each category's listed tags a survey shows to be in reach."""

from dataclasses import replace

from reader.collection.context import Context
from reader.estimates.claims import Fairness
from reader.estimates.present import Present, present_interval
from reader.presence.ledger import Ledger
from reader.protocols.definition import Protocol
from reader.result import CategoryResult, Status
from reader.surveys.findings import Findings

_READER_DOWN = "its reader is down"


def without_outages(category: CategoryResult, context: Context) -> CategoryResult:
    """The result, with each silent tag marked as not asked if its reader may be down."""
    if not (down := context.interrogator.readers_down):
        return category
    readers = context.tag_list.readers
    up = {port.reader for port in context.interrogator.ports(context.options)}.difference(down)
    sampled = tuple(
        replace(tag, status=Status.NOT_ASKED)
        if tag.status is Status.SILENT and readers.get(tag.epc) not in up
        else tag
        for tag in category.sampled
    )
    unasked = sampled and all(tag.status is Status.NOT_ASKED for tag in sampled)
    return replace(category, sampled=sampled, problem=_READER_DOWN if unasked else category.problem)


def with_present(
    category: CategoryResult, context: Context, protocol: Protocol, findings: Findings
) -> CategoryResult:
    """The result with its `present`, which rests on the first draw alone.

    Later draws go only where tags kept silent, so they are no fair sample. A drawn tag is taken
    for absent only if it kept silent on every antenna and channel.
    """
    first = {tag.epc for tag in findings.first.get(category.id, ())}
    heard = {t.epc for t in category.sampled if t.status in (Status.ANSWERED, Status.UNREAD)}
    silent = {t.epc for t in category.sampled if t.status is Status.SILENT} & first
    absent = sum(_was_asked_everywhere(epc, findings.ledger, context) for epc in silent)
    size, first_heard = category.size, len(heard & first)
    fewest, most = len(heard.union(epc for epc, _ in category.not_drawn)), size - absent
    if protocol.fairness is Fairness.UNIFORM and not protocol.asks_only_present:
        low, high = present_interval(size, len(first), first_heard, absent)
        fewest = max(fewest, low)
        most = max(fewest, min(most, high))
    judged = first_heard + len(silent)
    estimate = round(size * first_heard / judged) if judged else size
    return replace(category, present=Present(min(max(estimate, fewest), most), fewest, most))


def _was_asked_everywhere(epc: str, ledger: Ledger | None, context: Context) -> bool:
    if ledger is None:  # the tag was asked just once
        abilities = context.interrogator.abilities
        return abilities.channels == len(abilities.antennas) == 1
    times = ledger.repeats if ledger.troubled else 1
    return ledger.anyone_heard and all(ledger.asks(epc, each) >= times for each in ledger.tunings)
