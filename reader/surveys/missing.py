"""What a protocol's sample can say of the missing tags."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from reader.estimates.claims import Fairness
from reader.estimates.missing_rate import MissingRate, Stratum
from reader.interrogator.abilities import Needs
from reader.result import SampledTag, Status
from reader.rounds.context import Context
from reader.rounds.definition import BuiltIn, Protocol

_TOO_BAD = "the air is too bad to tell missing tags from lost frames"


def missing_rate(
    context: Context,
    protocol: Protocol,
    first_draws: Mapping[int, Sequence[SampledTag]],
    *,
    link_failed: bool,
    too_bad: bool,
) -> MissingRate | None:
    """None comes with a warning that says why. `first_draws` go by category ID.

    Retries are left out: they go only where tags were silent.
    """
    draws = [(len(c.epcs), first_draws.get(c.id, ())) for c in context.tag_list.categories]
    strata = [_stratum(size, tags) for size, tags in draws]
    cut_short = any(tag.status is Status.NOT_ASKED for _, tags in draws for tag in tags)
    our_frames = isinstance(protocol.reader, BuiltIn) and protocol.needs is not Needs.ORDINARY
    counted_whole = all(each.asked == each.size for each in strata)
    heard = context.seen or any(tag.answered for _, tags in draws for tag in tags)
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
            context.warnings.append(
                f"{protocol.name} needs programmable tags; if these are ordinary ones, give "
                "--protocol select-uniform --epc-only"
            )
    elif too_bad:
        reason = _TOO_BAD
    elif context.options.first_answer and our_frames:
        # Our programmable tags report in a random order, so the first alone is a fair sample.
        rate = MissingRate.of_shelf([_stratum(size, tags[:1]) for size, tags in draws])
        return replace(
            rate, silent=sum(s.silent for s in strata), asked=sum(s.asked for s in strata)
        )
    elif cut_short:
        cause = "--first-answer" if context.options.first_answer else protocol.name
        reason = f"{cause} left drawn tags unasked, so those asked are no fair sample"
    else:
        return MissingRate.of_shelf(strata)
    context.warnings.append(f"no missing rate: {reason}")
    return None


def _stratum(size: int, tags: Sequence[SampledTag]) -> Stratum:
    asked = [tag.status for tag in tags if tag.status is not Status.NOT_ASKED]
    return Stratum(size, len(asked), asked.count(Status.SILENT))
