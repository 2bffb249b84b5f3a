"""Sampling against read-all on an emulated R420: `python -m tools.benchmark.readers [LIST]`.

Every time is the reader's clock plus optc's planning, in mode 2, with 5% of the tags gone. Without
a list, a made-up store stands in for it. Further words choose scenes, as in `store.csv clean room`.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from reader.jobs.stock.dealing import deal
from tools import api
from tools.api import Answer, LinkOptions, MemoryLayout, Shelf, SurveyOptions, SurveyResult, TagList
from tools.benchmark.presence import dated
from tools.cli.terminal import heading, print_table
from tools.links.emulated_reader import LinkRadio, emulated_reader
from tools.links.in_process import in_process
from tools.shelf.stocking import make_field

SCENES = ("clean", "open", "room", "crate")
SEEDS = (1, 2, 3)
Job = Callable[..., SurveyResult | Answer]


@contextmanager
def emulated(listed: TagList, scene: str = "clean", gone: float = 0.05) -> Iterator[LinkOptions]:
    """Emulate an R420 that faces the listed tags, and yield the options that reach it.

    It runs on a virtual clock, with one antenna unless the scene has more. The share `gone` of the
    tags is missing.
    """
    clean = scene == "clean"
    field = make_field(listed, Shelf(missing=gone, scene=None if clean else scene), 1)
    model = emulated_reader(model="r420", antennas=1 if clean else None, field=field)
    with in_process(LinkRadio(field), model) as reader:
        yield LinkOptions(urls=(reader.url,), mode=2)


def seconds(result: SurveyResult | Answer) -> float:
    """Return the seconds that a job took: its survey plus its planning.

    The planning is added because the reader's virtual clock stands still while optc plans.
    """
    return result.seconds.survey + result.seconds.planning


def survey(protocol: str | None = None, c: int | None = None) -> Job:
    return partial(api.sample, options=SurveyOptions(protocol=protocol, c=c))


def rows(name: str, listed: TagList, jobs: dict[str, Job], scene: str) -> Iterator[list[str]]:
    """Time each job on an emulated reader, and yield a row that compares it with reading all tags.

    In the scene "room", an inventory first finds the best antennas for the list.
    """
    with emulated(listed, scene) as link:
        if scene == "room":
            listed = replace(listed, antennas=api.inventory(link=link).tag_list.antennas)
        whole = fmean(seconds(survey("read-all")(listed, seed=s, link=link)) for s in SEEDS)
        for label, job in jobs.items():
            results = [job(listed, seed=seed, link=link) for seed in SEEDS]
            if errors := [result.error for result in results if result.error]:
                raise AssertionError(errors[0])
            taken = fmean(map(seconds, results))
            ways = "/".join(sorted({str(result.collected_by or "") for result in results}))
            yield [name, label, *(f"{each:.2f}" for each in (whole, taken, taken / whole)), ways]


def made_up_store() -> TagList:
    """Make a list of many small products and a few large ones, as real stores have."""
    sizes = np.random.default_rng(1).lognormal(2.3, 0.8, 476).round().clip(1)
    return api.generate(476, sizes.astype(int).tolist(), kind="sgtin", seed=1)


def main(*words: str) -> None:
    paths = [word for word in words if word not in SCENES]
    store = api.read_tag_list(paths[0]) if paths else made_up_store()
    two_words = MemoryLayout(info_words=2)
    by_c = {"c = 5": survey(c=5), "c = 1": survey(c=1)}
    find = partial(api.find, options=SurveyOptions(fields="day:date"), where="day < 2027-01-01")
    quick = partial(find, options=SurveyOptions(fields="day:date", quick=True))
    thorough = partial(api.sample, options=SurveyOptions(protocol="read-all", thorough=True))
    shelves: dict[str, tuple[TagList, dict[str, Job]]] = {
        "store": (
            store.laid_out(two_words, replace(deal(store, 16, 5, 1), address=3)),
            by_c | {"panel, c = 5": survey("panel")},
        ),
        "20 x 500": (api.generate(20, 500, seed=1), {"c = 5": survey(c=5)}),
        "30 x 100": (
            dated(30, 100, 1, old=30),
            {"find 1%": find, "find --quick": quick, "thorough read-all": thorough},
        ),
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
