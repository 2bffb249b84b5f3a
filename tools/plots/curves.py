"""Curves with intervals, which stay apart in grey print and for colour-blind readers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours. The three lengths share no factor, so a look is long in coming again.
BLUE, RED, GREEN, ORANGE, PURPLE = range(5)
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#000000", "#56B4E9")
_MARKERS = "ovs^DxP<>*h+p"
_DASHES = ("-", "--", "-.", ":")


def style(number: int) -> dict[str, Any]:
    looks = {"color": _COLOURS, "marker": _MARKERS, "linestyle": _DASHES}
    return {name: choices[number % len(choices)] for name, choices in looks.items()}


def draw_curve(axes: "Axes", points: Sequence[Sequence[float]], **look: Any) -> None:
    """Each point is x, y, and the low and high ends of its interval."""
    xs, ys, lows, highs = ([point[at] for point in points] for at in range(4))
    look = {"markersize": 4, "linewidth": 1.3, **look}
    axes.plot(xs, ys, **look)
    axes.vlines(xs, lows, highs, color=look["color"], linewidth=1)
    axes.grid(alpha=0.25)
