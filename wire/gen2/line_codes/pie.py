"""Pulse-interval encoding (PIE), in which a reader sends commands (6.3.1.2.3, 6.3.1.2.8).

The carrier idles high, so the first edge falls. A symbol runs from one rising edge to the next.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import sub
from statistics import fmean

from wire.bits import Bits
from wire.gen2.line_codes.edges import Waveform
from wire.gen2.timing import DELIMITER_US, Profile

# The decoder accepts a frame-sync within these limits. They are far wider than the standard's,
# because real readers bend it.
_RTCAL_IN_TARIS = (2.1, 3.9)
_LONGEST_TRCAL_IN_RTCALS = 4
_SHORTEST_SYMBOL_IN_TARIS = 0.5
_TOLERANCE = 0.01  # The standard allows this share of error in every length but the delimiter's.


@dataclass(frozen=True)
class PieTiming:
    """The lengths of a command's symbols.

    `trcal_us` is None when the command starts with a frame-sync instead of a full preamble.
    `pulse_us` is the width of the low pulse that ends each symbol.
    """

    tari_us: float
    rtcal_us: float
    trcal_us: float | None
    pulse_us: float
    delimiter_us: float = DELIMITER_US

    @classmethod
    def of(cls, profile: Profile, *, preamble: bool) -> "PieTiming":
        """Return a profile's nominal timing, with a full preamble or with only a frame-sync."""
        trcal_us = profile.trcal_us if preamble else None
        return cls(profile.tari_us, profile.rtcal_us, trcal_us, profile.tari_us / 2)

    def out_of_tolerance(self, resolution_us: float = 0) -> dict[str, str]:
        """Return a message for each length that the standard forbids, under the length's name.

        A measured length may be off by `resolution_us`, so the limits are widened by that much.
        """
        tari, rtcal, slack = self.tari_us, self.rtcal_us, _TOLERANCE
        limits = (
            ("delimiter", self.delimiter_us, DELIMITER_US, DELIMITER_US, 0.05),
            ("Tari", tari, 6.25, 25, slack),
            ("RTcal", rtcal, 2.5 * tari, 3 * tari, slack),
            ("TRcal", self.trcal_us, 1.1 * rtcal, 3 * rtcal, slack),
            ("pulse width", self.pulse_us, max(0.265 * tari, 2), 0.525 * tari, 0),
        )
        faults = {}
        for name, value, low, high, share in limits:
            low, high = low * (1 - share), high * (1 + share)
            if value is not None and not low - resolution_us <= value <= high + resolution_us:
                faults[name] = f"{name} is {value:.4g} us, outside {low:.4g} to {high:.4g}"
        return faults


@dataclass(frozen=True)
class PieCommand:
    """A reader's command as it was decoded from edges.

    `next_edge` is the index of the first edge after the command. `fault` says why the bits stop
    early. A signal that simply ends gives no fault, because it looks like a short frame.
    """

    bits: Bits
    timing: PieTiming
    start_us: float
    end_us: float
    next_edge: int
    fault: str | None = None


def encode_command(bits: Bits, timing: PieTiming) -> Waveform:
    """Return the waveform of a command, with its preamble or frame-sync."""
    lengths = (timing.tari_us, timing.rtcal_us - timing.tari_us)
    calibration = [timing.rtcal_us, *([timing.trcal_us] if timing.trcal_us else [])]
    edges = [0.0, timing.delimiter_us]
    for length in (timing.tari_us, *calibration, *(lengths[bit] for bit in bits)):
        end = edges[-1] + length
        edges += (end - timing.pulse_us, end)
    return Waveform(tuple(edges), edges[-1])


def decode_commands(
    edges_us: Sequence[float], accept: Callable[[PieCommand, Sequence[float]], bool] | None = None
) -> Iterator[PieCommand]:
    """Yield every command among the edges, the first of which must be a falling edge.

    Edges that belong to no command are skipped. `accept` is shown each command with its edges, and
    may refuse it. The edges of a refused command are searched again for other commands.
    """
    at = 0
    while at + 7 < len(edges_us):
        command = _command_at(edges_us, at)
        if command and (accept is None or accept(command, edges_us[at : command.next_edge])):
            yield command
            at = command.next_edge
        else:
            at += 2


def _command_at(edges: Sequence[float], first: int) -> PieCommand | None:
    def symbol(rise: int) -> float:
        return edges[rise] - edges[rise - 2]

    tari, rtcal = symbol(first + 3), symbol(first + 5)
    if not _RTCAL_IN_TARIS[0] * tari < rtcal < _RTCAL_IN_TARIS[1] * tari:
        return None
    # A real delimiter follows a stretch of carrier. Without this check, a frame's last data-0 and
    # the pause after it could pass for a frame-sync.
    if first and edges[first] - edges[first - 1] < rtcal - tari:
        return None
    rise, trcal = first + 7, None
    if rtcal < symbol(rise) < _LONGEST_TRCAL_IN_RTCALS * rtcal:
        rise, trcal = rise + 2, symbol(rise)
    bits: list[int] = []
    fault = None
    while rise < len(edges) and (length := edges[rise] - edges[rise - 2]) <= rtcal:
        if length < _SHORTEST_SYMBOL_IN_TARIS * tari:
            fault = f"symbol {len(bits) + 1} is too short to be a data-0"
            break
        bits.append(length > rtcal / 2)
        rise += 2
    if not bits:
        return None
    pulse = fmean(list(map(sub, edges[first + 3 : rise : 2], edges[first + 2 : rise : 2])))
    timing = PieTiming(tari, rtcal, trcal, pulse, edges[first + 1] - edges[first])
    return PieCommand(Bits(bits), timing, edges[first], edges[rise - 2], rise - 1, fault)
