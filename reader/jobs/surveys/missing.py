"""What a survey's sample says of the shelf's missing rate, and of each category's tags in reach."""

from collections.abc import Sequence
from dataclasses import replace

from reader.collection.context import Context
from reader.estimates.claims import Fairness
from reader.estimates.missing_rate import MissingRate, Stratum
from reader.estimates.present import Present, present_interval
from reader.jobs.surveys.findings import Findings
from reader.options import Needs
from reader.presence.ledger import Ledger, what_helps
from reader.protocols.definition import BuiltIn, Protocol
from reader.result import CategoryResult, SampledTag, Status

_TOO_BAD = "the air is too bad to tell missing tags from lost frames"
_UNHEARD = (Status.SILENT, Status.DAMAGED, Status.COLLISION)
_TOO_UNSURE = 0.02  # by how much garbled turns may shift a missing rate that is given


def missing_rate(
    context: Context, protocol: Protocol, findings: Findings, *, link_failed: bool
) -> tuple[MissingRate | None, list[str]]:
    """Return the shelf's missing rate, or None if the survey cannot give one, and its warnings.

    The warnings say why there is no rate, or why it is only an upper limit. The rate rests on the
    first draw alone, because retries go only where tags kept silent.
    """
    draws = [(len(c.epcs), findings.first.get(c.id, ())) for c in context.tag_list.categories]
    strata = [_stratum(size, tags) for size, tags in draws]
    cut_short = any(tag.status is Status.NOT_ASKED for _, tags in draws for tag in tags)
    our_frames = isinstance(protocol.reader, BuiltIn) and protocol.needs is not Needs.ORDINARY
    counted_whole = all(each.asked == each.size for each in strata)
    heard = findings.seen or any(tag.answered for _, tags in draws for tag in tags)
    ledger, hints = findings.ledger, []
    if link_failed:
        reason = "the link failed, and an outage is not missing tags"
    elif protocol.asks_only_present:
        reason = f"{protocol.name} hears only the tags that are there"
    elif protocol.fairness is Fairness.NEITHER and not counted_whole:
        reason = f"{protocol.name} does not give every tag the same chance of being drawn"
    elif not any(each.asked for each in strata):
        reason = "no tag was asked"
    elif not heard and any(each.silent < each.asked for each in strata):
        reason = f"no reply came whole, so either other tags are in the way, or {_TOO_BAD}"
    elif not heard:
        reason = f"no tag was heard at all, so either the drawn tags are all gone, or {_TOO_BAD}"
        if our_frames and not context.meter.uplink:
            hints.append(
                "the link's tags may not be those of this list: `optc inventory` shows them, and "
                f"--link loopback emulates the listed ones. Also, {protocol.name} needs "
                "programmable tags; for ordinary ones, give --protocol select-uniform --epc-only"
            )
    elif ledger and _too_bad(ledger, [tag for _, tags in draws for tag in tags]):
        reason = _TOO_BAD
    elif context.options.first_answer and our_frames:
        # Our programmable tags report in a random order, so the first alone is a fair sample.
        firsts = [_stratum(size, tags[:1]) for size, tags in draws]
        silent, asked = sum(s.silent for s in strata), sum(s.asked for s in strata)
        rate = replace(MissingRate.of_shelf(firsts), silent=silent, asked=asked)
        return _stated(rate, firsts, context, findings)
    elif cut_short:
        cause = "--first-answer" if context.options.first_answer else protocol.name
        reason = f"{cause} left drawn tags unasked, so those asked are no fair sample"
    else:
        # A garbled turn may have been a stray's, in the place of a tag that is gone.
        most = MissingRate.of_shelf([_stratum(size, tags, _UNHEARD) for size, tags in draws]).high
        rate = MissingRate.of_shelf(strata)
        return _stated(replace(rate, high=most) if ledger else rate, strata, context, findings)
    return None, [*hints, f"no missing rate: {reason}"]


def _too_bad(ledger: Ledger, tags: Sequence[SampledTag]) -> bool:
    """Whether frames that are lost at random leave too much in doubt."""
    if not ledger.troubled:
        return False
    garbled = sum(tag.status in (Status.COLLISION, Status.DAMAGED) for tag in tags)
    lossy = ledger.too_lossy and bool(ledger.pending)
    return not ledger.heard or lossy or garbled > _TOO_UNSURE * len(tags)


def _stated(
    rate: MissingRate, strata: Sequence[Stratum], context: Context, findings: Findings
) -> tuple[MissingRate, list[str]]:
    """Return the rate and its warnings, allowing for silent tags that may be there after all.

    That lowers the interval's lower end. If they may all be there, the rate is only an upper limit.
    """
    ledger, abilities = findings.ledger, context.interrogator.abilities
    if not any(each.silent for each in strata):
        return rate, []
    if ledger is None:
        if abilities.channels == 1 and not abilities.antennas[1:]:
            return rate, []
        why = "silent tags were not asked again on other channels and antennas"
        return rate.allowing(0, None), [f"the missing rate is only an upper limit: {why}"]
    spots = ledger.most_hidden
    rest = without_hidden(strata, spots, ledger.most_lost)
    if any(each.silent for each in rest) or not spots:
        return replace(rate, low=min(rate.low, MissingRate.of_shelf(rest).low)), []
    cure = what_helps(thorough=context.options.thorough)
    return rate.allowing(0, None), [
        f"the missing rate is only an upper limit: its silent tags were asked on "
        f"{int(100 * ledger.covered)}% of the antennas and channels, and may answer on the rest; "
        f"{cure}"
    ]


def without_hidden(strata: Sequence[Stratum], spots: float, tags: int) -> list[Stratum]:
    """Return the samples with as few silent tags as the ledger's bounds allow.

    The silent tags that weigh most in the missing rate are the first to be counted as present.

    Args:
        strata: Each category's sample.
        spots: How many categories may be hidden whole. The tags of one product stand together,
            so they may all answer on the same untried tuning.
        tags: How many single tags may be hidden besides.
    """
    silent = [each for each in strata if each.silent]
    silent.sort(key=lambda each: each.size * each.silent / each.asked, reverse=True)
    hidden = int(min(spots, len(silent)))
    rest = [each for each in strata if not each.silent]
    rest += [each._replace(silent=0) for each in silent[:hidden]]
    for each in sorted(silent[hidden:], key=lambda each: each.size / each.asked, reverse=True):
        rest.append(each._replace(silent=max(0, each.silent - tags)))
        tags = max(0, tags - each.silent)
    return rest


def _stratum(
    size: int, tags: Sequence[SampledTag], gone: Sequence[Status] = _UNHEARD[:1]
) -> Stratum:
    """Count the drawn tags of a category that were asked, and those with a status in `gone`."""
    asked = [tag.status for tag in tags if tag.status is not Status.NOT_ASKED]
    return Stratum(size, len(asked), sum(status in gone for status in asked))


_READER_DOWN = "its reader is down"


def without_outages(category: CategoryResult, context: Context) -> CategoryResult:
    """Return the result, with each silent tag marked as not asked if its reader may be down."""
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
    """Return the result with `present` filled in: how many of the category's tags are in reach.

    That rests on the first draw alone. Later draws go only where tags kept silent, so they are no
    fair sample. A drawn tag is taken for absent only if it kept silent on every tuning.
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
    """Return whether this tag was asked on every tuning, often enough for its silence to count."""
    if ledger is None:  # the tag was asked just once
        abilities = context.interrogator.abilities
        return abilities.channels == len(abilities.antennas) == 1
    times = ledger.repeats if ledger.troubled else 1
    return ledger.anyone_heard and all(ledger.asks(epc, each) >= times for each in ledger.tunings)
