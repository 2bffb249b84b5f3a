"""A sweep's plot. The first name that is varied runs along x, and the others make panels."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from math import inf, log, prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tools.plots.canvas import canvas
from tools.plots.curves import draw_curve, protocol_colour, style
from tools.sweeps.estimates import Estimate
from tools.sweeps.grid import VARIABLES
from tools.sweeps.results import Row, Sweep, estimate_of, spelled
from tools.sweeps.surveys import FIGURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_COMBINATIONS = 12
# The widths of one column and of two, in inches, in the usual two-column layouts.
_COLUMN, _PAGE = 3.5, 7.16
_LOG_SPAN = 30  # of the largest value to the smallest
_MOST_TICKS = 7
_SHARES = ("read_share", "missing_rate")


def combinations(vary: Mapping[str, Sequence[object]]) -> int:
    """Return how many panels each plotted quantity would need."""
    return prod(len(values) for values in list(vary.values())[1:])


def _shown(row: Row, figure: str) -> Estimate | None:
    """Return a row's estimate, with its interval cut to the values that the figure can have."""
    found, most = estimate_of(row, figure), 1 if figure in _SHARES else inf
    return found and Estimate(found.value, max(0, found.low), min(most, found.high))


def _spans_orders(values: Sequence[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) >= _LOG_SPAN * min(values)


def _suits_log_axis(ordered: Sequence[float]) -> bool:
    """Tell whether sorted values would be spread more evenly on a logarithmic axis."""
    if len(ordered) < 3 or ordered[0] <= 0:
        return False
    linear, logarithmic = (
        min(b - a for a, b in pairwise(xs)) / (xs[-1] - xs[0])
        for xs in (ordered, [log(x) for x in ordered])
    )
    return logarithmic > 1.5 * linear


def _number(value: float, _: object = None) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.6g}"


def _x_axis(axes: "Axes", name: str, values: Sequence[Any]) -> dict[Any, float] | None:
    """Set up the x axis. If the values are not numbers, return the place given to each."""
    axes.set_xlabel(VARIABLES[name].axis if name in VARIABLES else name)
    if isinstance(values[0], str | bool):
        labels = [spelled(value) for value in values]
        turn: dict[str, Any] = {"rotation": 30, "ha": "right"} if len("".join(labels)) > 24 else {}
        axes.set_xticks(range(len(values)), labels, **turn)
        axes.set_xlim(-0.5, len(values) - 0.5)
        return {value: place for place, value in enumerate(values)}
    ordered = sorted(values)
    if logarithmic := _suits_log_axis(ordered):
        axes.set_xscale("log")
    apart = all(b - a > (ordered[-1] - ordered[0]) / 8 for a, b in pairwise(ordered))
    if len(values) <= _MOST_TICKS and (logarithmic or apart):
        axes.set_xticks(ordered)
        axes.xaxis.minorticks_off()
    elif not logarithmic:
        axes.locator_params("x", nbins=5, integer=isinstance(values[0], int))
    axes.xaxis.set_major_formatter(_number)
    return None


def _y_axis(axes: "Axes", sweep: Sweep, figure: str) -> None:
    """Set up the y axis, with the same range in every panel of one figure."""
    from matplotlib.ticker import LogLocator, NullFormatter

    found = [each for row in sweep.summary if (each := _shown(row, figure))]
    means = [each.value for each in found]
    if figure == "sampling_bits":
        means += [row["lower_bound_bits_mean"] for row in sweep.summary if row[f"{figure}_mean"]]
    top = max([*means, *(each.high for each in found)], default=0)
    if _spans_orders(means):
        bottom = min([*means, *(each.low for each in found if each.low > each.value / 10)])
        axes.set(yscale="log", ylim=(bottom / 1.3, 1.3 * top))
        axes.yaxis.set_minor_formatter(NullFormatter())
        if top < 10 * _LOG_SPAN * min(means):  # too few powers of ten to read values by
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axes.set_ylim(0, 1.06 * top or 1)
    axes.yaxis.set_major_formatter(_number)
    axes.set_ylabel(FIGURES[figure].axis)


def _panel(axes: "Axes", sweep: Sweep, figure: str, rows: Sequence[Row]) -> None:
    (name, values), *_ = sweep.vary.items()
    places = _x_axis(axes, name, values)
    for number, protocol in enumerate(sweep.protocols):
        # Side by side where no line joins them.
        shift = 0.6 * ((number + 0.5) / len(sweep.protocols) - 0.5)
        points = sorted(
            (places[row[name]] + shift if places else row[name], each.value, each.low, each.high)
            for row in rows
            if row["protocol"] == protocol and (each := _shown(row, figure))
        )
        line_style = style(number) | {"color": protocol_colour(protocol)}
        line_style |= {"linestyle": "none"} if places else {}
        draw_curve(
            axes, points, label=protocol, markerfacecolor="none", clip_on=False, **line_style
        )
    if figure == "sampling_bits" and not places:
        bounds: dict[float, float] = {}
        for row in (row for row in rows if row["sampling_bits_mean"]):
            bounds[row[name]] = max(bounds.get(row[name], 0), row["lower_bound_bits_mean"])
        if len(bounds) > 1:
            xs = sorted(bounds)
            axes.plot(xs, [bounds[x] for x in xs], color="0.45", lw=0.8, label="lower bound")
    _y_axis(axes, sweep, figure)


def _draw(page: "Figure", sweep: Sweep, panels: Sequence[Any], shape: tuple[int, int]) -> None:
    for place, (figure, fixed) in enumerate(panels, start=1):
        axes = page.add_subplot(*shape, place)
        rows = [row for row in sweep.summary if fixed.items() <= row.items()]
        _panel(axes, sweep, figure, rows)
        axes.set_title(", ".join(f"{name} = {spelled(value)}" for name, value in fixed.items()))
    entries = {
        label: handle
        for axes in page.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    across = _legend_columns(sweep, page.get_figwidth())
    page.legend(entries.values(), entries, loc="outside lower center", ncols=across, frameon=False)


def _legend_columns(sweep: Sweep, inches: float) -> int:
    longest = max(map(len, (*sweep.protocols, "lower bound")))
    return max(1, int(inches / (0.55 + 0.06 * longest)))


def draw_plot(sweep: Sweep, path: Path) -> None:
    """Save the plot at the size at which a paper prints it, so that its text is 8 points high."""
    _, *others = sweep.vary
    others_values = product(*(sweep.vary[name] for name in others))
    fixed = [dict(zip(others, values, strict=True)) for values in others_values]
    panels = list(product(sweep.plot, fixed[:MAX_COMBINATIONS]))
    in_a_row = min(len(fixed), MAX_COMBINATIONS) if len(fixed) > 1 else len(panels)
    across = 2 if in_a_row == 4 else min(3, in_a_row)
    down, width = -(-len(panels) // across), _COLUMN if across == 1 else _PAGE
    legend_rows = -(-(len(sweep.protocols) + 1) // _legend_columns(sweep, width))
    size = width, 2.2 * down + 0.1 + 0.18 * legend_rows
    with canvas(path, size_inches=size, for_print=True) as page:
        _draw(page, sweep, panels, (down, across))
