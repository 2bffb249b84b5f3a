"""How `optc masks make --among` grows with its lists: `python -m tools.benchmark.masks [TAGS]`.

A tenth of the tags is wanted, drawn at random, which is the worst case for masks. Times are the
host's processor time, the least of three runs: of the whole command, with starting Python, reading
both lists and writing JSON; and of `make_masks` alone, on lists that are in memory.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from reader.jobs.masks.making import make_masks
from reader.lists.tag_list import Category, TagList
from tools.api import generate
from tools.cli.terminal import print_table

_RUNS = 3


def _seconds(work: Callable[[], object]) -> float:
    def spent() -> float:
        times = os.times()
        return time.process_time() + times.children_user + times.children_system

    taken = []
    for _ in range(_RUNS):
        started = spent()
        work()
        taken.append(spent() - started)
    return min(taken)


def measure(kind: str, tags: int) -> tuple[int, float, float]:
    """Time the making of masks for a random tenth of a list of this many tags.

    Return the number of Selects, the seconds of the whole `optc masks make` command, and the
    seconds of `make_masks` alone.
    """
    listed = generate(100, tags // 100, kind=kind, seed=1)
    wanted = TagList.of(
        Category("wanted", 1, tuple(random.Random(1).sample(listed.epcs, tags // 10)))
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "wanted.csv"), Path(folder, "listed.csv")
        for path, tag_list in zip(paths, (wanted, listed), strict=True):
            path.write_text("epc,category\n" + "".join(f"{epc},all\n" for epc in tag_list.epcs))
        command = [sys.executable, "-m", "tools", "masks", "make", str(paths[0]), "--json"]
        command += ["--among", str(paths[1])]
        whole = _seconds(lambda: subprocess.run(command, check=True, capture_output=True))
    selects: list[int] = []
    alone = _seconds(lambda: selects.append(sum(map(len, make_masks(wanted, among=listed)))))
    return selects[0], whole, alone


def main(tags: int = 1_000_000) -> None:
    rows = []
    for kind in ("sgtin", "consecutive"):
        small, large = measure(kind, tags // 10), measure(kind, tags)
        for size, (selects, whole, alone) in ((tags // 10, small), (tags, large)):
            rows.append([kind, f"{size:,}", f"{selects:,}", f"{whole:.2f} s", f"{alone:.2f} s"])
        ratios = (f"{more / less:.1f} x" for less, more in zip(small, large, strict=True))
        rows.append([kind, "ratio", *ratios])
    print_table(("EPCs", "listed", "Selects", "command", "make_masks"), rows, right=range(1, 5))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
