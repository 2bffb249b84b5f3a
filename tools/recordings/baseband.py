"""Making the samples that a receiver beside the reader would record for some frames."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tools.recordings.samples import BLOCK_SAMPLES, Reals, Samples, check_rate
from tools.recordings.timeline import Burst, end_us
from wire.errors import InputError

CARRIER = 0.8  # leaves room under an SDR's full scale of 1
BACKSCATTER = 0.08
_FEWEST_SAMPLES_A_CYCLE = 3


def sample_count(bursts: Sequence[Burst], rate_hz: float) -> int:
    return math.ceil(end_us(bursts) * rate_hz / 1e6)


def check_rate_holds(bursts: Sequence[Burst], rate_hz: float) -> None:
    """Raise InputError if the sample rate is too low to show these frames."""
    cycle_us = min(
        burst.profile.tpri_us if burst.line.dir == "up" else burst.profile.tari_us / 2
        for burst in bursts
    )
    if check_rate(rate_hz) < (least := _FEWEST_SAMPLES_A_CYCLE * 1e6 / cycle_us):
        raise InputError(f"these frames need a --rate of at least {math.ceil(least):,} Hz")


def baseband(
    bursts: Sequence[Burst], rate_hz: float, backscatter: complex = BACKSCATTER
) -> Iterator[Samples]:
    """Yield the samples in blocks. `backscatter` is what a reflecting tag adds to the carrier."""
    per_us, count, first = rate_hz / 1e6, sample_count(bursts, rate_hz), 0
    for start in range(0, count, BLOCK_SAMPLES):
        block = np.full(min(BLOCK_SAMPLES, count - start), CARRIER, np.complex64)
        while first < len(bursts) and bursts[first].end_us * per_us < start:
            first += 1
        for burst in map(bursts.__getitem__, range(first, len(bursts))):
            low = max(0, math.floor(burst.start_us * per_us) - start)
            high = min(len(block), math.ceil(burst.end_us * per_us) - start)
            if low >= len(block):
                break
            swing = -CARRIER if burst.line.dir == "down" else backscatter
            for waveform in burst.waveforms:
                edges = (burst.start_us + np.array(waveform.edges_us)) * per_us - start
                block[low:high] += swing * active_share(edges, low, high)
        yield block


def active_share(edges: Reals, low: int, high: int) -> Reals:
    """Return the share of each sample's time for which the signal is away from its idle level.

    An edge can thus fall between two samples.
    """
    active = np.diff(edges) * (np.arange(1, len(edges)) % 2)
    so_far = np.concatenate([[0], np.cumsum(active)])
    shares: Reals = np.diff(np.interp(np.arange(low, high + 1), edges, so_far))
    return shares
