"""What a protocol's sample can say of the missing tags."""

from collections.abc import Sequence
from dataclasses import replace

from reader.collection.context import Context
from reader.estimates.claims import Fairness
from reader.estimates.missing_rate import MissingRate, Stratum
from reader.interrogator.abilities import Needs
from reader.lists.files.problems import some
from reader.presence.hearing import what_helps
from reader.presence.presence import Presence
from reader.result import SampledTag, Status
from reader.rounds.definition import BuiltIn, Protocol
from reader.surveys.findings import Findings

_TOO_BAD = "the air is too bad to tell missing tags from lost frames"
_UNHEARD = (Status.SILENT, Status.DAMAGED, Status.COLLISION)
_TOO_UNSURE = 0.02  # by how much lost frames may shift a missing rate that is given


def missing_rate(
    context: Context, protocol: Protocol, findings: Findings, *, link_failed: bool
) -> tuple[MissingRate | None, list[str]]:
    """With warnings, which say why if there is no rate, or only an upper limit.

    Retries are left out: they go only where tags were silent.
    """
    draws = [(len(c.epcs), findings.first.get(c.id, ())) for c in context.tag_list.categories]
    strata = [_stratum(size, tags) for size, tags in draws]
    cut_short = any(tag.status is Status.NOT_ASKED for _, tags in draws for tag in tags)
    our_frames = isinstance(protocol.reader, BuiltIn) and protocol.needs is not Needs.ORDINARY
    counted_whole = all(each.asked == each.size for each in strata)
    heard = findings.seen or any(tag.answered for _, tags in draws for tag in tags)
    presence, hints = findings.presence, []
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
                f"{protocol.name} needs programmable tags; if these are ordinary ones, give "
                "--protocol select-uniform --epc-only"
            )
    elif presence and _too_bad(presence, [tag for _, tags in draws for tag in tags]):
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
        return _stated(replace(rate, high=most) if presence else rate, strata, context, findings)
    return None, [*hints, f"no missing rate: {reason}"]


def _too_bad(presence: Presence, tags: Sequence[SampledTag]) -> bool:
    """Whether frames that are lost at random leave too much in doubt."""
    if not presence.troubled or not presence.heard:
        return presence.troubled
    garbled = sum(tag.status in (Status.COLLISION, Status.DAMAGED) for tag in tags)
    hidden = 0 if presence.settled or presence.posterior.fades else presence.posterior.unheard.mean
    return garbled + hidden > _TOO_UNSURE * len(tags)


def _stated(
    rate: MissingRate, strata: Sequence[Stratum], context: Context, findings: Findings
) -> tuple[MissingRate, list[str]]:
    """Its lower end leaves out the categories that may be somewhere hard to hear."""
    presence, categories = findings.presence, context.tag_list.categories
    draws = (findings.first.get(each.id, ()) for each in categories)
    asked = [[tag.epc for tag in tags if tag.status is not Status.NOT_ASKED] for tags in draws]
    if not (apart := {*presence.apart(asked)} if presence else ()):
        return _allowing(rate, context, presence)
    rest = [each._replace(silent=0) if at in apart else each for at, each in enumerate(strata)]
    low = MissingRate.of_shelf(rest).low
    rate, warnings = _allowing(replace(rate, low=low), context, presence)
    names = [categories[at].name for at in sorted(apart)]
    return rate, warnings or [
        f"the missing rate may be too high: the silent tags of {some(names, len(names))} are "
        "either gone, or in a spot where tags are hard to hear, as among liquids. The interval "
        "allows for both, and --thorough tells which"
    ]


def _allowing(
    rate: MissingRate, context: Context, presence: Presence | None
) -> tuple[MissingRate, list[str]]:
    """For the silent tags that may be there."""
    abilities = context.interrogator.abilities
    if presence is None and rate.silent and (abilities.channels > 1 or abilities.antennas[1:]):
        why = "silent tags were not asked again on other channels and antennas"
        return rate.allowing(0, None), [f"the missing rate is only an upper limit: {why}"]
    if not (presence and presence.silent and presence.heard):
        return rate, []
    unheard, silent = presence.posterior.unheard, len(presence.silent)
    likely = unheard.quantile(0.5) / silent if presence.troubled else 0
    if presence.bounded:
        most = max(presence.most_unheard, presence.room_to_hide(1 - rate.confidence))
        return rate.allowing(likely, most / silent), []
    why = "some tags answer on few channels only" if presence.posterior.fades else "frames get lost"
    cure = what_helps(thorough=context.options.thorough)
    return rate.allowing(likely, None), [
        f"the missing rate is only an upper limit: {why}, so silent ones may well be there; {cure}"
    ]


def _stratum(
    size: int, tags: Sequence[SampledTag], gone: Sequence[Status] = _UNHEARD[:1]
) -> Stratum:
    asked = [tag.status for tag in tags if tag.status is not Status.NOT_ASKED]
    return Stratum(size, len(asked), sum(status in gone for status in asked))
