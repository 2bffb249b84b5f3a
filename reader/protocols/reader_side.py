"""The `Survey` that the reader side of a user's protocol is given, and what it records."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from reader.lists.tag_list import Category, TagList
from reader.result import SampledTag, Status
from wire.bits import Bits
from wire.errors import FrameError, InputError
from wire.gen2.replies import parse_report
from wire.link import Reply
from wire.sampling.tag_side import report_key


class Records:
    """What a user's reader side has chosen and recorded so far, and its unclaimed replies."""

    def __init__(self) -> None:
        self.samples: dict[int, tuple[str, ...]] = {}
        self.tags: dict[str, SampledTag] = {}
        self.unclaimed: dict[int, Reply] = {}  # by identity, since equal bits may come twice
        self.asked_again: set[str] = set()
        self.unannounced: set[str] = set()  # frames that got a reply, and name none
        self.steps = 0  # rises with each sample, and each tag's first record


class Survey:
    """What the reader side of your own protocol is given for one survey.

    For each of the `tasks`, the reader side names its sample with `choose`, yields its frames, and
    passes each drawn tag's reply to `record`. optc makes the survey for you. See `Protocol` for an
    example.

    Args:
        tag_list: The list that is being surveyed.
        tasks: Pairs of a category and c, the number of tags to draw from it.
        random: The generator from which all randomness must come, so that a seed repeats the run.
        first_answer: Whether the user asked to move on once one tag of a category has answered.
        ledger: Where optc keeps what was chosen and recorded. It is the only argument that does not
            become an attribute.
        parameters: The values of the protocol's parameters, by name.
    """

    __slots__ = ("_records", "_wanted", "first_answer", "parameters", "random", "tag_list", "tasks")

    def __init__(
        self,
        tag_list: TagList,
        tasks: Sequence[tuple[Category, int]],
        random: np.random.Generator,
        first_answer: bool,
        ledger: Records,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.parameters = dict(parameters or {})
        self.tag_list, self.tasks = tag_list, tuple(tasks)
        self.random, self.first_answer = random, first_answer
        self._wanted = {category.id: (category, c) for category, c in tasks}
        self._records = ledger

    def choose(self, category: Category, epcs: Iterable[str]) -> None:
        """Declare which tags the protocol has drawn from a category.

        Args:
            category: A category from `tasks`.
            epcs: Exactly c different EPCs of that category, in reporting order.

        Raises:
            InputError: The category is not in `tasks` or already has a sample, or the EPCs are not
                c different tags of the category.
        """
        listed, c = self._wanted.get(getattr(category, "id", 0), (None, 0))
        if listed is None or listed != category:
            raise InputError("choose() takes a category from survey.tasks")
        if category.id in self._records.samples:
            raise InputError(f"a sample is chosen once, but {category.name!r} already has one")
        sample = tuple(map(str, epcs))
        if outside := set(sample).difference(category.epcs):
            raise InputError(
                f"a sample holds only its category's tags, and {min(outside)[:130]} "
                f"is not in {category.name!r}"
            )
        if len(set(sample)) < len(sample):
            raise InputError(f"a sample holds no tag twice, but that of {category.name!r} does")
        if len(sample) != c:
            raise InputError(
                f"the sample of {category.name!r} must hold c = {c} tags, not {len(sample)}"
            )
        self._records.samples[category.id] = sample
        self._records.steps += 1
        for order, epc in enumerate(sample, start=1):
            self._records.tags[epc] = SampledTag(epc, order, Status.NOT_ASKED)

    def record(
        self, epc: str, reply: Reply | None, read: Callable[[Bits], str] | None = None
    ) -> Status:
        """Record what was heard in a drawn tag's turn.

        A tag may be recorded several times, and its first good answer stands.

        Args:
            epc: A tag that was passed to `choose`.
            reply: The reply that a `yield` gave, or None for silence.
            read: A function that returns the information in a reply's bits as hex, or raises
                `FrameError` if the reply is damaged. By default the reply is read as a
                `TagMemory.report()`.

        Returns:
            The status of this reply: answered, silent, a collision or damaged.

        Raises:
            InputError: The tag was not chosen, the reply did not come from a `yield` or has already
                been recorded, or `read` did not return hex digits.
        """
        if (before := self._records.tags.get(epc)) is None:
            raise InputError(f"record() takes a tag that choose() has named, not {epc!r:.130}")
        if reply is not None and self._records.unclaimed.pop(id(reply), None) is None:
            raise InputError(
                "record() takes a reply that a yield gave, and each only once; "
                f"this answer of {epc} never came"
            )
        status, info = _judge(reply, read or partial(parse_report, key=report_key(before.epc)))
        if before.status is Status.NOT_ASKED:
            self._records.steps += 1
        else:
            self._records.asked_again.add(before.epc)
        if not before.answered:
            self._records.tags[epc] = SampledTag(before.epc, before.order, status, info)
        return status


def _judge(reply: Reply | None, read: Callable[[Bits], str]) -> tuple[Status, str | None]:
    if reply is None:
        return Status.SILENT, None
    if reply.collided:
        return Status.COLLISION, None
    try:
        info = read(reply.bits)
    except FrameError:
        return Status.DAMAGED, None
    if not isinstance(info, str) or info.strip("0123456789ABCDEFabcdef"):
        raise InputError(f"read() must return hex digits or raise FrameError, not {info!r:.40}")
    return Status.ANSWERED, info.upper() or None
