"""Curves with intervals, which stay apart in grey print and for colour-blind readers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from zlib import crc32

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The colours are Okabe and Ito's. The numbers of colours, markers and dashes share no factor, so it
# takes many curves before a whole style repeats.
BLUE, RED, GREEN, ORANGE, PURPLE = range(5)
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#000000", "#56B4E9")
# The further colours are Paul Tol's, from his "muted" and "vibrant" schemes.
_PROTOCOL_COLOURS = {
    "opt-c": "#0072B2",
    "opt-s": "#009E73",
    "tps": "#D55E00",
    "acs": "#E69F00",
    "opt-c-impl": "#56B4E9",
    "select-uniform": "#CC79A7",
    "select-stride": "#117733",
    "random-select": "#882255",
    "dts": "#999933",
    "read-all": "#000000",
    "first-come": "#44AA99",
    "panel": "#332288",
}
_OTHER_COLOURS = ("#AA4499", "#CC3311", "#EE3377", "#EE7733", "#CC6677", "#777777")
_MARKERS = "ovs^DxP<>*h+p"
_DASHES = ("-", "--", "-.", ":")


def style(number: int) -> dict[str, Any]:
    """Return the colour, marker and dashes of the curve with this number."""
    cycles = {"color": _COLOURS, "marker": _MARKERS, "linestyle": _DASHES}
    return {name: choices[number % len(choices)] for name, choices in cycles.items()}


def protocol_colour(label: str) -> str:
    """Return a protocol's colour, the same in every plot. A user's protocol gets one by name."""
    return (
        _PROTOCOL_COLOURS.get(label) or _OTHER_COLOURS[crc32(label.encode()) % len(_OTHER_COLOURS)]
    )


def draw_curve(axes: "Axes", points: Sequence[Sequence[float]], **line_style: Any) -> None:
    """Draw a curve with error bars. Each point is x, y, and the two ends of y's interval."""
    xs, ys, lows, highs = ([point[at] for point in points] for at in range(4))
    line_style = {"markersize": 4, "linewidth": 1.3, **line_style}
    axes.plot(xs, ys, **line_style)
    axes.vlines(xs, lows, highs, color=line_style["color"], linewidth=1)
    axes.grid(alpha=0.25)
