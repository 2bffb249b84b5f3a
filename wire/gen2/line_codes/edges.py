"""Two-level signals, as the times at which their level changes."""

from collections.abc import Iterable
from typing import NamedTuple


class Waveform(NamedTuple):
    """A two-level signal that leaves its idle level at time 0 or later, and ends back at it."""

    edges_us: tuple[float, ...]
    duration_us: float


def without_glitches(edges_us: Iterable[float], shortest_us: float) -> list[float]:
    """Drop every pulse shorter than `shortest_us`. The rest keep their levels."""
    kept: list[float] = []
    for edge in edges_us:
        if kept and edge - kept[-1] < shortest_us:
            kept.pop()
        else:
            kept.append(edge)
    return kept
