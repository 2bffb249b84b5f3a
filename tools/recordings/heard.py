"""One line of the trace that a recording gives."""

from dataclasses import dataclass, field
from typing import Any

from reader.meter import TraceLine
from wire.bits import Bits


@dataclass(frozen=True)
class RecordedFrame:
    """A frame, or with a `fault` a mark that has no bits.

    `out_of_tolerance` says, by name, what broke the standard's timing. `heard` holds the symbols
    of a command that was clear but is no valid frame.
    """

    dir: str
    frame: str
    bits: Bits
    start_us: float
    end_us: float
    fault: str | None = None
    out_of_tolerance: dict[str, str] = field(default_factory=dict)
    heard: Bits | None = None

    @property
    def line(self) -> TraceLine:
        return TraceLine(self.dir, "", self.frame, self.bits, 0)

    def to_json(self) -> dict[str, Any]:
        optional = {
            "fault": self.fault,
            "heard": self.heard and self.heard.to01(),
            "out_of_tolerance": self.out_of_tolerance,
        }
        return {
            "dir": self.dir,
            "frame": self.frame,
            "bits": self.bits.to01(),
            "start_us": round(self.start_us, 2),
            "end_us": round(self.end_us, 2),
        } | {key: value for key, value in optional.items() if value}
