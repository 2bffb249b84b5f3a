"""The types that hold a signal, a block at a time, and two quick statistics on them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wire.errors import InputError

Samples = NDArray[np.complex64]
Reals = NDArray[np.floating]

BLOCK_SAMPLES = 1 << 18
# Gen2's slowest link frequency is 40 kHz, and its longest pulse 13 us.
RATE_RANGE_HZ = (90e3, 10e9)


class Recording(NamedTuple):
    """A signal's sample rate, and its blocks of complex samples. A real signal has 0 in Q."""

    rate_hz: float
    blocks: Iterator[Samples]
    channels: int | None = None  # that are interleaved, if the file says


def check_rate(rate_hz: float) -> float:
    """Return a sample rate, or raise InputError if no recording of Gen2 could have it."""
    low, high = RATE_RANGE_HZ
    if not low <= rate_hz <= high:
        raise InputError(
            f"a rate of {rate_hz:g} samples a second cannot be right: Gen2 needs from {low:,.0f} "
            f"to {high:,.0f}. Give --rate in Hz, such as 2e6"
        )
    return rate_hz


def moving_mean(values: NDArray[np.inexact], width: int) -> NDArray[np.inexact]:
    """Return the mean around each value, over an odd width, repeating the values at the ends."""
    half = width // 2
    if not half:
        return values
    padded = np.concatenate([values[:1].repeat(half + 1), values, values[-1:].repeat(half)])
    sums = padded.cumsum(dtype=np.promote_types(values.dtype, np.float64))
    mean: NDArray[np.inexact] = (sums[2 * half + 1 :] - sums[: len(values)]) / (2 * half + 1)
    return mean.astype(values.dtype)


def quantile(values: Reals, share: float) -> float:
    """Return a quantile without interpolating, which on short arrays is quicker than NumPy's."""
    rank = int(share * (len(values) - 1))
    parted = values.copy()
    parted.partition(rank)
    return float(parted[rank])
