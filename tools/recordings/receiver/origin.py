"""Where samples lie with the carrier off: a receiver adds an offset of its own, or leaks."""

from collections.abc import Sequence

import numpy as np

from tools.recordings.samples import Samples, quantile
from wire.gen2.line_codes.pie import Command

_SPIN_US, _SPIN_SPELLS = 400, 16
_FEWEST_COMMANDS = 6


def hub_of_spin(samples: Samples, per_us: float) -> complex | None:
    """A receiver tuned well off the carrier sees it spin, and so its own offset is the mean."""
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
    """Of the ends of the largest steps, the one from which the carrier keeps one distance."""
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


def refined_origin(origin: complex, samples: Samples, commands: Sequence[Command]) -> complex:
    """The centre of the circle that a turning carrier draws, if that is clearly a better one.

    An error too small to harm a command can still drown a reply. No tag speaks during RTcal.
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
