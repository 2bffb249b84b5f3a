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
    """Return the key for a tag's report in a user's protocol, where no nonce is sent."""
    return int(tag_keys(epc_rows([epc]), 0)[0])


@dataclass(frozen=True, slots=True)
class TagMemory:
    """All that one tag knows at power-up.

    The tag side of your protocol is made from it.

    Attributes:
        epc: The tag's EPC, in hex.
        category_id: The ID in word 0 of User memory, or None if the tag has no User memory.
        info: The information that the tag reports, in hex.
        seed: A number of the tag's own, from which to start any random numbers that it needs.
        parameters: The values of the protocol's parameters, by name.
    """

    epc: str
    category_id: int | None
    info: str
    seed: int
    parameters: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def report(self) -> Bits:
        """Return the tag's report: `info`, then 16 check bits that depend on the EPC."""
        return build_report(bytes.fromhex(self.info), report_key(self.epc))


class Wait:
    """Names the next frame that a tag cares about, so that the emulator can skip it until then.

    The tag side of your protocol may return a Wait, or a list of them, from `waiting_for()`. Its
    `receive` is then called only for the first frame that ends one of the waits, which makes a
    large field much quicker to emulate.

    Args:
        frame: The class of frame to wait for.
        count: How many such frames the tag must hear. It wakes at the last of them.
        **fields: The values that a frame's fields must have for the frame to count.

    Examples:
        >>> third_slot = optc.Wait(optc.QueryRep, 3, session=0)
    """

    __slots__ = ("count", "shape", "values")

    def __init__(self, frame: type[Frame], count: int = 1, /, **fields: int | str) -> None:
        self.shape: tuple[Any, ...] = (frame, *fields)
        self.values = tuple(fields.values())
        self.count = count


class TagSide(Protocol):
    """The object that runs a user's protocol on one tag.

    It may also have a method `waiting_for()`, which is called at power-up and after each `receive`.
    That method returns a `Wait` or a list of them, and the tag sleeps until the first one ends.
    """

    def receive(self, frame: Frame, /) -> Bits | None:
        """Take a frame that the tag heard undamaged, and return the reply, or None for silence."""


class TagProgram(NamedTuple):
    """All that a link needs to run a user's protocol on its tags.

    Attributes:
        power_up: Makes the tag side of one tag.
        frames: The protocol's own classes of frame.
        guard: Given a method's name, makes a context in which to call that method of the tags. The
            context turns their faults into error messages.
        parameters: The values of the protocol's parameters.
    """

    power_up: Callable[[TagMemory], TagSide]
    frames: tuple[type[Frame], ...]
    guard: Callable[[str], AbstractContextManager[None]]
    parameters: Mapping[str, Parameter]


@runtime_checkable
class TagHost(Protocol):
    """A link whose tags can be given a program."""

    def run_on_tags(self, program: TagProgram) -> None:
        """Make every tag run this program from now on."""
