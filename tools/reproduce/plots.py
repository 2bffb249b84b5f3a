"""The plots of a reproduction. Bars and bands are 95% confidence intervals."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tools.plots.canvas import canvas
from tools.plots.curves import BLUE, GREEN, ORANGE, PURPLE, RED, draw_curve, protocol_colour, style
from tools.reproduce.experiments import (
    AS_IT_IS,
    BOUND,
    MOD_N,
    PROGRAMMABLE,
    SCALED,
    SELECT_ONLY,
    series_name,
)
from tools.reproduce.findings import MEAN_SEEDS, MOST_SEEDS, ratio
from tools.reproduce.results import Measure, Point, Reproduction, line
from tools.reproduce.scenarios import FIGURES, FULL, MISSING_RATES, QUICK, Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Points = tuple[Point, ...]

_STYLE_NUMBERS = {
    **{protocol: number for number, protocol in enumerate((*PROGRAMMABLE, *SELECT_ONLY))},
    **{AS_IT_IS: BLUE, MOD_N: ORANGE, SCALED: GREEN},
    **dict(zip(map(series_name, MISSING_RATES), (GREEN, BLUE, PURPLE, ORANGE, RED), strict=True)),
}
_STYLES = {series: style(n) | {"linestyle": "-"} for series, n in _STYLE_NUMBERS.items()}
for _protocol in (*PROGRAMMABLE, *SELECT_ONLY):
    _STYLES[_protocol]["color"] = protocol_colour(_protocol)
_BLUE = style(BLUE)["color"]
_AXIS_LABELS = {"K": "K, categories", "n": "n, tags in a category", "c": "c, tags drawn from each"}
_PAPER_CLAIM: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def _curve(axes: "Axes", curve: Sequence[Point], **line_style: Any) -> None:
    axes.plot([p.x for p in curve], [p.estimate.value for p in curve], **line_style)


def _measured(axes: "Axes", curve: Sequence[Point], **line_style: Any) -> None:
    points = [(p.x, *astuple(p.estimate)) for p in curve]
    draw_curve(axes, points, label=curve[0].series, **_STYLES[curve[0].series] | line_style)
    axes.set_xlabel(_AXIS_LABELS[curve[0].parameter])


def _finish(figure: "Figure", title: str) -> None:
    figure.suptitle(title)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)


def _headline(figure: "Figure", points: _Points, scenarios: Sequence[Scenario]) -> None:
    order = ("opt-c", "tps", "acs", "opt-s")
    for axes, scenario in zip(figure.subplots(1, 2, sharey=True), scenarios, strict=False):
        bound = line(points, scenario.name, BOUND, Measure.SAMPLING)[-1:]
        sampling, in_all = (
            [ratio(line(points, scenario.name, name, measure)[-1:], bound).value for name in order]
            for measure in (Measure.SAMPLING, Measure.BEFORE_COLLECTION)
        )
        names = "OPT-C", "TPS (our reading)", "ACS (our reading)", "OPT-S"
        bars = axes.barh(names, in_all, 0.65, color="#CCCCCC", label="setup and framing")
        axes.barh(names, sampling, 0.65, color=list(map(protocol_colour, order)))
        labels = [f"{a:.2f}  ({b:.2f} in all)" for a, b in zip(sampling, in_all, strict=True)]
        axes.bar_label(bars, labels, padding=4, fontsize=9)
        axes.axvline(1, color="black", linewidth=1, label="lower bound")
        categories, (n,), c = scenario.settings[-1]
        axes.set_title(f"{categories} categories, {c} of {n} tags from each", fontsize=10)
        axes.set(xlim=(0, 1.6 * max(in_all)), xlabel="multiple of the lower bound")
        axes.spines[["top", "right"]].set_visible(False)
    _finish(figure, "Bits sent before collection, with the sampling bits in colour")


def _times(
    figure: "Figure", points: _Points, scenarios: Sequence[Scenario], measure: Measure
) -> None:
    for axes, scenario in zip(figure.subplots(2, 3).T.flat, scenarios, strict=True):
        for protocol in PROGRAMMABLE:
            _measured(axes, line(points, scenario.name, protocol, measure))
        if measure is Measure.SAMPLING:
            vector_f = line(points, scenario.name, "opt-c", Measure.VECTOR_F)
            _curve(axes, vector_f, color=_BLUE, linestyle=":", label="opt-c, F alone")
        _curve(axes, line(points, scenario.name, BOUND, Measure.SAMPLING), c="black", label=BOUND)
        axes.set_title(scenario.title, fontsize=10)
        axes.set(ylabel="seconds", ylim=(0, None))
    _finish(figure, f"Time for {measure}, at the paper's 3897.5 \N{MICRO SIGN}s for 96 bits")


def _seeds(figure: "Figure", points: _Points, scenarios: Sequence[Scenario]) -> None:
    rows = (Measure.MEAN_SEEDS, MEAN_SEEDS), (Measure.MOST_SEEDS, MOST_SEEDS)
    for row, (measure, claim) in zip(figure.subplots(2, 2), rows, strict=True):
        for axes, scenario in zip(row, scenarios, strict=True):
            for name in (MOD_N, SCALED, AS_IT_IS):
                _measured(axes, line(points, scenario.name, name, measure), markersize=2.5)
            axes.axhline(claim.high, label="the paper's limit", **_PAPER_CLAIM)
            axes.set_title(scenario.title.replace("K = 1, ", ""), fontsize=10)
            axes.set(ylabel=measure, yscale="log", ylim=(0.9, 110))
            ticks = 1, 2, 5, 10, 20, 50, 100
            axes.set_yticks(ticks, labels=map(str, ticks))
            axes.minorticks_off()
    _finish(figure, "Seeds that OPT-C1 tests, of the 87 to 90 windows that an EPC offers")


def _real(figure: "Figure", points: _Points, scenarios: Sequence[Scenario]) -> None:
    measures = Measure.SELECTS, Measure.INVENTORY, Measure.WHOLE_SURVEY
    for row, measure in zip(figure.subplots(3, 3), measures, strict=True):
        for axes, scenario in zip(row, scenarios, strict=True):
            for protocol in SELECT_ONLY:
                _measured(axes, line(points, scenario.name, protocol, measure))
            axes.set(ylim=(0, None), xticks=[scenario.x(each) for each in scenario.settings])
            if measure is measures[0]:
                axes.set_title(scenario.title, fontsize=10)
        row[0].set_ylabel(f"{measure.removeprefix('air: ')} (seconds)")
    _finish(figure, "Air time with ordinary tags, in dense-reader M8 timing")


def _success(figure: "Figure", points: _Points, scenario: Scenario) -> None:
    by_c, by_rate = figure.subplots(1, 2, sharey=True)
    measured, exact, simple = (
        [line(points, scenario.name, series_name(rate), measure) for rate in MISSING_RATES]
        for measure in (Measure.SUCCESS, Measure.EXACT_SUCCESS, Measure.SIMPLE_SUCCESS)
    )
    for dots, solid, dotted in zip(measured, exact, simple, strict=True):
        colour = _STYLES[dots[0].series]["color"]
        _measured(by_c, dots, linestyle="none")
        _curve(by_c, solid, color=colour, linewidth=1)
        _curve(by_c, dotted, color=colour, linewidth=1, linestyle=":")
    sample_sizes = [setting.c for setting in scenario.settings]
    by_c.set(xscale="log", ylabel="chance that a category answers", ylim=(0, 1.05))
    by_c.set_xticks(sample_sizes, labels=map(str, sample_sizes))
    by_c.minorticks_off()
    for index, c in enumerate(sample_sizes):
        formula = [curve[index].estimate.value for curve in exact]
        by_rate.plot(MISSING_RATES, formula, color="gray", linewidth=1)
        by_rate.text(MISSING_RATES[-1] + 0.025, formula[-1], f"c = {c}", va="center", fontsize=9)
        for rate, curve in zip(MISSING_RATES, measured, strict=True):
            point = rate, *astuple(curve[index].estimate)
            draw_curve(by_rate, [point], **_STYLES[curve[0].series])
    by_rate.set(xlabel="a, share of tags missing", xticks=MISSING_RATES, xlim=(0.05, 1.03))
    (n,) = scenario.settings[0].sizes
    _finish(
        figure, f"Success at n = {n}: measured (marks), exact formula (lines), 1 - a^c (dotted)"
    )


def draw_plots(result: Reproduction, folder: Path) -> None:
    """Draw each figure that the result has points for, as PNG and as PDF."""
    points, experiments = result.points, QUICK if result.quick else FULL
    simulated = experiments.simulated
    drawings: dict[str, tuple[tuple[float, float], Callable[[Figure], None]]] = {
        "headline": ((8, 3), lambda f: _headline(f, points, simulated)),
        "time-sampling-bits": ((11, 7), lambda f: _times(f, points, simulated, Measure.SAMPLING)),
        "time-all-bits": (
            (11, 7),
            lambda f: _times(f, points, simulated, Measure.BEFORE_COLLECTION),
        ),
        "seeds": ((10, 7), lambda f: _seeds(f, points, experiments.seeds)),
        "real-scenarios": ((11, 9), lambda f: _real(f, points, experiments.real)),
        "success": ((10, 4.5), lambda f: _success(f, points, experiments.success)),
    }
    for name in [result.figure] if result.figure else FIGURES:
        size_inches, draw = drawings[name]
        for suffix in ("png", "pdf"):
            with canvas(folder / f"{name}.{suffix}", size_inches=size_inches) as figure:
                draw(figure)
