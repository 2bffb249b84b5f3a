"""Testing a claim of fairness by betting against it (docs/guides/protocols.md).

Before each survey we bet that it will favour what earlier surveys drew. If the claim is true each
bet pays 1 on average, however the draws within a survey are correlated. By Ville's inequality the
stake then ever grows k-fold with a chance of at most 1/k, which is the p-value, for any number of
surveys.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.typing import NDArray

from reader.estimates.claims import Fairness

LEVEL = 0.01
_SMALLEST_P = 1e-300
_SHARES_STAKED = (0.05, 0.3, 0.7, 0.99)
_SAMPLES_RECALLED = 256  # for pairs, which keeps the work in proportion to the surveys

Floats = NDArray[np.float64]
# A category's size, and a row for each survey of the indices that it drew.
Draws = tuple[int, NDArray[np.intp]]


@dataclass(frozen=True)
class FairnessTest:
    """`p_value` bounds the chance that samples which are as `tested` says look this uneven.

    It is None where there was nothing to test, or too few surveys to expose any protocol.
    """

    tested: Fairness
    surveys: int
    p_value: float | None
    flagged: bool
    meaning: str


def check_fairness(claim: Fairness, categories: Sequence[Draws]) -> FairnessTest:
    """A protocol that claims neither is tested for the weaker claim, equal chances."""
    tested = Fairness.UNIFORM if claim is Fairness.UNIFORM else Fairness.EQUAL_CHANCE
    surveys = max((len(rows) for _, rows in categories), default=0)
    drawn = [_smaller_side(n, rows) for n, rows in categories if 0 < rows.shape[1] < n]
    if not drawn:
        return FairnessTest(tested, surveys, None, False, "nothing to test: it draws every tag")
    first_again = [(n, rows[np.zeros(min(len(rows), 64), np.intp)]) for n, rows in drawn]
    if min(_p_values(tested, first_again, min(surveys, 64))) > LEVEL:
        meaning = "too few surveys to tell"
        return FairnessTest(tested, surveys, None, False, meaning)
    p_value, of_tags, of_pairs = _p_values(tested, drawn, surveys)
    if p_value > LEVEL:
        meaning = "no sign of unfairness"
    elif of_tags <= max(LEVEL, of_pairs):
        meaning = "some tags are favoured"
    else:
        meaning = "some pairs of tags are favoured"
    return FairnessTest(tested, surveys, p_value, p_value <= LEVEL, meaning)


def _smaller_side(n: int, rows: NDArray[np.intp]) -> Draws:
    """The tags left out are as fair as those drawn, and bets on the fewer pay more."""
    if 2 * rows.shape[1] <= n:
        return n, rows
    left_out = np.ones((len(rows), n), np.bool_)
    np.put_along_axis(left_out, rows, False, axis=1)
    return n, np.nonzero(left_out)[1].reshape(len(rows), -1)


def _p_values(tested: Fairness, drawn: Sequence[Draws], surveys: int) -> tuple[float, float, float]:
    """Of all the bets together, of those on tags, and of those on pairs."""
    again = _log_wealth([_tag_payoffs(*each) for each in drawn], surveys)
    tags = np.logaddexp(again, _log_wealth_on_neglect(drawn, surveys)) - np.log(2)
    paired = [each for each in drawn if each[1].shape[1] > 1]
    if tested is not Fairness.UNIFORM or not paired:
        return _p_value(tags), _p_value(tags), 1.0
    pairs = _log_wealth([_pair_payoffs(*each) for each in paired], surveys)
    return _p_value(np.logaddexp(tags, pairs) - np.log(2)), _p_value(tags), _p_value(pairs)


def _p_value(log_wealth: Floats) -> float:
    return max(_SMALLEST_P, float(np.exp(-max(0.0, log_wealth.max()))))


def _tag_payoffs(n: int, rows: NDArray[np.intp]) -> Floats:
    """How often a survey's tags were drawn before, over what equal chances would give."""
    counts, payoffs = np.zeros(n, np.int64), np.ones(len(rows))
    for earlier, sample in enumerate(rows):
        if earlier:
            payoffs[earlier] = counts[sample].sum() * n / (earlier * len(sample) ** 2)
        counts[sample] += 1
    return payoffs


def _log_wealth_on_neglect(drawn: Sequence[Draws], surveys: int) -> Floats:
    """Each tag has an equal stake on its never being drawn, and loses it when it is."""
    total = np.full(surveys, -np.inf)
    for n, rows in drawn:
        firsts = np.unique(rows, return_index=True)[1] // rows.shape[1]
        never = n - np.bincount(firsts, minlength=surveys).cumsum()
        bets = np.minimum(np.arange(1, surveys + 1), len(rows))
        with np.errstate(divide="ignore"):
            total = np.logaddexp(total, np.log(never) - bets * np.log1p(-rows.shape[1] / n))
    mean: Floats = total - np.log(sum(n for n, _ in drawn))
    return mean


def _pair_payoffs(n: int, rows: NDArray[np.intp]) -> Floats:
    """How often a survey's pairs were drawn before, over what uniform samples would give."""
    expected = comb(rows.shape[1], 2) ** 2 / comb(n, 2)
    held, payoffs = np.zeros(n, np.bool_), np.ones(len(rows))
    for earlier in range(1, len(rows)):
        held[rows[earlier]] = True
        shared = held[rows[max(0, earlier - _SAMPLES_RECALLED) : earlier]].sum(axis=1)
        payoffs[earlier] = (shared @ (shared - 1)) / (2 * len(shared) * expected)
        held[rows[earlier]] = False
    return payoffs


def _log_wealth(payoffs: Sequence[Floats], surveys: int) -> Floats:
    """After each survey. Half the stake is on all categories at once, and half on each alone."""
    table = np.ones((len(payoffs), surveys))
    for row, each in zip(table, payoffs, strict=True):
        row[: len(each)] = each
    together, alone = _log_mean_wealth(table.mean(axis=0, keepdims=True)), _log_mean_wealth(table)
    mixed: Floats = np.logaddexp(together, alone) - np.log(2)
    return mixed


def _log_mean_wealth(table: Floats) -> Floats:
    by_share = [
        np.logaddexp.reduce(np.log1p(share * (table - 1)).cumsum(axis=1), axis=0)
        for share in _SHARES_STAKED
    ]
    mean: Floats = np.logaddexp.reduce(by_share, axis=0) - np.log(len(by_share) * len(table))
    return mean
