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
    """The outcome of a statistical test of whether a protocol's samples are fair.

    Attributes:
        tested: The claim that was tested.
        surveys: How many surveys the test looked at.
        p_value: An upper bound on the chance that samples would look this uneven if the claim were
            true. None if there was nothing to test, or if there were too few surveys to expose any
            protocol.
        flagged: Whether `p_value` is at most 0.01, so that the claim is probably false.
        meaning: The verdict in words, such as "some tags are favoured".
    """

    tested: Fairness
    surveys: int
    p_value: float | None
    flagged: bool
    meaning: str


def check_fairness(claim: Fairness, categories: Sequence[Draws]) -> FairnessTest:
    """Test whether the samples that were drawn from `categories` bear out a protocol's claim.

    A protocol that claims nothing is tested for the weaker claim, which is equal chances.
    """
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
    """Return the drawn tags, or the tags that were left out if those are fewer.

    Either set is fair exactly when the other is, and bets on the smaller set pay more.
    """
    if 2 * rows.shape[1] <= n:
        return n, rows
    left_out = np.ones((len(rows), n), np.bool_)
    np.put_along_axis(left_out, rows, False, axis=1)
    return n, np.nonzero(left_out)[1].reshape(len(rows), -1)


def _p_values(tested: Fairness, drawn: Sequence[Draws], surveys: int) -> tuple[float, float, float]:
    """Return three p-values: of all the bets, of the bets on tags, and of the bets on pairs."""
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
    """Return what each survey pays on a bet that it draws the same tags as earlier surveys.

    The payoff is how often its tags were drawn before, divided by what equal chances would give.
    """
    counts, payoffs = np.zeros(n, np.int64), np.ones(len(rows))
    for earlier, sample in enumerate(rows):
        if earlier:
            payoffs[earlier] = counts[sample].sum() * n / (earlier * len(sample) ** 2)
        counts[sample] += 1
    return payoffs


def _log_wealth_on_neglect(drawn: Sequence[Draws], surveys: int) -> Floats:
    """Return the log of the wealth after each survey, from betting that tags are never drawn.

    Each tag has an equal stake, which is lost when that tag is first drawn.
    """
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
    """Return what each survey pays on a bet that it draws the same pairs as earlier surveys.

    The payoff is how often its pairs were drawn before, divided by what uniform samples would give.
    """
    expected = comb(rows.shape[1], 2) ** 2 / comb(n, 2)
    held, payoffs = np.zeros(n, np.bool_), np.ones(len(rows))
    for earlier in range(1, len(rows)):
        held[rows[earlier]] = True
        shared = held[rows[max(0, earlier - _SAMPLES_RECALLED) : earlier]].sum(axis=1)
        payoffs[earlier] = (shared @ (shared - 1)) / (2 * len(shared) * expected)
        held[rows[earlier]] = False
    return payoffs


def _log_wealth(payoffs: Sequence[Floats], surveys: int) -> Floats:
    """Return the log of the wealth after each survey, given each category's payoffs.

    Half the stake is on all the categories together, and half is shared among them singly.
    """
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
