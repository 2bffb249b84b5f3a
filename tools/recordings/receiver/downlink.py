"""Finding the reader's commands from the dips in a block's envelope.

A receiver adds an offset of its own to every sample, so the point at which samples lie while the
carrier is off is found first. Times in this module are counted in samples.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import sub
from typing import NamedTuple

import numpy as np

from tools.recordings.samples import Reals, Samples, moving_mean, quantile
from wire.gen2.line_codes.pie import PieCommand, decode_commands

_SPIN_US, _SPIN_SPELLS = 400, 16
_FEWEST_COMMANDS = 6


def centre_of_rotation(samples: Samples, per_us: float) -> complex | None:
    """Return the centre of the samples if the carrier circles it quickly, and otherwise None.

    A receiver that is tuned well off the carrier sees that, and the centre is then its own offset.
    """
    spell = int(_SPIN_US * per_us)
    count = min(len(samples) // spell, _SPIN_SPELLS)
    if count < 4:
        return None
    rows = samples[: len(samples) // spell * spell].reshape(-1, spell)
    rows = rows[:: len(rows) // count]
    hub = complex(rows.mean())
    around = rows - hub
    radius = float(np.mean(np.abs(around) ** 2)) ** 0.5
    is_round = abs(np.mean(around**2)) < 0.3 * radius**2
    is_quick = np.abs(around.mean(axis=1)).max() < 0.15 * radius
    return complex(samples.mean()) if is_round and is_quick and radius > abs(hub) else None


def likely_origin(samples: Samples, per_us: float) -> complex:
    """Estimate where samples lie while the carrier is off.

    The largest steps in the signal go to or from that point. Of their ends, this takes the one from
    which the carrier keeps the most constant distance.
    """
    width = max(1, round(2 * per_us))
    coarse = samples[: len(samples) // width * width]
    coarse = sum((coarse[at::width] for at in range(1, width)), coarse[::width]) / width
    if len(coarse) < 64:
        return 0
    steps = np.abs(coarse[3:] - coarse[:-3])
    depth = quantile(steps, 1 - 12 / len(steps))
    large = np.flatnonzero(steps >= 0.8 * depth)
    large = large[:: -(-len(large) // 24)]
    ends = np.concatenate([coarse[large], coarse[large + 3]])
    distances = np.abs(coarse[:: -(-len(coarse) // 997)] - ends[:, None])
    radii = np.median(distances, axis=1)
    spreads = np.median(np.abs(distances - radii[:, None]), axis=1)
    best = ends[np.argmin(np.where(radii > depth / 2, spreads / (radii + 1e-30), np.inf))]
    near = coarse[np.abs(coarse - best) <= 0.3 * depth]
    return complex(np.median(near.real), np.median(near.imag))


def refined_origin(origin: complex, samples: Samples, commands: Sequence[PieCommand]) -> complex:
    """Improve the origin by fitting a circle to the turning carrier, if the fit is clearly better.

    An error that is too small to harm a command can still drown a reply. The carrier is measured
    during each RTcal, when no tag replies.
    """
    if len(commands) < _FEWEST_COMMANDS:
        return origin
    places = [
        int(each.start_us + timing.delimiter_us + timing.tari_us + 0.4 * timing.rtcal_us)
        for each in commands
        for timing in [each.timing]
    ]
    points = samples[places].astype(complex) - origin
    radii = np.abs(points)
    if abs(np.mean(points**2)) > 0.8 * np.mean(radii**2):
        return origin  # too short an arc to show its centre
    terms = np.column_stack([2 * points.real, 2 * points.imag, np.full(len(points), radii.mean())])
    shift = complex(*np.linalg.lstsq(terms, radii**2)[0][:2])
    return origin + shift if np.abs(points - shift).std() < 0.5 * radii.std() else origin


_CHUNK_US = 1000  # over which the carrier's level is taken as steady
_LONGEST_SMOOTHING_US = 5
_WANTED_CONTRAST = 16  # a dip's depth over the noise
_LEAST_CONTRAST = 4.5  # noise alone gives about 2.5
_HYSTERESIS = 0.12
_SYMBOL_TOLERANCE = 0.25  # in Taris
_INSIDE = np.array([0.35, 0.5, 0.65])
_BURST_GAP_US = 250  # longer than any symbol


class Downlink(NamedTuple):
    """The reader's side of one block of samples.

    Attributes:
        origin: Where samples lie while the carrier is off.
        envelope: Each sample's distance from the origin, smoothed.
        edges: Where the envelope falls and rises. The first falls, at 0 if the block starts low.
        commands: The commands that were found among the edges.
    """

    origin: complex
    envelope: Reals
    edges: Reals
    commands: list[PieCommand]

    def stray_bursts(
        self, start: float, end: float, per_us: float
    ) -> Iterator[tuple[float, float]]:
        """Yield the start and end of each run of clear pulses in a stretch with no command."""
        first, last = self.edges.searchsorted((start, end))
        edges = self.edges[first + first % 2 : last - last % 2]
        if len(edges) < 4:
            return
        apart = np.flatnonzero(np.diff(edges[1::2]) > _BURST_GAP_US * per_us) * 2 + 2
        for burst in np.split(edges, apart):
            if len(burst) >= 4 and _contrast(self.envelope, burst) > _LEAST_CONTRAST:
                yield float(burst[0]), float(burst[-1])

    def jitter(self, command: PieCommand) -> float:
        """Measure how far noise moves an edge, from pulses that the reader sent all alike."""
        edges = self.edges[command.next_edge - 2 * len(command.bits) - 4 : command.next_edge]
        return float(np.std(edges[1::2] - edges[::2]))

    def remeasured(self, command: PieCommand) -> PieCommand:
        """Time a command again, at half its own depth, since a reply can shift the threshold."""
        timing = command.timing
        first = max(0, int(command.start_us - timing.tari_us / 2))
        own = self.envelope[first : int(command.end_us + timing.tari_us)]
        low, high = quantile(own, 0.06), quantile(own, 0.75)
        edges = _edges((own - low) / max(high - low, 1e-30)) + first
        again = (each for each in decode_commands(edges.tolist()) if each.bits == command.bits)
        return next(again, command)


def find_commands(samples: Samples, per_us: float) -> Downlink:
    """Find the commands in a block, trying another origin if the receiver has an offset."""
    if (hub := centre_of_rotation(samples, per_us)) is not None:
        return _commands_around(hub, samples, per_us)
    plain = _commands_around(0, samples, per_us)
    origin = likely_origin(samples, per_us)
    if abs(origin) < 0.15 * quantile(np.abs(samples[::16] - origin), 0.7):
        return plain
    moved = _commands_around(origin, samples, per_us)
    return moved if moved.commands and _bits(moved) >= _bits(plain) else plain


def _bits(downlink: Downlink) -> int:
    return sum(len(command.bits) for command in downlink.commands)


def _commands_around(origin: complex, samples: Samples, per_us: float) -> Downlink:
    """Find the commands in the samples' distances from one origin."""
    envelope = np.abs(samples - origin)
    levels = _carrier_levels(envelope, int(_CHUNK_US * per_us))
    lag = min(len(envelope) - 1, max(1, round(per_us)))
    noise = 1.05 * quantile(np.abs(envelope[lag::7] - envelope[:-lag:7]), 0.5)
    width = min((_WANTED_CONTRAST * noise / levels.max()) ** 2 + 1, _LONGEST_SMOOTHING_US * per_us)
    envelope = moving_mean(envelope, int(width)).real
    share = envelope / levels
    dips = share[share < 0.35]
    floor = quantile(dips, 0.5) if len(dips) else 0
    edges = _edges((share - floor) / (1 - floor))
    commands = list(
        decode_commands(
            edges.tolist(), lambda command, own: _is_well_formed(command, own, envelope)
        )
    )
    return Downlink(origin, envelope, edges, commands)


def _carrier_levels(envelope: Reals, chunk: int) -> Reals:
    """Estimate the carrier's level at each sample, from the upper values of each chunk.

    PIE is high for at least half of the time. A chunk with no carrier takes its neighbour's level.
    """
    count = max(1, len(envelope) // chunk)
    rows = envelope[: count * chunk].reshape(count, -1)[:, ::3]
    rank = int(0.7 * rows.shape[1])
    levels = np.partition(rows, rank, axis=1)[:, rank]
    padded = np.pad(levels, 1)
    beside = np.maximum(padded[:-2], padded[2:])
    levels = np.where(levels < 0.4 * beside, beside, levels)
    levels = np.maximum(levels, max(0.1 * levels.max(), 1e-30))
    spread: Reals = np.repeat(levels, [chunk] * (count - 1) + [len(envelope) - chunk * (count - 1)])
    return spread


def _edges(share: Reals) -> Reals:
    """Return the times at which a signal from 0 to 1 crosses 0.5 on its way to the far side."""
    side = (share > 0.5 + _HYSTERESIS).view(np.int8) - (share < 0.5 - _HYSTERESIS).view(np.int8)
    arrivals = np.concatenate([[0], np.flatnonzero(side[1:] != side[:-1]) + 1])
    arrivals = arrivals[side[arrivals] != 0]
    starts_low = len(arrivals) and side[arrivals[0]] < 0
    arrivals = arrivals[1:][side[arrivals[1:]] != side[arrivals[:-1]]]
    above = share > 0.5
    crossings = np.flatnonzero(above[1:] != above[:-1])
    before = crossings[np.searchsorted(crossings, arrivals) - 1]
    edges: Reals = before + 0.5 + (0.5 - share[before]) / (share[before + 1] - share[before])
    return np.concatenate([[0], edges]) if starts_low else edges


def _is_well_formed(command: PieCommand, edges: Sequence[float], envelope: Reals) -> bool:
    """Tell whether a command's symbols are even and clear. Short commands have no CRC."""
    tari, rtcal = command.timing.tari_us, command.timing.rtcal_us
    if command.fault or len(command.bits) < 4 or tari < 2:
        return False
    pulses = list(map(sub, edges[3::2], edges[2::2]))
    if max(pulses) - min(pulses) > _SYMBOL_TOLERANCE * tari + 1.5:
        return False
    slack = _SYMBOL_TOLERANCE * tari + 1
    symbols = zip(pairwise(edges[-2 * len(command.bits) - 1 :: 2]), command.bits, strict=True)
    return (
        all(
            abs(end - start - (rtcal - tari if bit else tari)) < slack
            for (start, end), bit in symbols
        )
        and _contrast(envelope, np.array(edges)) > _LEAST_CONTRAST
    )


def _contrast(envelope: Reals, edges: Reals) -> float:
    """Return the depth of the pulses, divided by the spread of the carrier between them."""
    spans = edges[1:] - edges[:-1]
    low = envelope[(edges[:-1:2] + spans[::2] / 2).astype(int)]
    high = envelope[(edges[1:-1:2, None] + spans[1::2, None] * _INSIDE).astype(int)].ravel()
    level = high.sum() / len(high)
    high = high - level
    spread = (float(high @ high) / len(high)) ** 0.5
    # The fewer the pulses, the likelier that noise makes them look clean.
    doubt = 1 + 60 / len(edges) ** 2
    return float(level - low.sum() / len(low)) / max(doubt * spread, 1e-30)
