"""Recovering a tag's clock from the samples between two commands.

Every reply is a subcarrier whose sign the bits flip. Squaring removes the signs, and leaves a tone
at twice the link frequency, so the energy of the whole reply goes into finding the clock.
Frequencies in this module are in cycles a sample.
"""

import cmath
import math
from functools import cache, cached_property

import numpy as np

from tools.recordings.samples import Reals, Samples, moving_mean, quantile

FASTEST = 0.44
_SEARCH = 0.13  # how far from a guess the link frequency is sought
_STEPS = 3  # in a cycle; with 2, FM0's runs of 1s would pull the phase
_TONE_DELAY = 1 - 0.5 / _STEPS  # in cycles, to the middle of what the tone's first value holds
_CARRIER_LAG_US = 12
_SWING_LAGS_US = (0.8, 6)  # no link frequency has whole cycles in both
_SLOWEST_A_US = 0.012
_SIGNIFICANT = 7  # standard deviations of a band's energy


class Stretch:
    """A run of samples between two commands, which holds the carrier and perhaps a reply.

    Attributes:
        noise: The variance of the noise in I, or in Q.
        energy: The energy of the signal above the noise.
        centre: The middle of the band of frequencies that stands out most.
        is_active: Whether that band stands out more than noise could make it.
    """

    def __init__(self, samples: Samples, per_us: float) -> None:
        self._changes = _without_carrier(samples, max(1, int(_CARRIER_LAG_US * per_us)))
        self._per_us = per_us
        self._tones: dict[float, tuple[Samples, float]] = {}
        size = _fft_size(len(samples))
        spectrum = np.fft.fft(self._changes, size)
        self._upper, self._lower = spectrum[1 : size // 2], spectrum[: size // 2 : -1]
        power = np.abs(spectrum) ** 2 / len(samples)
        power = power[1 : size // 2] + power[: size // 2 : -1]
        self.variance = float(power.sum()) / len(power) / 2
        # Noise gives each pair of bins a chi-squared of 4 degrees, or twice one of 2 if it is real.
        self.is_real = not samples.imag.any()
        floor = quantile(power, 0.3) / (0.357 if self.is_real else 0.549)
        floor = max(floor, 2e-6 * self.variance, 1e-30)
        self.noise = floor / (2 if self.is_real else 4)

        sums = np.zeros(len(power) + 1)
        power.cumsum(dtype=float, out=sums[1:])
        centres, low, high = _bands(size, per_us)
        bins = high - low
        independent = bins * len(samples) / size * (1 if self.is_real else 2)
        scores = ((sums[high] - sums[low]) / (bins * floor) - 1) * np.sqrt(independent)
        best = int(scores.argmax())
        self._power, self._band = power, slice(low[best], high[best])
        self.energy = float(sums[-1] - floor * len(power)) * len(samples) / size  # above the noise
        self.centre = float(centres[best])
        self.is_active = bool(scores[best] > _SIGNIFICANT)

    def is_only_drift(self, noise_variance: float) -> bool:
        """Tell whether the signal changes too slowly to be a reply, and so is only drift."""
        lags = (min(len(self) - 1, max(1, round(lag * self._per_us))) for lag in _SWING_LAGS_US)
        swing = max(
            np.mean(np.abs(self._changes[lag:] - self._changes[:-lag]) ** 2) for lag in lags
        )
        total = np.mean(np.abs(self._changes) ** 2)
        # Rounding is noise too, though where there is no other, a short spell may show none of it.
        steps = np.abs(np.diff(self._changes))
        rounding = steps[steps > 0].min(initial=np.inf) ** 2 / 12
        return bool(swing <= 0.2 * total and swing <= 30 * max(noise_variance, rounding))

    def is_like_a_reply(self, noise_variance: float) -> bool:
        """Tell whether the signal could be a tag's reply, rather than a click or noise.

        It must last longer than a click, and either have a peak in its spectrum or be much louder
        than the noise.
        """
        below = self._power[: max(2, self._band.start // 2)]
        energy = np.abs(self._changes).astype(float) ** 2
        lasting = energy.sum() ** 2 > max(24, 2 / self.centre) * (energy @ energy)
        peaked = self._power[self._band].mean() > 1.5 * np.median(below)
        # A short stretch has too few bins to show a peak.
        loud = self.variance > (30 if len(self) > 128 else 3) * noise_variance
        return bool(lasting and (peaked or loud))

    @cached_property
    def _signal(self) -> Reals:
        """The samples, projected on the line between the tag's two states."""
        twice = cmath.phase(self._upper[self._band] @ self._lower[self._band])
        along: Reals = (self._changes * cmath.exp(-0.5j * twice)).real
        return along

    def chips(self, guess: float, steady_cycles: int) -> tuple[Reals, Reals]:
        """Cut the signal into chips near a guessed frequency, and return their means and borders.

        The clock's phase is averaged over `steady_cycles`. Many cycles resist noise, and few follow
        a drifting clock.
        """
        if guess not in self._tones:
            self._tones[guess] = _tone(self._signal, guess)
        tone, offset = self._tones[guess]
        drift = moving_mean(tone, steady_cycles)
        steps = drift.astype(np.complex64)
        steps[1:] *= steps[:-1].conj()
        wander = np.arctan2(steps.imag, steps.real).cumsum(dtype=float) / (2 * np.pi)
        # In chips, from a zero of the subcarrier. It goes on evenly to both ends.
        length, pace = len(self), guess * (2 + offset)
        times = (np.arange(-1, len(tone) + 1) + _TONE_DELAY) / guess
        times[0], times[-1] = 0, length
        phase = pace * times + np.concatenate([wander[:1], wander, wander[-1:]])
        phase -= 0.5 + offset * _TONE_DELAY
        borders = np.interp(np.arange(math.ceil(phase[0]), phase[-1]), phase, times)
        sums = _sums_at(borders, self._signal)
        return (sums[1:] - sums[:-1]) / (borders[1:] - borders[:-1]), borders + 0.5

    def __len__(self) -> int:
        return len(self._changes)


def _tone(signal: Reals, guess: float) -> tuple[Samples, float]:
    """Square the subcarrier near the frequency `guess`, and return that tone and its offset.

    The tone has one complex value for each cycle of `guess`. The offset is how far the tone rotated
    from one value to the next, in turns. That rotation is taken out of the values.
    """
    mixed = signal * _turning_back(2 * np.pi * guess, len(signal))
    sums = _sums_at(np.arange(0, len(signal), 1 / (_STEPS * guess)), mixed)
    squares = (sums[_STEPS:] - sums[:-_STEPS]) ** 2
    whole = len(squares) // _STEPS * _STEPS
    tone = sum((squares[at:whole:_STEPS] for at in range(1, _STEPS)), squares[:whole:_STEPS])
    size = _fft_size(3 * len(tone))
    strength = np.abs(np.fft.fft(tone, size))
    reach = int(2 * _SEARCH * size)
    strength[reach + 1 : size - reach] = 0
    offset = (int(strength.argmax()) / size + 0.5) % 1 - 0.5
    return tone * _turning_back(2 * np.pi * offset, len(tone)), offset


@cache
def _bands(size: int, per_us: float) -> tuple[Reals, np.ndarray, np.ndarray]:
    """Divide the spectrum of `size` samples into overlapping bands in which to look for a reply.

    Return three arrays: each band's centre in cycles a sample, the FFT bin at which it starts, and
    the bin at which it ends.
    """
    slowest = min(FASTEST / 2, max(_SLOWEST_A_US / per_us, 6 / size))
    centres = slowest * 1.06 ** np.arange(math.log(FASTEST / slowest, 1.06))
    high = np.minimum((1.22 * size * centres).astype(int) + 1, size // 2 - 1)
    return centres, (0.78 * size * centres).astype(int), high


def _sums_at(times: Reals, values: np.ndarray) -> np.ndarray:
    """Return the running sum of the values at times that may fall between samples."""
    sums = values.cumsum()
    whole = np.minimum((times + 0.5).astype(int), len(values) - 1)
    at: np.ndarray = sums[whole] + (times - 0.5 - whole) * values[whole]
    return at


def _turning_back(pace: float, count: int) -> Samples:
    """Return exp(-j pace n) for each n, in single precision, which is several times quicker."""
    angles = np.arange(count, dtype=np.float32) * np.float32(-pace)
    turns = np.empty(count, np.complex64)
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns


def _fft_size(least: int) -> int:
    power = 1 << max(5, (least - 1).bit_length())
    return power * 3 // 4 if power * 3 // 4 >= least else power


def _without_carrier(samples: Samples, lag: int) -> Samples:
    """Remove the carrier, and the rotation that a slightly mistuned receiver gives the signal."""
    power = float(np.vdot(samples, samples).real)
    # Each step is finer than the last, which it needs to have left less than half a turn.
    for step, least_turn in ((1, len(samples) / lag), (lag, 0.05), (len(samples) // 3, 0.05)):
        turn = complex(np.vdot(samples[:-step], samples[step:])) / max(1, len(samples) - step)
        pace = cmath.phase(turn) / step
        if abs(turn) > 0.6 * power / len(samples) and abs(pace) * len(samples) > least_turn:
            samples = samples * _turning_back(pace, len(samples))
    changes: Samples = samples - samples.sum() / len(samples)
    return changes
