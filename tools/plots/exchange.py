"""An exchange as a labelled picture: a row for each command, with its reply."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tools.plots.canvas import canvas
from tools.recordings.timeline import Burst
from wire.gen2.line_codes.chips import coding_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_FRAMES = 40
_COLOURS = {"down": "#1f5fa8", "up": "#c2570c"}
_ROW_INCHES, _WIDTH_INCHES = 0.72, 9
_CHARACTERS_A_ROW = 135
_HEIGHT = 0.36  # of a waveform, in rows


def plot_exchange(
    path: Path, bursts: Sequence[Burst], details: Sequence[str], *, inputs: Iterable[Path] = ()
) -> None:
    """Save a picture of the bursts' waveforms, each labelled with its entry in `details`."""
    rows: list[list[tuple[Burst, str]]] = []
    for burst, detail in zip(bursts, details, strict=True):
        if not rows or burst.line.dir == "down":
            rows.append([])
        rows[-1].append((burst, detail))
    span_us = max(row[-1][0].end_us - row[0][0].start_us for row in rows)
    size = (_WIDTH_INCHES, _ROW_INCHES * len(rows) + 0.9)
    with canvas(path, inputs=inputs, size_inches=size) as figure:
        axes = figure.subplots()
        for number, row in enumerate(rows):
            _draw_row(axes, row, -number, span_us)
        link = bursts[-1].profile
        title = (
            f"Reader in blue: PIE, Tari {link.tari_us:g} µs.  "
            f"Tag in orange: {coding_name(link.miller)} at {link.blf_khz:.4g} kHz."
        )
        axes.set_title(title, fontsize=9, loc="left")
        starts = [f"{(row[0][0].start_us - bursts[0].start_us) / 1000:.2f} ms" for row in rows]
        axes.set_yticks([_HEIGHT / 2 - number for number in range(len(rows))], starts)
        axes.set(xlim=(-0.015 * span_us, 1.015 * span_us), ylim=(0.85 - len(rows), 0.9))
        axes.set_xlabel("µs from the start of the row", fontsize=8)
        axes.tick_params(labelsize=8, left=False)
        axes.spines[["left", "top", "right"]].set_visible(False)


def _draw_row(axes: "Axes", row: Sequence[tuple[Burst, str]], base: float, span_us: float) -> None:
    starts = [burst.start_us - row[0][0].start_us for burst, _ in row]
    # A label starts above its frame, but leaves room for those on either side.
    places = [min(max(start, 0.2 * span_us), 0.7 * span_us) if start else 0 for start in starts]
    for (burst, detail), start, place, limit in zip(
        row, starts, places, [*places[1:], span_us], strict=True
    ):
        down, colour = burst.line.dir == "down", _COLOURS[burst.line.dir]
        for waveform in burst.waveforms:
            rim = 0.008 * span_us
            times = [-rim, *waveform.edges_us, waveform.duration_us + rim]
            levels = [(at + down) % 2 for at in range(len(times) - 1)] + [down]
            axes.step(
                [start + time for time in times],
                [base + _HEIGHT * level for level in levels],
                where="post",
                color=colour,
                linewidth=0.9 if down else 0.35,
                alpha=1 / len(burst.waveforms),
            )
        room = max(8, int(_CHARACTERS_A_ROW * (limit - place) / span_us) - 2)
        name = _cut(f"{burst.name}, {len(burst.line.bits)} bits", room)
        top = base + _HEIGHT
        axes.text(place, top + 0.26, name, color=colour, fontsize=8, fontweight="bold")
        axes.text(place, top + 0.07, _cut(detail, room), fontsize=7, family="monospace")


def _cut(text: str, room: int) -> str:
    text = "".join(each if each.isprintable() else "?" for each in text[: room + 1])
    return text if len(text) <= room else text[: room - 1] + "…"
