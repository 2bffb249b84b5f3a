"""The contract between a protocol's own tag side and a link that can run it."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, runtime_checkable

from wire.bits import Bits
from wire.framing.frame import Frame
from wire.gen2.replies import build_report
from wire.tags.epc_rows import epc_rows
from wire.tags.hashing import tag_keys

Parameter = bool | int | float | str


@lru_cache(maxsize=16)  # the reader checks a report just after a tag has made it
def report_key(epc: str) -> int:
    """The key that binds a report to its tag where no nonce was sent."""
    return int(tag_keys(epc_rows([epc]), 0)[0])


@dataclass(frozen=True, slots=True)
class TagMemory:
    """All that one tag knows at power-up. `seed` is its own, for any randomness that it needs.

    `epc` and `info` are hex. `category_id` is None on a tag with no User memory.
    `parameters` are the protocol's.
    """

    epc: str
    category_id: int | None
    info: str
    seed: int
    parameters: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def report(self) -> Bits:
        """`info`, then 16 check bits that hold only for this EPC."""
        return build_report(bytes.fromhex(self.info), report_key(self.epc))


class Wait:
    """For the `count`-th frame of a class that the tag hears with these values in its fields."""

    __slots__ = ("count", "shape", "values")

    def __init__(self, frame: type[Frame], count: int = 1, /, **fields: int | str) -> None:
        self.shape: tuple[Any, ...] = (frame, *fields)
        self.values = tuple(fields.values())
        self.count = count


class TagSide(Protocol):
    """It may also have `waiting_for()`, which is asked at power-up and after each `receive`.

    That gives a Wait or a list of them, and the tag then sleeps until the first of them ends.
    """

    def receive(self, frame: Frame, /) -> Bits | None:
        """The reply to a frame that this tag heard whole, or None to keep silent."""


class TagProgram(NamedTuple):
    """`guard` surrounds all calls of a method of the tags, and turns their faults into messages."""

    power_up: Callable[[TagMemory], TagSide]
    frames: tuple[type[Frame], ...]
    guard: Callable[[str], AbstractContextManager[None]]
    parameters: Mapping[str, Parameter]


@runtime_checkable
class TagHost(Protocol):
    """A link whose tags can be given a program."""

    def run_on_tags(self, program: TagProgram) -> None: ...
