"""Whole surveys against the floor: `python -m tools.benchmark.floor [LIST [PLOT.png]]`."""

import sys
from dataclasses import replace
from pathlib import Path

from reader.lists.tag_list import TagList
from reader.result import SurveyResult
from tools.api import Shelf, SurveyOptions, generate, read_tag_list, sample
from tools.cli.terminal import heading, print_table
from tools.plots.canvas import canvas

PROTOCOLS = ("read-all", "select-uniform", "select-stride", "opt-c", "opt-s")
_OPT_S = SurveyOptions(protocol="opt-s")
_FIRST = replace(_OPT_S, first_answer=True)


def _cells(result: SurveyResult) -> list[str]:
    air, floor = result.seconds.air, result.seconds.floor or 0
    times = f"{air / floor:.3f}" if floor else "-"
    return [f"{air:.3f}", f"{floor:.3f}", times, f"{result.bits.sampling:,}"]


def _plot(results: list[SurveyResult], path: Path) -> None:
    """Save a bar chart of each survey's air time and its floor to `path`.

    The first result must be that of reading every tag, since the others are compared with it.
    """
    whole, categories = results[0].seconds.air, results[0].categories
    names = [result.protocol for result in results]
    airs = [result.seconds.air for result in results]
    floors = [result.seconds.floor or 0 for result in results]
    labels = [
        f"{air:.1f} s: {air / floor:.2f} x its floor"
        + (f", {air / whole:.0%} of reading everything" if air != whole else "")
        for air, floor in zip(airs, floors, strict=True)
    ]
    with canvas(path, size_inches=(8, 3)) as figure:
        axes = figure.subplots()
        bars = axes.barh(names, airs, 0.65, color="#E69F00", label="all else")
        axes.barh(names, floors, 0.65, color="#0072B2", label="the floor: replies alone")
        axes.bar_label(bars, labels, padding=4, fontsize=9)
        axes.set(xlim=(0, 1.4 * whole), xlabel="seconds of emulated air (shorter is better)")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(
            frameon=False,
            loc="upper right",
            reverse=True,
            ncols=2,
            fontsize=9,
            bbox_to_anchor=(1, 1.14),
        )
        tags = sum(category.size for category in categories)
        figure.suptitle(f"Whole surveys of {tags:,} tags in {len(categories):,} categories, c = 5")


def _truncation(listed: TagList) -> None:
    heading("Air that --truncate saves")
    rows = []
    for name in PROTOCOLS[1:3]:
        for c, epc_only in ((5, False), (5, True), (20, False)):
            options = SurveyOptions(protocol=name, c=c, epc_only=epc_only)
            whole, cut = (
                sample(listed, replace(options, truncate=on), seed=1).seconds.air
                for on in (False, True)
            )
            title = f"{name} -c {c}" + " --epc-only" * epc_only
            rows.append([title, f"{whole:.2f}", f"{cut:.2f}", f"{1 - cut / whole:.1%}"])
    print_table(["protocol", "air s", "truncated", "saved"], rows, right=range(1, 4))


def main(path: str | None = None, plot: str | None = None) -> None:
    listed = read_tag_list(path) if path else generate(40, 14, kind="sgtin", seed=1)
    results = [sample(listed, SurveyOptions(protocol=name), seed=1) for name in PROTOCOLS]
    rows = [[result.protocol, *_cells(result)] for result in results]
    for title, options, missing in (
        ("--basic-frames", replace(_OPT_S, basic_frames=True), 0),
        ("--first-answer", _FIRST, 0),
        ("--first-answer --basic-frames", replace(_FIRST, basic_frames=True), 0),
        ("--first-answer --missing 0.3", _FIRST, 0.3),
        ("--first-answer --basic-frames --missing 0.3", replace(_FIRST, basic_frames=True), 0.3),
        ("--first-answer --missing 0.9", _FIRST, 0.9),
        ("--first-answer --basic-frames --missing 0.9", replace(_FIRST, basic_frames=True), 0.9),
    ):
        result = sample(listed, options, seed=1, shelf=Shelf(missing=missing))
        rows.append([f"opt-s {title}", *_cells(result)])
    heading("Five tags of each category")
    print_table(["protocol", "air s", "floor s", "x floor", "sampling"], rows, right=range(1, 5))
    _truncation(listed)
    if plot:
        _plot(results, Path(plot))


if __name__ == "__main__":
    main(*sys.argv[1:3])
