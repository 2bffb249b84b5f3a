"""What a protocol is, whether it is ours or someone else's. This imports nothing heavy."""

import os
from collections.abc import Callable, Generator, Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from reader.estimates.claims import Fairness
from reader.interrogator import Needs

if TYPE_CHECKING:
    from reader.rounds.reader_side import Survey
    from wire.framing.frame import Frame
    from wire.link import Reply
    from wire.sampling.tag_side import Parameter, TagMemory, TagSide
    from wire.sampling.user_frames import UserFrame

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
        from reader.rounds.parameters import checked_values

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
