"""Sampling against read-all on an emulated R420: `python -m tools.benchmark.readers [LIST]`.

Every time is `seconds.total` in mode 2, with 5% of the tags gone. Without a list, a made-up store
stands in for it. Further words narrow it down to some scenes, as in `store.csv clean room`.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

from reader.stock.dealing import deal
from tools import api
from tools.api import Answer, LinkOptions, MemoryLayout, SurveyOptions, SurveyResult, TagList
from tools.benchmark.presence import SCENES, dated
from tools.cli.terminal import heading, print_table

SEEDS = (1, 2, 3)
Job = Callable[..., SurveyResult | Answer]


@contextmanager
def emulated(listed: TagList, scene: str = "clean", gone: float = 0.05) -> Iterator[LinkOptions]:
    """`optc emulate`, in a process of its own."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "tags.csv")
        with path.open("w") as stream:
            api.write_tag_list(stream, listed)
        air = ["--antennas", "1"] if scene == "clean" else ["--air", scene]
        options = ["--llrp", "0", "--model", "r420", "--missing", str(gone), "--seed", "1", *air]
        command = [sys.executable, "-m", "tools", "emulate", str(path), *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                url = server.stdout.readline().strip() if server.stdout else ""
                yield LinkOptions(urls=(url,), mode=2)
            finally:
                server.terminate()


def survey(protocol: str | None = None, c: int | None = None) -> Job:
    return partial(api.sample, options=SurveyOptions(protocol=protocol, c=c))


def rows(name: str, listed: TagList, jobs: dict[str, Job], scene: str) -> Iterator[list[str]]:
    """The list has its best antennas from an inventory, where there are several."""
    with emulated(listed, scene) as link:
        if scene == "room":
            listed = replace(listed, antennas=api.inventory(link=link).tag_list.antennas)
        whole = fmean(survey("read-all")(listed, seed=s, link=link).seconds.total for s in SEEDS)
        for label, job in jobs.items():
            results = [job(listed, seed=seed, link=link) for seed in SEEDS]
            if errors := [result.error for result in results if result.error]:
                raise AssertionError(errors[0])
            taken = fmean(result.seconds.total for result in results)
            ways = "/".join(sorted({str(result.collected_by or "") for result in results}))
            yield [name, label, *(f"{each:.2f}" for each in (whole, taken, taken / whole)), ways]


def made_up_store() -> TagList:
    """Many small products and a few large ones, as real stores have."""
    sizes = np.random.default_rng(1).lognormal(2.3, 0.8, 476).round().clip(1)
    return api.generate(476, sizes.astype(int).tolist(), kind="sgtin", seed=1)


def main(*words: str) -> None:
    paths = [word for word in words if word not in SCENES]
    store = api.read_tag_list(paths[0]) if paths else made_up_store()
    two_words = MemoryLayout(info_words=2)
    by_c = {"c = 5": survey(c=5), "c = 1": survey(c=1)}
    find = partial(api.find, options=SurveyOptions(fields="day:date"), where="day < 2027-01-01")
    shelves: dict[str, tuple[TagList, dict[str, Job]]] = {
        "store": (
            store.laid_out(two_words, replace(deal(store, 16, 5, 1), address=3)),
            by_c | {"panel, c = 5": survey("panel")},
        ),
        "20 x 500": (api.generate(20, 500, seed=1), {"c = 5": survey(c=5)}),
        "30 x 100": (dated(30, 100, 1, old=30), {"find 1%": find}),
        "500 x 4": (api.generate(500, 4, seed=1), by_c),
        "10 x 20": (api.generate(10, 20, seed=1), by_c),
    }
    for scene in [each for each in SCENES if each in words] or SCENES:
        heading(f"Air: {scene}")
        table = [
            row
            for name, (listed, jobs) in shelves.items()
            for row in rows(name, listed.laid_out(two_words, listed.panels), jobs, scene)
        ]
        print_table(["shelf", "job", "read-all s", "job s", "share", "way"], table, right=(2, 3, 4))


if __name__ == "__main__":
    main(*sys.argv[1:])
