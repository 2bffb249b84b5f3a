"""What a protocol is, whether it is built in or a user's own.

This module has a protocol's declaration and its parameters. It imports nothing heavy, because
`optc --help` loads it.
"""

import math
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from reader.estimates.claims import Fairness
from reader.options import Needs
from wire.errors import InputError

if TYPE_CHECKING:
    from reader.protocols.reader_side import Survey
    from wire.framing.frame import Frame
    from wire.link import Reply
    from wire.sampling.tag_side import Parameter, TagMemory, TagSide
    from wire.sampling.user_frames import UserFrame

STEP_SECONDS = 30.0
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


def converted(name: str, kind: type, value: object) -> "Parameter":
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
    protocol: str, declared: "Mapping[str, Parameter]", values: Mapping[str, object]
) -> "dict[str, Parameter]":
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
