"""What the paper claims, and the rule by which a measurement agrees."""

from math import inf
from typing import NamedTuple

from tools.reproduce.results import Verdict
from tools.sweeps.estimates import Estimate

_TOLERANCE = 0.1

RULE = (
    "Agrees: yes if the whole 95% interval is within 10% of the paper's figure (a limit gets no "
    "allowance), no if all of it is outside, and otherwise unclear. Only like-for-like rows are "
    "judged."
)


class Claim(NamedTuple):
    """The paper's words, and the open range of values that bear them out."""

    text: str
    low: float
    high: float

    def judge(self, measured: Estimate) -> Verdict:
        if self.low < measured.low and measured.high < self.high:
            return Verdict.YES
        if measured.high <= self.low or self.high <= measured.low:
            return Verdict.NO
        return Verdict.UNCLEAR


def about(low: float, high: float | None = None) -> Claim:
    text = f"{low:g} to {high:g}" if high else f"{low:g}"
    return Claim(text, low * (1 - _TOLERANCE), (high or low) * (1 + _TOLERANCE))


def under(limit: float) -> Claim:
    return Claim(f"under {limit:g}", -inf, limit)


def over(limit: float) -> Claim:
    return Claim(f"over {limit:g}", limit, inf)


# Sections 3.3 and 5.1. For TPS the paper gives six pairs of times, and these are their extremes.
OPT_C_TO_BOUND = about(1.88)
ACS_TO_OPT_C = about(2.1, 2.6)
TPS_TO_OPT_C = about(2.7, 4.1)
UNCHANGED = about(1)
# Section 5.2.
MEAN_SEEDS, MOST_SEEDS = under(1.15), under(6)
# Section 6: in Real Scenario I, and in the other two.
IMPL_TO = {"dts": (about(0.63), about(0.62)), "random-select": (about(0.57), about(0.57))}
# Section 1.2: c = 44 when 90% of the tags are missing.
SUCCESS = over(0.99)
