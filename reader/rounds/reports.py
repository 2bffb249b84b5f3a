"""Collecting from programmable tags, which answer in reporting order with no handshake."""

from collections.abc import Sequence

from reader.collection.context import Context
from reader.lists.tag_list import Category
from reader.result import SampledTag
from reader.rounds.countdown import Countdown, Heard
from reader.rounds.outcomes import Outcome
from wire.sampling.opt_c import Collect
from wire.tags.hashing import Hashes


def hear_category(
    context: Context, category_id: int, keys: Sequence[int], *, until_answer: bool = False
) -> list[Heard]:
    """Send a Collect, and hear the ready tags that have these keys."""
    countdown = Countdown(context.meter, keys, following=context.options.recovery)
    countdown.run(context.meter.collect(Collect(category_id), "Report"), until_answer=until_answer)
    return countdown.heard


def outcome_of(category: Category, ready: Sequence[int], heard: Sequence[Heard]) -> Outcome:
    """`ready` holds the sampled tags in reporting order, as indices into the category."""
    pairs = enumerate(zip(ready, heard, strict=True), start=1)
    sampled = [
        SampledTag(category.epcs[at], n, each.status, each.answer) for n, (at, each) in pairs
    ]
    return Outcome(category, sampled, slips=sum(each.slipped for each in heard))


def collect(context: Context, category: Category, ready: Sequence[int], keys: Hashes) -> Outcome:
    first_answer = context.options.first_answer
    heard = hear_category(context, category.id, keys[ready].tolist(), until_answer=first_answer)
    return outcome_of(category, ready, heard)
