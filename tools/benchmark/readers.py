"""Sampling against read-all on the emulated reader: `python -m tools.benchmark.readers [LIST]`.

Every time is the reader's own clock. Without a list, a made-up store stands in for it.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

from reader.stock.dealing import deal
from tools.api import (
    LinkOptions,
    MemoryLayout,
    Status,
    SurveyOptions,
    SurveyResult,
    TagList,
    generate,
    read_tag_list,
    sample,
    write_tag_list,
)
from tools.cli.terminal import heading, print_table

SEEDS = (1, 2, 3)
_HEADER = ("shelf", "reader", "mode", "c", "read-all s", "sample s", "share", "way")
_HABITS = ("", "--round-ms 50 --request-ms 10", "--max-filters 5")


@contextmanager
def emulated(listed: TagList, habits: str) -> Iterator[str]:
    """The URL of `optc emulate`, in a process of its own, with 30% of the tags missing."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "tags.csv")
        with path.open("w") as stream:
            write_tag_list(stream, listed)
        options = ["--llrp", "0", "--missing", "0.3", *habits.split()]
        command = [sys.executable, "-m", "tools", "emulate", str(path), *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield server.stdout.readline().strip() if server.stdout else ""
            finally:
                server.terminate()


def survey(
    listed: TagList, url: str, mode: int, seed: int, protocol: str | None, c: int | None = None
) -> SurveyResult:
    link = LinkOptions(urls=(url,), mode=mode)
    result = sample(listed, SurveyOptions(protocol=protocol, c=c), seed=seed, link=link)
    if result.error:
        raise AssertionError(result.error)
    return result


def tags_with(result: SurveyResult, status: Status) -> set[str]:
    return {tag.epc for each in result.categories for tag in each.sampled if tag.status is status}


def rows(name: str, listed: TagList, habits: str, seeds: tuple[int, ...]) -> Iterator[list[str]]:
    with emulated(listed, habits) as url:
        for mode in (0, 2):
            wholes = [survey(listed, url, mode, seed, "read-all") for seed in seeds]
            whole = fmean(result.seconds.survey for result in wholes)
            there = tags_with(wholes[0], Status.ANSWERED)
            for c in (5, 1):
                results = [survey(listed, url, mode, seed, None, c) for seed in seeds]
                if any(there & tags_with(result, Status.SILENT) for result in results):
                    raise AssertionError("a tag that is there was called silent")
                taken = fmean(result.seconds.survey for result in results)
                ways = "/".join(sorted({str(result.collected_by) for result in results}))
                figures = (f"{figure:.2f}" for figure in (whole, taken, taken / whole))
                yield [name, habits or "default", str(mode), str(c), *figures, ways]


def panel_rows(name: str, listed: TagList) -> Iterator[list[str]]:
    """The floor is read-all's time, multiplied by the share of the tags that is drawn."""
    for c in (5, 1):
        panels = replace(deal(listed, 16, c, 1), address=3)
        dealt = listed.laid_out(MemoryLayout(info_words=2), panels)
        share = sum(min(c, len(each.epcs)) for each in listed.categories) / len(listed.epcs)
        with emulated(dealt, "") as url:
            for mode in (0, 2):
                whole = survey(dealt, url, mode, 1, "read-all").seconds.survey
                panel, first = (
                    fmean(survey(dealt, url, mode, s, protocol, c).seconds.survey for s in seeds)
                    for protocol, seeds in (("panel", SEEDS), ("first-come", SEEDS[:1]))
                )
                figures = (share * whole, panel, panel / share / whole, first / whole)
                yield [name, str(mode), str(c), *(f"{figure:.2f}" for figure in figures)]


def loss_row(name: str, listed: TagList, c: int, seeds: range) -> list[str]:
    with emulated(listed, "") as url:
        there = tags_with(survey(listed, url, 0, 1, "read-all"), Status.ANSWERED)
    with emulated(listed, "--loss 0.05") as url:
        whole = survey(listed, url, 2, 1, "read-all")
        results = [survey(listed, url, 2, seed, None, c) for seed in seeds]
    asked = sum(tag.epc in there for r in results for each in r.categories for tag in each.sampled)
    wrong = sum(len(there & tags_with(result, Status.SILENT)) for result in results)
    missed = len(there & tags_with(whole, Status.SILENT)) / len(there)
    share = fmean(result.seconds.survey for result in results) / whole.seconds.survey
    return [name, str(c), f"{asked:,}", f"{wrong / asked:.2%}", f"{missed:.2%}", f"{share:.2f}"]


def made_up_store() -> TagList:
    """Many small products and a few large ones, as real stores have."""
    sizes = np.random.default_rng(1).lognormal(2.3, 0.8, 476).round().clip(1)
    return generate(476, sizes.astype(int).tolist(), kind="sgtin", seed=1)


def main(path: str | None = None) -> None:
    shelves = {
        "store": read_tag_list(path) if path else made_up_store(),
        "20 x 500": generate(20, 500, seed=1),
        "500 x 4": generate(500, 4, seed=1),
        "2 x 2,000 and 200 x 4": generate(202, [2000] * 2 + [4] * 200, kind="sgtin", seed=1),
        "10 x 20": generate(10, 20, seed=1),
    }
    for habits in _HABITS:
        heading(f"Emulated reader: {habits or 'default'}")
        seeds = SEEDS[: 1 if habits else None]
        table = [
            row for name, listed in shelves.items() for row in rows(name, listed, habits, seeds)
        ]
        print_table(_HEADER, table, right=range(2, 7))
    heading("panel and first-come")
    table = [row for name in ("store", "20 x 500") for row in panel_rows(name, shelves[name])]
    header = ["shelf", "mode", "c", "floor s", "panel s", "x floor", "first-come, of read-all"]
    print_table(header, table, right=range(1, 7))
    heading("False absences at --loss 0.05, in mode 2")
    cases = (("store", 5, 1), ("store", 1, 3), ("20 x 500", 5, 10), ("10 x 20", 1, 150))
    table = [loss_row(name, shelves[name], c, range(count)) for name, c, count in cases]
    header = ["shelf", "c", "drawn and there", "called silent", "by read-all", "time, of read-all"]
    print_table(header, table, right=range(1, 6))


if __name__ == "__main__":
    main(*sys.argv[1:])
