"""What decoding a recording gives for each frame."""

from dataclasses import dataclass, field
from typing import Any

from reader.meter import TraceLine
from wire.bits import Bits


@dataclass(frozen=True)
class RecordedFrame:
    """One command or reply that `decode_recording` found, or a place where it could not.

    Attributes:
        dir: "down" for a reader's command, and "up" for a tag's reply.
        frame: The frame's name, such as "Query" or "RN16".
        bits: The frame's bits. They are empty if there is a `fault`.
        start_us: When the frame began, in microseconds from the start of the recording.
        end_us: When the frame ended.
        fault: Why the signal here could not be decoded, or None if it was.
        out_of_tolerance: A message for each timing that breaks the standard, by the timing's name.
        heard: The bits of a command that was received clearly, but is not a valid frame.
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
        """The frame as a line of a trace."""
        return TraceLine(self.dir, "", self.frame, self.bits, 0)

    def to_json(self) -> dict[str, Any]:
        """Return the frame as `optc decode --json` prints it, without the fields that are empty."""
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
