"""Collecting from programmable tags, which answer in reporting order, one at each QueryRep."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from reader.collection.context import Context
from reader.lists.tag_list import Category
from reader.meter import Meter
from reader.protocols.outcomes import Outcome
from reader.result import SampledTag, Status
from wire.errors import FrameError
from wire.gen2.commands import QueryRep
from wire.gen2.replies import parse_report
from wire.link import Reply
from wire.sampling.opt_c import Collect
from wire.tags.hashing import Hashes

NEXT_TAG = QueryRep(0)
SPARE_SLOTS = 2  # for a last tag that is late, when no later report can show it

_REACH = 6  # how far from its place a report is still recognised
_RECENT, _TOO_MANY_ASTRAY = 8, 5


class Heard(NamedTuple):
    """What was heard from one tag during a countdown.

    Attributes:
        status: What came of the tag's turn.
        info: The words in the tag's report, if there was one.
        slipped: Whether the tag's report came out of its place. That is a sure sign of a lost
            frame, since no stray tag can cause it.
    """

    status: Status
    info: str | None = None
    slipped: bool = False

    @property
    def glimpsed(self) -> bool:
        """Whether a report passed this tag's check out of its place, and is still unconfirmed.

        Such a report was tried against several tags, so it needs a second sign before it counts as
        an answer.
        """
        return self.slipped and self.status is Status.DAMAGED

    @property
    def garbled(self) -> bool:
        """Whether the turn had a collision or a damaged reply."""
        return self.status in (Status.COLLISION, Status.DAMAGED)

    @property
    def answer(self) -> str | None:
        """The tag's words if it answered, or else None."""
        return self.info if self.status is Status.ANSWERED else None


SILENT, NOT_ASKED = Heard(Status.SILENT), Heard(Status.NOT_ASKED)


def _judge(reply: Reply, key: int) -> Heard:
    if reply.collided:
        return Heard(Status.COLLISION)
    with suppress(FrameError):
        return Heard(Status.ANSWERED, parse_report(reply.bits, key) or None)
    return Heard(Status.DAMAGED)


class Countdown:
    """Steps through the ready tags with QueryReps, and notes what each tag answers.

    `keys` are the tags' keys in reporting order, and `heard` has an entry for each. If `following`
    is set, the countdown keeps in step with tags that have slipped out of their places.
    """

    def __init__(self, meter: Meter, keys: Sequence[int], *, following: bool) -> None:
        self._meter, self._keys, self._following = meter, keys, following
        self.heard = [NOT_ASKED] * len(keys)
        self._place = 0
        self._glimpsed: int | None = None
        self._astray: deque[bool] = deque(maxlen=_RECENT)

    def run(
        self,
        first: Reply | None,
        *,
        until_answer: bool = False,
        spare: int = 0,
        give_up_if_astray: bool = False,
    ) -> None:
        """Run the countdown, and fill in `heard`.

        Args:
            first: The reply to the frame that opened the countdown.
            until_answer: Whether to stop at the first good answer.
            spare: How many more slots to wait if the last tag is silent.
            give_up_if_astray: Whether to give up once most replies are out of step.
        """
        reply, count = first, len(self._keys)
        for _ in range(2 * count + _REACH):
            self._hear(reply)
            if until_answer and self.heard[self._place].status is Status.ANSWERED:
                return
            if give_up_if_astray and sum(self._astray) >= _TOO_MANY_ASTRAY:
                return
            self._place += 1
            if self._place >= count + (spare if self.heard[-1] == SILENT else 0):
                return
            reply = self._meter.collect(NEXT_TAG, "Report")

    def _hear(self, reply: Reply | None) -> None:
        place = self._place
        due = place < len(self._keys)
        if reply is None:
            if due and self.heard[place] is NOT_ASKED:
                self.heard[place] = SILENT
            return
        heard = _judge(reply, self._keys[place]) if due else Heard(Status.DAMAGED)
        answered = heard.status is Status.ANSWERED
        self._astray.append(not answered)
        glimpsed, self._glimpsed = self._glimpsed, None
        if answered and glimpsed is not None:
            # The very next report agrees on how far the tags have slipped.
            self.heard[glimpsed] = self.heard[glimpsed]._replace(status=Status.ANSWERED)
        if not answered and self._following and self._find_sender(reply):
            return
        if due and (answered or self.heard[place] in (NOT_ASKED, SILENT)):
            self.heard[place] = heard

    def _find_sender(self, reply: Reply) -> bool:
        """Look for a reply's sender among the tags near the one that is due, and tell if found.

        If the reply passes the check of a tag that has not answered yet, that tag is noted as
        glimpsed, and the countdown carries on from its place.
        """
        for distance in range(1, _REACH + 1):
            for place in (self._place - distance, self._place + distance):
                if 0 <= place < len(self._keys) and self.heard[place].status is not Status.ANSWERED:
                    heard = _judge(reply, self._keys[place])
                    if heard.status is Status.ANSWERED:
                        self.heard[place] = Heard(Status.DAMAGED, heard.info, slipped=True)
                        for skipped in range(self._place, place):
                            if self.heard[skipped] is NOT_ASKED:
                                self.heard[skipped] = SILENT
                        self._place = self._glimpsed = place
                        return True
        return False


def hear_category(
    context: Context, category_id: int, keys: Sequence[int], *, until_answer: bool = False
) -> list[Heard]:
    """Send a Collect for a category, and return what was heard in each ready tag's turn.

    `keys` are the keys of the ready tags, in reporting order.
    """
    countdown = Countdown(context.meter, keys, following=context.options.recovery)
    countdown.run(context.meter.collect(Collect(category_id), "Report"), until_answer=until_answer)
    return countdown.heard


def outcome_of(category: Category, ready: Sequence[int], heard: Sequence[Heard]) -> Outcome:
    """Make a category's outcome from what was heard of its drawn tags.

    `ready` holds those tags in reporting order, as indices into the category.
    """
    pairs = enumerate(zip(ready, heard, strict=True), start=1)
    sampled = [
        SampledTag(category.epcs[at], n, each.status, each.answer) for n, (at, each) in pairs
    ]
    return Outcome(category, sampled, slips=sum(each.slipped for each in heard))


def collect(context: Context, category: Category, ready: Sequence[int], keys: Hashes) -> Outcome:
    """Collect a category's ready tags, and return its outcome."""
    first_answer = context.options.first_answer
    heard = hear_category(context, category.id, keys[ready].tolist(), until_answer=first_answer)
    return outcome_of(category, ready, heard)
