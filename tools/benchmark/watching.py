"""Memory and false alarms in a long watch, and a large report.

Run it as `python -m tools.benchmark.watching [SURVEYS]`.
"""

import gc
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tools.api import Shelf, SurveyOptions, generate, report, sample, watch
from tools.benchmark.readers import emulated
from tools.cli.terminal import print_table


def long_watch(name: str, surveys: int, **place: Any) -> list[str]:
    """Watch a shelf for many surveys, and return a table row that shows whether memory grows.

    The cells are the name, the number of surveys, the growth in blocks over the second half (as a
    ratio and as a count), the changes reported, and the size of the report. Blocks are Python's own
    allocations, so even one object kept per survey would show.
    """
    blocks, changes = [], Counter[str]()
    with TemporaryDirectory() as folder:
        log = Path(folder, "log")
        steps = watch(_SHELF, every=0, log=log, repeat=surveys, seed=1, **place)
        for number, step in enumerate(steps, start=1):
            changes.update(change.kind for change in step.changes)
            if number in (surveys // 2, surveys):
                gc.collect()
                blocks.append(sys.getallocatedblocks())
        page = report(log)
    half, whole = blocks
    alarms = ", ".join(f"{count} {kind}" for kind, count in changes.items()) or "none"
    return [name, f"{surveys:,}", f"{whole / half:.4f}", f"{whole - half:+}", alarms, _kb(page)]


def large_report() -> list[list[str]]:
    rows, first = [], 0.0
    for categories in (500, 5000):
        result = sample(generate(categories, 3, seed=1), SurveyOptions(protocol="opt-s"), seed=1)
        start = time.process_time()
        page = report(result, fields="a:u16,b:i16*0.1")
        seconds = time.process_time() - start
        first = first or seconds
        rows.append([f"{categories:,}", f"{seconds / first:.1f}", _kb(page)])
    return rows


def _kb(page: str) -> str:
    return f"{len(page) / 1000:,.0f} kB"


_SHELF = generate(4, [100, 40, 20, 10], kind="sgtin", seed=1)


def main(surveys: int = 10_000) -> None:
    rows = [long_watch("loopback", surveys, shelf=Shelf(missing=0.3))]
    with emulated(_SHELF, gone=0.3) as link:
        rows.append(long_watch("LLRP", surveys // 20, link=link))
    header = ("link", "surveys", "memory, end over half-way", "blocks", "false alarms", "report")
    print_table(header, rows, right=(1, 2, 3))
    print_table(("categories", "time to write, relative", "page"), large_report(), right=(0, 1, 2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
