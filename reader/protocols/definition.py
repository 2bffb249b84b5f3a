"""What a protocol is, whether it is built in or a user's own.

This module has a protocol's declaration, its parameters, and the `Survey` that a user's reader side
is given.
"""

import math
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from reader.estimates.claims import Fairness
from reader.interrogator import Needs
from reader.lists.tag_list import Category, TagList
from reader.result import SampledTag, Status
from wire.bits import Bits
from wire.errors import FrameError, InputError
from wire.gen2.replies import parse_report
from wire.link import Reply
from wire.sampling.tag_side import Parameter, report_key

if TYPE_CHECKING:
    from wire.framing.frame import Frame
    from wire.link import Reply
    from wire.sampling.tag_side import Parameter, TagMemory, TagSide
    from wire.sampling.user_frames import UserFrame

_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def broken_rule(parameters: object) -> str | None:
    """Return what is wrong with a protocol's declared `parameters`, or None if nothing is."""
    if not isinstance(parameters, Mapping):
        return 'parameters must be a dict of names and defaults, such as {"k": 3}'
    for name, default in parameters.items():
        if not (isinstance(name, str) and name.isidentifier()):
            return f"a parameter's name is a Python name, not {name!r:.60}"
        if type(default) not in _WANTED:
            return f"the default of {name} must be an int, float, bool or str, not {default!r:.60}"
    return None


def converted(name: str, kind: type, value: object) -> Parameter:
    """Convert a parameter's value, or the text that spells it, to the type `kind`."""
    text = value.strip() if isinstance(value, str) else None
    with suppress(ValueError, KeyError, OverflowError):
        if kind is bool:
            return _BOOLEANS[str(value).strip().lower()]
        if kind is str and isinstance(value, str):
            return value
        if kind is int and (text or isinstance(value, Integral)):
            return int(str(value))
        is_number = kind is float and (text or isinstance(value, Real))
        if is_number and math.isfinite(number := float(str(value))):
            return number
    raise InputError(f"{name} must be {_WANTED[kind]}, not {value!r:.60}")


def checked_values(
    protocol: str, declared: Mapping[str, Parameter], values: Mapping[str, object]
) -> dict[str, Parameter]:
    """Return `values` converted to their declared types. An undeclared name is an InputError."""
    for name in values.keys() - declared.keys():
        listed = ", ".join(f"{each}={default}" for each, default in declared.items())
        raise InputError(f"{protocol} has no parameter {name!r:.60}; it has {listed or 'none'}")
    return {
        name: converted(f"{protocol}'s {name}", type(declared[name]), value)
        for name, value in values.items()
    }


def parse_assignments(parts: Iterable[str]) -> dict[str, str]:
    """Turn texts such as "k=3" into a dict of parameter names and their unconverted values."""
    values: dict[str, str] = {}
    for part in parts:
        name, equals, value = part.partition("=")
        if not equals:
            raise InputError(f"a parameter is given as in FILE.py:k=3, not as {part!r:.60}")
        if name.strip() in values:
            raise InputError(f"the parameter {name!r:.60} is given twice")
        values[name.strip()] = value
    return values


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


STEP_SECONDS = 30.0

ReaderSide = Callable[["Survey"], Generator["Frame", "Reply | None", None]]


class BuiltIn(NamedTuple):
    """Stands in for a built-in protocol's reader side, which is imported only when it is used.

    The reader side is the function `run` in the module that is named after the protocol. The
    attributes are explained at the properties of `Protocol` with the same names.
    """

    needs: Needs
    reads_everything: bool = False
    asks_only_present: bool = False
    dealt: bool = False


class Source(NamedTuple):
    """Where a protocol was loaded from: a file, or an installed `module` and its file.

    Once the file has been read, `text` holds its contents, so that the protocol can be sent to the
    tags and to other machines.
    """

    path: str
    attribute: str = "PROTOCOL"
    module: str | None = None
    text: bytes | None = None


@dataclass(frozen=True)
class Protocol:
    """A sampling protocol: its name, its claim of fairness, and the code of its two sides.

    To try a protocol of your own, pass one of these as `protocol=`. On the command line, name a
    file that assigns one to `PROTOCOL`.

    Attributes:
        name: The name that results show.
        fairness: What the protocol claims about its samples. `compare` tests the claim.
        reader: The reader side, which is a generator function that takes a `Survey`. It yields
            frames, and each `yield` gives back the `Reply`, or None for silence.
        tag: The tag side, which is a class that is made once for each tag from its `TagMemory`.
            None if the tags need no new program.
        frames: The `UserFrame` classes that the reader side sends.
        step_seconds: How long either side may take over one frame before it is stopped. None lifts
            the limit, which a debugger needs.
        source: Where optc loaded the protocol from, if it did. It is not an argument.
        parameters: The protocol's parameters and their defaults, by name. A default also gives the
            type, which is int, float, bool or str.
        given: The names of the parameters that `with_parameters` has set. It is not an argument.

    Examples:
        >>> class Poll(optc.UserFrame, code=0xE080, reply="Report"):
        ...     epc: int = optc.number_field(96)
        >>> def reader(survey):
        ...     for category, c in survey.tasks:
        ...         drawn = survey.random.choice(category.epcs, c, replace=False)
        ...         survey.choose(category, drawn)
        ...         for epc in drawn:
        ...             survey.record(epc, (yield Poll(int(epc, 16))))
        >>> class Tag:
        ...     def __init__(self, memory):
        ...         self.memory = memory
        ...     def waiting_for(self):
        ...         return optc.Wait(Poll, epc=int(self.memory.epc, 16))
        ...     def receive(self, frame):
        ...         return self.memory.report()
        >>> polling = optc.Protocol("poll", optc.Fairness.UNIFORM, reader, tag=Tag, frames=[Poll])
        >>> tags = optc.TagList.of(optc.Category("milk", 1, [f"{n:024X}" for n in range(20)]))
        >>> result = optc.sample(tags, optc.SurveyOptions(protocol=polling, c=2))
        >>> result.complete, result.bits.sampling
        (True, 192)
    """

    name: str
    fairness: Fairness
    reader: ReaderSide | BuiltIn
    _: KW_ONLY
    tag: "Callable[[TagMemory], TagSide] | None" = None
    frames: "Sequence[type[UserFrame]]" = ()
    step_seconds: float | None = STEP_SECONDS
    source: Source | None = field(default=None, init=False, repr=False, compare=False)
    parameters: "Mapping[str, Parameter]" = field(default_factory=dict, hash=False)
    given: tuple[str, ...] = field(default=(), init=False, repr=False)

    @property
    def label(self) -> str:
        """The name with any parameters that were set, as results show it: "bloom:hashes=3"."""
        return ":".join([self.name, *(f"{name}={self.parameters[name]}" for name in self.given)])

    def with_parameters(self, /, **values: object) -> Self:
        """Return a copy of the protocol with some of its parameters set.

        Args:
            **values: The new values by name. Each may also be given as text, such as "3".

        Raises:
            InputError: The protocol has no such parameter, or a value is of the wrong type.
        """
        from reader.protocols.definition import checked_values

        checked = checked_values(self.name, self.parameters, values)
        given = tuple(name for name in self.parameters if name in {*self.given, *checked})
        return self._with(parameters={**self.parameters, **checked}, given=given)

    def _with(self, **values: Any) -> Self:
        """Return a changed copy. Unlike `dataclasses.replace`, keep `source` and `given`."""
        changed = copy(self)
        vars(changed).update(values)
        return changed

    @property
    def needs(self) -> Needs:
        """Which tags the protocol runs on: ordinary, programmable, or only emulated ones."""
        return self.reader.needs if isinstance(self.reader, BuiltIn) else Needs.PROGRAMMABLE

    @property
    def reads_everything(self) -> bool:
        """Whether the protocol reads every tag instead of a sample, as a baseline for others."""
        return isinstance(self.reader, BuiltIn) and self.reader.reads_everything

    @property
    def asks_only_present(self) -> bool:
        """Whether the protocol draws only tags that answer, and so gives no missing rate."""
        return isinstance(self.reader, BuiltIn) and self.reader.asks_only_present

    @property
    def dealt(self) -> bool:
        """Whether the protocol needs a list whose tags `provision` has dealt into panels."""
        return isinstance(self.reader, BuiltIn) and self.reader.dealt


# A protocol itself; or its name or file, which parameters may follow, as in `bloom.py:hashes=3`.
ProtocolLike = Protocol | str | os.PathLike[str]
