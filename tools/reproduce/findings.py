"""The paper's claims, and the summary rows that say whether our measurements agree with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from tools.reproduce.experiments import AS_IT_IS, BOUND, MOD_N, SCALED, series_name
from tools.reproduce.results import Agreement, Finding, Measure, Point, line
from tools.reproduce.scenarios import MISSING_RATES, Experiments, Scenario
from tools.sweeps.estimates import Estimate

_TOLERANCE = 0.1

RULE = (
    "Agrees: yes if the whole 95% interval is within 10% of the paper's figure (a limit gets no "
    "allowance), no if all of it is outside, and otherwise unclear. Only like-for-like rows are "
    "judged."
)


class Claim(NamedTuple):
    """A figure of the paper in words, and the open range of values that agree with it."""

    text: str
    low: float
    high: float

    def judge(self, measured: Estimate) -> Agreement:
        """Tell whether a measured interval is inside the range, outside it, or partly both."""
        if self.low < measured.low and measured.high < self.high:
            return Agreement.YES
        if measured.high <= self.low or self.high <= measured.low:
            return Agreement.NO
        return Agreement.UNCLEAR


def about(low: float, high: float | None = None) -> Claim:
    """Make the claim that a value is within 10% of a figure, or of a range of figures."""
    text = f"{low:g} to {high:g}" if high else f"{low:g}"
    return Claim(text, low * (1 - _TOLERANCE), (high or low) * (1 + _TOLERANCE))


def under(limit: float) -> Claim:
    """Make the claim that a value is below a limit."""
    return Claim(f"under {limit:g}", -inf, limit)


def over(limit: float) -> Claim:
    """Make the claim that a value is above a limit."""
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


_Points = tuple[Point, ...]


def _row(subject: str, basis: str, measured: Estimate, claim: Claim | None = None) -> Finding:
    if claim is None:
        return Finding(subject, str(basis), measured)
    return Finding(subject, str(basis), measured, claim.text, claim.judge(measured))


def ratio(top: Sequence[Point], bottom: Sequence[Point], scale: float = 1) -> Estimate:
    """Estimate the ratio of two sets of points.

    Each trial's totals over the settings give one ratio, and the spread of the trials gives the
    interval.
    """
    above, below = (np.sum([point.trials for point in side], axis=0) for side in (top, bottom))
    return Estimate.of_mean((scale * above / below).tolist())


@dataclass(frozen=True)
class _Pool:
    """Several scenarios whose times are added up for one row of the summary."""

    points: _Points
    scenarios: Sequence[Scenario]
    label: str

    def of(self, series: str, measure: Measure) -> list[Point]:
        measure = Measure.SAMPLING if series == BOUND else measure
        return [p for each in self.scenarios for p in line(self.points, each.name, series, measure)]

    def row(self, top: str, bottom: str, measure: Measure, claim: Claim | None = None) -> Finding:
        measured = ratio(self.of(top, measure), self.of(bottom, measure))
        return _row(f"{top} / {bottom}, {self.label}", measure, measured, claim)


def _simulated(points: _Points, scenarios: Sequence[Scenario]) -> Iterator[Finding]:
    six = _Pool(points, scenarios, "1-6")
    sampling, every_bit = Measure.SAMPLING, Measure.BEFORE_COLLECTION
    # The paper's 1.88 drops seeds and sizes, which leaves F.
    yield six.row("opt-c", BOUND, Measure.VECTOR_F, OPT_C_TO_BOUND)
    for protocol in ("opt-c", "opt-s"):
        yield from (six.row(protocol, BOUND, measure) for measure in (sampling, every_bit))

    by_n = [line(points, s.name, "opt-c", sampling) for s in scenarios if s.parameter == "n"]
    growth = ratio([curve[-1] for curve in by_n], [curve[0] for curve in by_n])
    yield _row("opt-c, n = 1000 / n = 100, 3-4", sampling, growth, UNCHANGED)

    yield six.row("tps", "opt-c", sampling, TPS_TO_OPT_C)
    yield six.row("acs", "opt-c", sampling, ACS_TO_OPT_C)
    yield six.row("acs", "opt-c", every_bit)
    collecting = [scenario for scenario in scenarios if scenario.collects_all]
    yield _Pool(points, collecting, "2").row("acs", "opt-c", Measure.WHOLE_SURVEY)

    # Two readings that favour the paper: OPT-C pays only for F, and ACS starts anew for each tag.
    vector_f = six.of("opt-c", Measure.VECTOR_F)
    yield _row("acs / opt-c's F, 1-6", sampling, ratio(six.of("acs", sampling), vector_f))
    one_tag = line(points, scenarios[-1].name, "acs", sampling)[0]
    many_tags = line(points, scenarios[-1].name, "opt-c", Measure.VECTOR_F)[-1]
    repeated = ratio([one_tag], [many_tags], scale=many_tags.x)
    yield _row("per tag: acs at c = 1 / opt-c's F, 6", sampling, repeated)


def _seeds(points: _Points, scenarios: Sequence[Scenario]) -> Iterator[Finding]:
    for scenario in scenarios:
        number = scenario.name.split()[-1]
        for subject, measure, claim in (
            ("seeds tested, worst mean", Measure.MEAN_SEEDS, MEAN_SEEDS),
            ("seeds tested, maximum", Measure.MOST_SEEDS, MOST_SEEDS),
        ):
            for name in (AS_IT_IS, MOD_N, SCALED):
                estimates = (point.estimate for point in line(points, scenario.name, name, measure))
                worst = max(estimates, key=lambda estimate: estimate.value)
                yield _row(f"{subject}, {number}", name, worst, claim if name == AS_IT_IS else None)


def _real(points: _Points, scenarios: Sequence[Scenario]) -> Iterator[Finding]:
    first, others = _Pool(points, scenarios[:1], "I"), _Pool(points, scenarios[1:], "II-III")
    for rival, (in_first, in_others) in IMPL_TO.items():
        yield first.row("opt-c-impl", rival, Measure.INVENTORY, in_first)
        yield first.row("opt-c-impl", rival, Measure.SELECTS)
        yield first.row("opt-c-impl", rival, Measure.WHOLE_SURVEY)
        yield others.row("opt-c-impl", rival, Measure.INVENTORY, in_others)
    for ours in ("select-uniform", "select-stride"):
        yield first.row(ours, "random-select", Measure.INVENTORY)
        yield first.row(ours, "random-select", Measure.SELECTS)


def _success(points: _Points, scenario: Scenario) -> Iterator[Finding]:
    measured, exact = (
        [p for a in MISSING_RATES for p in line(points, scenario.name, series_name(a), measure)]
        for measure in (Measure.SUCCESS, Measure.EXACT_SUCCESS)
    )
    # The i-th categories of all the surveys together are one trial.
    failures = len(measured) - np.sum([point.trials for point in measured], axis=0)
    expected = sum(1 - point.estimate.value for point in exact)
    against_formula = Estimate.of_mean((failures / expected).tolist())
    yield _row("unanswered / exact formula", "categories", against_formula, UNCHANGED)
    hardest = measured[-1]
    subject = f"success, c = {hardest.x}, {hardest.series}"
    yield _row(subject, "categories", hardest.estimate, SUCCESS)


def findings(
    points: _Points, experiments: Experiments, only: str | None = None
) -> tuple[Finding, ...]:
    """Return the summary's rows for every kind of experiment, or `only` for the kind named."""
    rows = {
        "simulated": _simulated(points, experiments.simulated),
        "seeds": _seeds(points, experiments.seeds),
        "real": _real(points, experiments.real),
        "success": _success(points, experiments.success),
    }
    return tuple(row for kind, each in rows.items() if only in (None, kind) for row in each)
