"""What optc states, against the truth: `python -m tools.benchmark.presence [RUNS [WHAT ...]]`.

WHAT narrows it down to some statements, links or scenes, as in `10 rate find r420 open`. The path
of a reader's log is a scene too. Each run has a shelf and an air of its own, from its seed.
"""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from math import nan
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from tools import api
from tools.api import LinkOptions, Shelf, SurveyOptions, TagList
from tools.benchmark.references.truth import truth
from tools.cli.terminal import heading, print_table
from tools.links.emulated_reader import LinkRadio, emulated_reader
from tools.links.in_process import in_process
from tools.shelf.stocking import make_field

LINKS = ("opt-s", "loopback", "r420", "fx9600", "strict")  # the first has programmable tags
SCENES = ("clean", "open", "room", "crate")
GONE = (0, 0.05, 0.3)
_FRESH, _OLD = "20270301", "20261130"

Figures = dict[str, float]


class Case(NamedTuple):
    link: str
    scene: str
    gone: float
    seed: int

    @contextmanager
    def opened(self, stocked: TagList) -> Iterator[tuple[Shelf, LinkOptions, frozenset[str]]]:
        """Where the tags are, and those of them that are in reach."""
        scene = None if self.scene == "clean" else self.scene
        shelf = Shelf(field=stocked, missing=self.gone, scene=scene)
        there = truth(make_field(stocked, shelf, self.seed)).in_reach
        if self.link in LINKS[:2]:
            yield shelf, LinkOptions(), there
            return
        field = make_field(stocked, shelf, self.seed)
        model = emulated_reader(model=self.link, antennas=None if scene else 1, field=field)
        with in_process(LinkRadio(field), model) as reader:
            yield Shelf(), LinkOptions(urls=(reader.url,), mode=2), there

    @property
    def protocol(self) -> str:
        return "opt-s" if self.link == "opt-s" else "select-stride"


def dated(categories: int, size: int, seed: int, old: int = 0) -> TagList:
    """Every tag is fresh, but for that many."""
    bare = api.generate(categories, size, kind="sgtin", seed=seed)
    stale = bare.epcs[:: len(bare.epcs) // old] if old else ()
    return replace(bare, infos=dict.fromkeys(bare.epcs, _FRESH) | dict.fromkeys(stale, _OLD))


def rate(case: Case, *, thorough: bool = False, categories: int = 40) -> Figures:
    listed = dated(categories, 20, case.seed)
    options = SurveyOptions(protocol=case.protocol, thorough=thorough)
    with case.opened(listed) as (shelf, link, there):
        result = api.sample(listed, options, seed=case.seed, shelf=shelf, link=link)
    if not (stated := result.missing_rate):
        return {"given": 0}
    drawn = fmean(tag.epc not in there for each in result.categories for tag in each.sampled)
    return {
        "given": 1,
        "held": stated.low - 1e-9 <= 1 - len(there) / len(listed.epcs) <= stated.high + 1e-9,
        "at most": any("upper limit" in warning for warning in result.warnings),
        "width": stated.high - stated.low,
        "off the drawn": abs(stated.estimate - drawn),
        "seconds": result.seconds.survey,
    }


def question(case: Case, *, audit: bool = False, thorough: bool = False) -> Figures:
    """By turns with no match, with 1% and with 5%."""
    stocked = dated(12, 50, case.seed, (6, 30, 0)[case.seed % 3])
    listed, options = dated(12, 50, case.seed), SurveyOptions(fields="day:date", thorough=thorough)
    ask = api.audit if audit else partial(api.find, where="day < 2027-01-01")
    with case.opened(stocked) as (shelf, link, there):
        answer = ask(listed, options, seed=case.seed, shelf=shelf, link=link)
    wanted = {epc for epc in there if stocked.infos[epc] == _OLD}
    named = len(wanted & {match.epc for match in answer.matches}) / len(wanted) if wanted else 1
    return {
        "sure": answer.sure,
        "sure and wrong": answer.sure and named < 0.99,
        "named": named,
        "seconds": answer.seconds.survey,
    }


def inventory(case: Case, *, thorough: bool = False) -> Figures:
    with case.opened(dated(12, 50, case.seed)) as (shelf, link, there):
        found = api.inventory(shelf=shelf, link=link, seed=case.seed, thorough=thorough)
    left = len(there.difference(found.tag_list.epcs))
    return {
        "reached": 1 - left / len(there),
        "short, and silent on it": left > 0.005 * len(there) and not found.unheard,
        "left": left,
        "said to be left": found.unheard or 0,
    }


def watch(case: Case, *, surveys: int = 20) -> Figures:
    """Small categories are the likeliest to seem gone. What the first survey tells is no change."""
    listed = api.generate(24, [1, 2, 3, 8] * 6, seed=case.seed)
    options = SurveyOptions(protocol=case.protocol)
    with case.opened(listed) as (shelf, link, _):
        run = api.watch(
            listed, options, every=0, repeat=surveys + 1, seed=case.seed, shelf=shelf, link=link
        )
        changes = [len(each.changes) for each in run]
    return {"false changes in 100": 100 * fmean(changes[1:])}


STATEMENTS: dict[str, Callable[[Case], Figures]] = {
    "rate": rate,
    "find": question,
    "audit": partial(question, audit=True),
    "inventory": inventory,
    "watch": watch,
    "thorough-rate": partial(rate, thorough=True),
    "thorough-find": partial(question, thorough=True),
    "thorough-inventory": partial(inventory, thorough=True),
}


def means(runs: list[Figures]) -> Figures:
    names = dict.fromkeys(name for run in runs for name in run)
    return {name: fmean(run[name] for run in runs if name in run) for name in names}


def main(runs: str = "6", *words: str) -> None:
    def chosen(known: tuple[str, ...]) -> list[str]:
        return [each for each in known if each in words] or list(known)

    logging.disable()  # every connection to the strict reader warns
    logs = [word for word in words if Path(word).is_file()]
    for name in chosen(tuple(STATEMENTS)):
        scenes = logs or (["crate"] if "thorough" in name else chosen(SCENES))
        links = [
            each for each in chosen(LINKS) if each != "opt-s" or "rate" in name or name == "watch"
        ]
        rows = {}
        for scene in scenes:
            pooled = []
            for number, (link, gone) in enumerate(product(links, GONE)):
                seeds = range(1000 * number, 1000 * number + int(runs))
                cell = [STATEMENTS[name](Case(link, scene, gone, seed)) for seed in seeds]
                rows[Path(scene).stem, link, f"{gone:.0%}"] = means(cell)
                pooled += cell
            rows[Path(scene).stem, f"{len(pooled)} runs", "all"] = means(pooled)
        columns = list(means(list(rows.values())))
        heading(f"{name}: means of {runs} runs a row")
        print_table(
            ["scene", "link", "gone", *columns],
            [[*key, *(f"{row.get(c, nan):.3f}" for c in columns)] for key, row in rows.items()],
            right=range(2, 3 + len(columns)),
        )
        sys.stdout.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
