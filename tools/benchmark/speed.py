"""The emulator's speed and memory, as ratios from one run: `python -m tools.benchmark.speed`.

Times are processor time. Needs Linux or macOS, for the memory figure.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from reader.drivers.gen2.inventory import Inventory
from reader.meter import Meter
from tag_emulator.field.field import Field
from tools.api import Shelf, SurveyOptions, generate, sample
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.cli.terminal import heading, print_table
from tools.files.output import write_tag_list
from tools.shelf.stocking import stock
from wire.gen2.timing import PROFILES
from wire.link import Link
from wire.tags.images import TagImages


def inventory_seconds(make_link: Callable[[TagImages], Link], tag_count: int, tries: int) -> float:
    """Return the mean processor seconds of a full inventory of this many tags.

    Each inventory starts from Q = 4, and uses real frames and CRCs.
    """
    listed = generate(1, tag_count, seed=1)
    images, seconds = stock(listed, Shelf(), 1), 0.0
    for _ in range(tries):
        start = time.process_time()
        found = [tag.epc for tag in Inventory(Meter(make_link(images), PROFILES["dense-m4"]))]
        seconds += time.process_time() - start
        if sorted(found) != sorted(listed.epcs):
            raise AssertionError("the inventory did not find every tag once")
    return seconds / tries


def survey_cost(tag_count: int) -> tuple[float, float]:
    """Run `optc sample` on this many tags in 100 categories, in a process of its own.

    Return its processor seconds, and its peak memory in megabytes.
    """
    with TemporaryDirectory() as folder:
        path, output = Path(folder, "tags.csv"), Path(folder, "result.json")
        with path.open("w") as stream:
            write_tag_list(stream, generate(100, tag_count // 100, seed=1))
        with output.open("w") as stream:
            command = [sys.executable, "-m", "tools", "sample", str(path), "--json"]
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=stream).pid, 0)
        if status or len(json.loads(output.read_text())["categories"]) != 100:
            raise AssertionError("the survey did not finish")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return usage.ru_utime + usage.ru_stime, kilobytes / 1024


def planning_row(categories: int, n: int, c: int) -> list[str]:
    listed = generate(categories, n, seed=1)
    opt_c, opt_s = (
        sample(listed, SurveyOptions(protocol=name, c=c), seed=1).seconds
        for name in ("opt-c", "opt-s")
    )
    saved = opt_c.air - opt_s.air
    figures = (opt_s.planning, saved, opt_s.planning / saved, 1e6 * opt_s.planning / categories / c)
    return [f"{categories} x {n:,}", f"{c:,}", *(f"{figure:.2f}" for figure in figures)]


def main(scale: int = 1000) -> None:
    heading("Gen2 inventory")
    loop, field = inventory_seconds(FirmwareLink, scale, 1), inventory_seconds(Field, scale, 20)
    # Equal work on both sides, in turn, so that a change in the machine's pace hits them alike.
    small = large = 0.0
    for _ in range(3):
        small += inventory_seconds(Field, 2 * scale, 10)
        large += inventory_seconds(Field, 20 * scale, 1)
    print(f"  {scale:,} tags: {scale / field:,.0f} a second, {loop / field:.1f} x a plain loop")
    print(f"  {2 * scale:,} to {20 * scale:,} tags: {large / small:.1f} x the time")

    heading("OPT-C survey of 100 categories, from a file")
    (small, _), (large, megabytes) = survey_cost(100 * scale), survey_cost(1000 * scale)
    print(f"  {100 * scale:,} to {1000 * scale:,} tags: {large / small:.1f} x the time")
    print(f"  the larger: {large:.1f} s, {megabytes:.0f} MB")

    heading("OPT-S planning, against the air time that it saves over OPT-C")
    sizes = [(100, 100, 10), (100, scale, 50), (1, scale, scale), (1, 10 * scale, 10 * scale)]
    header = ["tags", "c", "planning s", "saved s", "ratio", "planning us a tag"]
    print_table(header, [planning_row(*size) for size in sizes], right=range(6))


if __name__ == "__main__":
    main()
