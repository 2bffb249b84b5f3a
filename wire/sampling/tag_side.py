"""The contract between a protocol's own tag side and a link that can run it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from wire.bits import Bits
from wire.framing.frame import Frame
from wire.gen2.replies import build_report
from wire.tags.epc_rows import epc_rows
from wire.tags.hashing import tag_keys


def report_key(epc: str) -> int:
    """The key that binds a report to its tag where no nonce was sent."""
    return int(tag_keys(epc_rows([epc]), 0)[0])


@dataclass(frozen=True, slots=True)
class TagMemory:
    """All that one tag knows at power-up. `seed` is its own, for any randomness that it needs.

    `epc` and `info` are hex. `category_id` is None on a tag with no User memory.
    """

    epc: str
    category_id: int | None
    info: str
    seed: int

    def report(self) -> Bits:
        """`info`, then 16 check bits that hold only for this EPC."""
        return build_report(bytes.fromhex(self.info), report_key(self.epc))


class TagSide(Protocol):
    def receive(self, frame: Frame, /) -> Bits | None:
        """The reply to a frame that this tag heard whole, or None to keep silent."""


class TagProgram(NamedTuple):
    """`guard` surrounds all calls into the tags, and turns their faults into messages."""

    power_up: Callable[[TagMemory], TagSide]
    frames: tuple[type[Frame], ...]
    guard: Callable[[], AbstractContextManager[None]]


@runtime_checkable
class TagHost(Protocol):
    """A link whose tags can be given a program."""

    def run_on_tags(self, program: TagProgram) -> None: ...
