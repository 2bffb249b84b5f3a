"""What an interrogator can do. Jobs ask for these, never for a kind of link."""

from dataclasses import dataclass
from enum import Enum


class Needs(Enum):
    """What a protocol asks of the tags."""

    ORDINARY = "ordinary"
    PROGRAMMABLE = "programmable"
    FIELD = "emulator only"  # their tag side is not in the firmware


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """`raw_frames`: it sends any frame, and so every bit is measured.

    `max_filters` is the most Selects that one inventory may have. `antennas` are those in use.
    `channels` is the length of the reader's hop table, or of its table of fixed frequencies.
    """

    raw_frames: bool
    tag_programs: frozenset[Needs] = frozenset({Needs.ORDINARY})
    max_filters: int | None = None
    antennas: tuple[int, ...] = (1,)
    channels: int = 1
