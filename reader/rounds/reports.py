"""Collecting from programmable tags, which answer in reporting order with no handshake."""

from collections.abc import Sequence

from reader.lists.tag_list import Category
from reader.result import SampledTag, Status
from reader.rounds.context import Context, Outcome
from reader.rounds.countdown import Countdown, Heard
from wire.sampling.opt_c import Collect
from wire.tags.hashing import Hashes


def hear_category(
    context: Context, category_id: int, keys: Sequence[int], *, until_answer: bool = False
) -> list[Heard]:
    """Send a Collect, and hear the ready tags that have these keys."""
    countdown = Countdown(context.meter, keys, following=context.options.recovery)
    countdown.run(context.meter.collect(Collect(category_id), "Report"), until_answer=until_answer)
    context.frames_lost |= countdown.slipped
    return countdown.heard


def sampled_tag(epc: str, order: int, heard: Heard) -> SampledTag:
    return SampledTag(
        epc, order, heard.status, heard.info if heard.status is Status.ANSWERED else None
    )


def outcome_of(category: Category, ready: Sequence[int], heard: Sequence[Heard]) -> Outcome:
    """`ready` holds the sampled tags in reporting order, as indices into the category."""
    pairs = enumerate(zip(ready, heard, strict=True), start=1)
    return Outcome(category, [sampled_tag(category.epcs[at], n, each) for n, (at, each) in pairs])


def collect(context: Context, category: Category, ready: Sequence[int], keys: Hashes) -> Outcome:
    first_answer = context.options.first_answer
    heard = hear_category(context, category.id, keys[ready].tolist(), until_answer=first_answer)
    return outcome_of(category, ready, heard)
