"""Collecting from programmable tags, which answer in reporting order with no handshake."""

from collections.abc import Sequence

from reader.lists.tag_list import Category
from reader.protocols.context import Context, Outcome
from reader.result import SampledTag, Status
from wire.errors import FrameError
from wire.gen2 import QueryRep
from wire.hashing import Hashes
from wire.link import Reply
from wire.opt_c import Collect
from wire.replies import parse_report

_NEXT_TAG = QueryRep(0)


def collect(context: Context, category: Category, ready: Sequence[int], keys: Hashes) -> Outcome:
    """`ready` holds the sampled tags in reporting order, as indices into the category."""
    sampled = []
    asking = True
    for order, index in enumerate(ready, start=1):
        status, info = Status.NOT_ASKED, None
        if asking:
            frame = Collect(category.id) if order == 1 else _NEXT_TAG
            status, info = _judge(context.meter.collect(frame, "Report"), int(keys[index]))
            asking = not (context.options.first_answer and status is Status.ANSWERED)
        sampled.append(SampledTag(category.epcs[index], order, status, info))
    return Outcome(category, sampled)


def _judge(reply: Reply | None, key: int) -> tuple[Status, str | None]:
    if reply is None:
        return Status.SILENT, None
    if reply.collided:
        return Status.COLLISION, None
    try:
        return Status.ANSWERED, parse_report(reply.bits, key) or None
    except FrameError:
        return Status.DAMAGED, None
