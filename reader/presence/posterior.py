"""How many tags that are there may be unheard: occupancy with imperfect detection, by Bayes.

Some share of the tags is deaf on a beta-binomial number of the channels (fading), and an attempt
on a good channel fails with one chance for all tags (loss). Beside tags that fade a little, some
may be deaf on most channels, as among liquids. A protocol's own first attempt may also fail in
ways that later ones cannot show, such as a lost Roll. Each such air is weighed by how well it
explains every tag's history. If an air leaves a tag unheard with the chance u, and H tags were
heard, then j more are there with a chance in proportion to

    binomial(H + j, j) * u ** j

which takes every number of tags that are there as equally likely beforehand.
"""

from collections.abc import Mapping
from functools import cache, cached_property, lru_cache
from itertools import product
from math import comb, lgamma
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The airs that are weighed. Each fault is absent half of the time, and else of any size.
_FADING_TAGS = np.geomspace(0.004, 1, 9)  # their share
_DEPTHS = (0.05, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85)  # the share of channels that they lose
DEEPEST = _DEPTHS[-1]
_CONCENTRATIONS = (2, 8, 32)  # of the beta: how alike they are in that
# A share of the tags at the deepest, and the others' depth. Only evidence makes these airs count.
_TWO_KINDS = tuple(product(_FADING_TAGS[2:6], (0.003, 0.01, 0.03, 0.1)))
_TWO_KINDS_PRIOR = 0.001
_LOSSES = np.array([0, *(1 - np.exp(-np.geomspace(0.003, 0.1, 5))), *np.linspace(0.15, 0.95, 9)])
_LOGITS = np.linspace(-18, 6, 384)  # u is tabulated at these
_MOST_TAGS = 4000  # the airs lie too far apart for more evidence than this, so more is scaled down
_TINY = 1e-300


class Counts(NamedTuple):
    """`heard` counts tags by (hits, misses, missed the first), and `silent` by their attempts.

    Each of the `reads` and `faults` is one more trial of loss alone. Unless `listed`, `silent`
    stands for an unknown number of tags.
    """

    channels: int
    heard: tuple[tuple[tuple[int, int, bool], int], ...]
    silent: tuple[tuple[int, int], ...]
    reads: float
    faults: float
    listed: bool


class Unheard(NamedTuple):
    """The `chances` that each of these `counts` of tags is there, and unheard."""

    counts: Floats
    chances: Floats

    @property
    def mean(self) -> float:
        return float(self.counts @ self.chances)

    def chance_above(self, count: float) -> float:
        return float(self.chances[self.counts > count].sum())

    def quantile(self, share: float) -> float:
        at = int(np.searchsorted(np.cumsum(self.chances), share))
        return float(self.counts[min(at, len(self.counts) - 1)])


def _log_gamma(values: Floats) -> Floats:
    return np.array([lgamma(value) for value in values.ravel().tolist()]).reshape(values.shape)


def _prior(sizes: int, rare: int) -> Floats:
    """The last few may be `rare`."""
    usual = [0.5 / max(1, sizes - 1 - rare)] * (sizes - 1 - rare)
    return np.log([0.5, *usual, *[_TWO_KINDS_PRIOR / max(1, rare)] * rare])


@cache
def _fading(channels: int) -> Floats:
    """For each kind of fading, the share of the tags in reach that lose 0, 1, ... channels."""
    deaf = np.arange(channels, dtype=np.float64)
    clean = (deaf == 0).astype(np.float64)
    ways = _log_gamma(deaf + 1) + _log_gamma(channels - deaf + 1)

    def among(others: Floats, some: float, depth: float, alike: float) -> Floats:
        logs = _log_gamma(deaf + alike * depth) + _log_gamma(channels - deaf + alike * (1 - depth))
        shares = np.exp(logs - ways - (logs - ways).max())
        mixed: Floats = (1 - some) * others + some * shares / shares.sum()
        return mixed

    alone = [among(clean, *kind) for kind in product(_FADING_TAGS, _DEPTHS, _CONCENTRATIONS)]
    alike = _CONCENTRATIONS[1]
    both = [among(among(clean, 1, mild, alike), some, DEEPEST, alike) for some, mild in _TWO_KINDS]
    return np.array([clean, *alone, *both] if channels > 1 else [clean])


@lru_cache(maxsize=256)
def _reaching(channels: int, attempts: int) -> Floats:
    """By the channels that a tag is deaf on, the chance that 0, 1, ... of the attempts reach it."""
    if not attempts:
        return np.ones((channels, 1))
    before = np.pad(_reaching(channels, attempts - 1), ((0, 0), (0, 1)))
    cycles, done = divmod(attempts - 1, channels)  # channels are drawn without replacement
    good = channels - np.arange(channels)[:, None]
    left = good - (np.arange(attempts + 1) - cycles * good)
    reaching = before * np.clip(left / (channels - done), 0, 1)
    chances: Floats = before - reaching + np.roll(reaching, 1, axis=1)
    return chances


@lru_cache(maxsize=1024)
def _history(channels: int, hits: int, misses: int) -> Floats:
    """By fading and loss, the chance that a tag in reach has one such history."""
    lost = np.arange(misses + 1)  # of the attempts that reached it
    ways = np.array(
        [comb(hits + each, hits) / comb(hits + misses, hits) for each in range(misses + 1)]
    )
    by_loss = ways[:, None] * _LOSSES ** lost[:, None] * (1 - _LOSSES) ** hits
    chances: Floats = _fading(channels) @ (_reaching(channels, hits + misses)[:, hits:] @ by_loss)
    return chances


@lru_cache(maxsize=16)
def _given_u(heard: float, most: float) -> tuple[Floats, Floats, Floats]:
    """Counts up to `most`, their chances at each tabulated u, and the log of the formula's sum."""
    counts = np.unique(np.round(np.linspace(0, np.sqrt(most), 160) ** 2))
    widths = np.gradient(counts) if len(counts) > 1 else np.ones(1)
    logs = _log_gamma(heard + counts + 1) - _log_gamma(counts + 1) + np.log(widths)
    logs = logs - np.outer(np.log1p(np.exp(-_LOGITS)), counts)
    totals = (chances := np.exp(logs - (peaks := logs.max(axis=1))[:, None])).sum(axis=1)
    return counts, chances / totals[:, None], peaks + np.log(totals)


def _logit(chances: Floats) -> Floats:
    logits: Floats = np.log(chances + _TINY) - np.log(np.maximum(_TINY, 1 - chances))
    return np.clip(logits, _LOGITS[0], _LOGITS[-1])


class Posterior:
    """Its arrays go by fading, loss, and the first attempt's own chance of failing."""

    def __init__(self, counts: Counts) -> None:
        self._channels, self._listed = counts.channels, counts.listed
        self._first = _LOSSES if counts.listed else _LOSSES[:1]
        self._heard = sum(count for _, count in counts.heard)
        self._silent = sum(count for _, count in counts.silent)
        self._scale = max(1, (self._heard + self._silent) / _MOST_TAGS)
        self._u = self._mean_missed(dict(counts.silent))
        logs = np.zeros_like(self._u)
        for (hits, misses, missed_first), count in counts.heard:
            chances = (1 - self._first) * _history(self._channels, hits, misses)[..., None]
            if missed_first:
                chances += self._first * _history(self._channels, hits, misses - 1)[..., None]
            logs += count * np.log(chances + _TINY)
        trials = counts.reads * np.log1p(-_LOSSES) + counts.faults * np.log(_LOSSES + _TINY)
        logs = (logs + trials[:, None]) / self._scale
        logs += np.interp(_logit(self._u), _LOGITS, self._table(self._heard)[2])
        for axis, size in enumerate(logs.shape):
            rare = len(_TWO_KINDS) if axis == 0 and size > 1 else 0
            logs += _prior(size, rare).reshape([-1 if each == axis else 1 for each in range(3)])
        self._weights = (weights := np.exp(logs - logs.max())) / weights.sum()

    def _after(self, attempts: int) -> Floats:
        whole, later = (_history(self._channels, 0, max(0, n)) for n in (attempts, attempts - 1))
        chances: Floats = (1 - self._first) * whole[..., None] + self._first * later[..., None]
        return chances

    def _mean_missed(self, silent: Mapping[int, int]) -> Floats:
        total = np.zeros_like(self._after(0))
        for attempts, count in silent.items():
            total += self._after(attempts) * (count / self._silent)
        return total

    def _table(self, heard: int) -> tuple[Floats, Floats, Floats]:
        most = self._silent if self._listed else 20 * (heard + 1)
        return _given_u(heard / self._scale, most / self._scale)

    def unheard_beside(self, heard: int) -> Unheard:
        """Of one kind of tag, of which that many were heard."""
        counts, chances, _ = self._table(heard)
        places = np.interp(_logit(self._u), _LOGITS, np.arange(len(_LOGITS))).round().astype(int)
        weights = np.bincount(places.ravel(), self._weights.ravel(), len(_LOGITS))
        return Unheard(counts * self._scale, weights @ chances)

    @cached_property
    def unheard(self) -> Unheard:
        return self.unheard_beside(self._heard)

    @property
    def missed(self) -> float:
        """The chance that a tag in reach would have kept as silent as the silent ones."""
        return float((self._weights * self._u).sum())

    @property
    def hearing(self) -> float:
        """The median chance that one attempt hears a tag in reach."""
        missed = _history(self._channels, 0, 1).ravel()
        order = np.argsort(missed)
        return 1 - Unheard(missed[order], self._weights.sum(axis=2).ravel()[order]).quantile(0.5)

    def missing(self, attempts: int) -> float:
        """The chance that a tag in reach misses that many attempts."""
        return float((self._weights * self._after(attempts)).sum())

    def chance_of_missing(self, share: float, attempts: int) -> float:
        """That more than this share of the tags in reach would miss that many attempts."""
        return float(self._weights[self._after(attempts) > share].sum())

    @property
    def fades(self) -> bool:
        """Whether more attempts fail for the channel than by loss."""
        by_fading = self._weights.sum(axis=(1, 2)) @ _history(self._channels, 0, 1)[:, 0]
        return bool(by_fading > self._weights.sum(axis=(0, 2)) @ _LOSSES)


weigh = lru_cache(maxsize=32)(Posterior)
