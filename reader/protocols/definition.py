"""What a protocol is, whether it is ours or a user's: its declaration, its parameters, and the
`Survey` that a user's reader side is given.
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
    if not isinstance(parameters, Mapping):
        return 'parameters must be a dict of names and defaults, such as {"k": 3}'
    for name, default in parameters.items():
        if not (isinstance(name, str) and name.isidentifier()):
            return f"a parameter's name is a Python name, not {name!r:.60}"
        if type(default) not in _WANTED:
            return f"the default of {name} must be an int, float, bool or str, not {default!r:.60}"
    return None


def converted(name: str, kind: type, value: object) -> Parameter:
    """`value`, or the text that spells it, as a `kind`."""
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
    for name in values.keys() - declared.keys():
        listed = ", ".join(f"{each}={default}" for each, default in declared.items())
        raise InputError(f"{protocol} has no parameter {name!r:.60}; it has {listed or 'none'}")
    return {
        name: converted(f"{protocol}'s {name}", type(declared[name]), value)
        for name, value in values.items()
    }


def parse_assignments(parts: Iterable[str]) -> dict[str, str]:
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
    """The samples so far, and the replies that came and that no tag has been credited with."""

    def __init__(self) -> None:
        self.samples: dict[int, tuple[str, ...]] = {}
        self.tags: dict[str, SampledTag] = {}
        self.unclaimed: dict[int, Reply] = {}  # by identity, since equal bits may come twice
        self.asked_again: set[str] = set()
        self.unannounced: set[str] = set()  # frames that got a reply, and name none
        self.steps = 0  # rises with each sample, and each tag's first record


class Survey:
    """`tasks` are pairs of a category and its c. All randomness must come from `random`."""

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
        """Name a category's sample: c of its tags, in reporting order."""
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
        """Say what came in a chosen tag's turn. Its first good answer stands.

        `read` gives a reply's information in hex, or raises FrameError if it is damaged. By
        default the reply is taken for a `TagMemory.report()`.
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
    """The `run` of the module named after the protocol, which is imported only when it is used.

    One that `reads_everything` draws no sample, and is the mark that the others must beat. One
    that `asks_only_present` tags can say nothing of how many are missing. One that is `dealt`
    needs a list with panels.
    """

    needs: Needs
    reads_everything: bool = False
    asks_only_present: bool = False
    dealt: bool = False


class Source(NamedTuple):
    """Where a protocol was loaded from: a file, or an installed `module` and its file.

    Once it has been read, its `text` goes with it: to the tags, and to other machines.
    """

    path: str
    attribute: str = "PROTOCOL"
    module: str | None = None
    text: bytes | None = None


@dataclass(frozen=True)
class Protocol:
    """`reader` is a generator function: it yields frames, and is sent each one's reply.

    `tag` is a class for one tag; None if the tags need no program from us. Either side is stopped
    if it takes over `step_seconds` on one frame; None lifts the limit, as for a debugger.
    `parameters` are names and their defaults, which also give their types.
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
    given: tuple[str, ...] = field(default=(), init=False, repr=False)  # parameters that were set

    @property
    def label(self) -> str:
        """Its name in results, as in `bloom:hashes=3`."""
        return ":".join([self.name, *(f"{name}={self.parameters[name]}" for name in self.given)])

    def with_parameters(self, /, **values: object) -> Self:
        """The same protocol, with these in place of its defaults."""
        from reader.protocols.definition import checked_values

        checked = checked_values(self.name, self.parameters, values)
        given = tuple(name for name in self.parameters if name in {*self.given, *checked})
        return self._with(parameters={**self.parameters, **checked}, given=given)

    def _with(self, **values: Any) -> Self:
        """Unlike `dataclasses.replace`, it keeps the fields that no caller may set."""
        changed = copy(self)
        vars(changed).update(values)
        return changed

    @property
    def needs(self) -> Needs:
        return self.reader.needs if isinstance(self.reader, BuiltIn) else Needs.PROGRAMMABLE

    @property
    def reads_everything(self) -> bool:
        return isinstance(self.reader, BuiltIn) and self.reader.reads_everything

    @property
    def asks_only_present(self) -> bool:
        return isinstance(self.reader, BuiltIn) and self.reader.asks_only_present

    @property
    def dealt(self) -> bool:
        return isinstance(self.reader, BuiltIn) and self.reader.dealt


# A protocol itself; or its name or file, which parameters may follow, as in `bloom.py:hashes=3`.
ProtocolLike = Protocol | str | os.PathLike[str]
