"""What optc states, against the truth: `python -m tools.benchmark.presence [RUNS [WHAT ...]]`.

WHAT narrows it down to statements, links, regions or airs, as in `10 rate find r420 etsi open`.
The word `lossy` adds lost frames. Each run has a shelf and an air of its own, from its seed, and
readers run on a virtual clock, so the figures are the same on every machine.
"""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from math import nan
from statistics import fmean
from typing import NamedTuple

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.interrogator import Interrogator
from reader.jobs.questions.asking import ask
from reader.jobs.questions.auditing import Audit
from reader.jobs.questions.finding import Find
from reader.jobs.stock.stocktake import take_stock
from reader.jobs.surveys.survey import run_survey
from reader.jobs.watching.changes import Tracker
from reader.jobs.watching.snapshot import Snapshot
from tag_emulator.field.field import Field
from tag_emulator.llrp.models import REGIONS
from tools import api
from tools.api import LinkOptions, Shelf, SurveyOptions, TagList
from tools.benchmark.references.airs import AIRS, scene_of
from tools.benchmark.references.truth import truth
from tools.cli.terminal import heading, print_table
from tools.links.emulated_reader import LinkRadio, emulated_reader
from tools.links.in_process import in_process
from tools.links.table import open_link
from tools.shelf.stocking import stock

# The first is loopback with programmable tags, and the second with ordinary ones.
LINKS = ("opt-s", "loopback", "plain", "r420", "fx9600", "strict")
GONE = (0, 0.05, 0.3)
_LOSSES = ({"loss": 0.01}, {"loss": 0.05, "ber": 0.0002}, {"burst": 0.03})
_FRESH, _OLD = "20270301", "20261130"

Figures = dict[str, float]


class Case(NamedTuple):
    """Describes one run of the benchmark: its link, its air, its region and its seed.

    The seed also decides how many tags are gone, and how frames get lost if `lossy` is set.
    """

    link: str
    air: str
    region: str = "fcc"
    seed: int = 0
    lossy: bool = False

    @contextmanager
    def opened(self, stocked: TagList) -> Iterator[tuple[Interrogator, frozenset[str]]]:
        """Emulate a shelf of these tags, and yield its interrogator and the EPCs in reach."""
        scene = scene_of(self.air, stocked, 50 if self.region == "fcc" else 4, self.seed)
        there = stock(stocked, Shelf(missing=GONE[self.seed % 3]), self.seed)
        field = Field(
            there, self.seed, scene=scene, **_LOSSES[self.seed // 3 % 3] if self.lossy else {}
        )
        if self.link in LINKS[:2]:
            yield Gen2Interrogator(field), truth(field).in_reach
            return
        model = emulated_reader(model=self.link, field=field, region=self.region)
        mode = None if self.link == "plain" else 2
        with (
            in_process(LinkRadio(field), model) as served,
            open_link(LinkOptions(urls=(served.url,), mode=mode), None, Shelf(), 0) as reader,
        ):
            yield reader, truth(field).in_reach

    @property
    def protocol(self) -> str:
        return "opt-s" if self.link == "opt-s" else "select-stride"


def dated(categories: int, size: int, seed: int, old: int = 0) -> TagList:
    """Make a list of SGTIN tags that each store a fresh date, except about `old` stale ones."""
    bare = api.generate(categories, size, kind="sgtin", seed=seed)
    stale = bare.epcs[:: len(bare.epcs) // old] if old else ()
    return replace(bare, infos=dict.fromkeys(bare.epcs, _FRESH) | dict.fromkeys(stale, _OLD))


def rate(case: Case, *, thorough: bool = False, categories: int = 40) -> Figures:
    listed = dated(categories, 20, case.seed)
    options = SurveyOptions(protocol=case.protocol, thorough=thorough)
    with case.opened(listed) as (reader, there):
        result = run_survey(listed, reader, options, case.seed)
    if not (stated := result.missing_rate):
        return {"given": 0}
    drawn = fmean(tag.epc not in there for each in result.categories for tag in each.sampled)
    return {
        "given": 1,
        "held": stated.low - 1e-9 <= 1 - len(there) / len(listed.epcs) <= stated.high + 1e-9,
        "at most": stated.only_a_limit,
        "width": stated.high - stated.low,
        "off the drawn": abs(stated.estimate - drawn),
        "seconds": result.seconds.survey,
    }


def question(
    case: Case, *, audit: bool = False, quick: bool = False, thorough: bool = False
) -> Figures:
    """Run one `find` or `audit`, and return how sure, complete and quick it was.

    The case's seed decides whether 2% of the tags match, 10% or none.
    """
    stocked = dated(10, 30, case.seed, (6, 30, 6, 0)[case.seed % 4])
    listed = dated(10, 30, case.seed)
    options = SurveyOptions(fields="day:date", quick=quick, thorough=thorough)
    asked = Audit(listed, options, None) if audit else Find(listed, options, ["day < 2027-01-01"])
    with case.opened(stocked) as (reader, there):
        answer = ask(asked, listed, reader, options, case.seed)
    wanted = {epc for epc in there if stocked.infos[epc] == _OLD}
    named = len(wanted & {match.epc for match in answer.matches}) / len(wanted) if wanted else 1
    return {
        "sure": answer.sure,
        "sure and wrong": answer.sure and named < 1,
        "named": named,
        "seconds": answer.seconds.survey,
    }


def inventory(
    case: Case, *, tags: int = 300, quick: bool = False, thorough: bool = False
) -> Figures:
    with case.opened(dated(10, tags // 10, case.seed)) as (reader, there):
        found = take_stock(reader, quick=quick, thorough=thorough)
    left = len(there.difference(found.tag_list.epcs))
    return {
        "sure": found.unheard == 0,
        "sure and wrong": found.unheard == 0 and left > 0,
        "named": 1 - left / len(there),
        "left": left,
        "said to be left": found.unheard or 0,
    }


def watch(case: Case, *, surveys: int = 10) -> Figures:
    """Survey an unchanging shelf repeatedly, and return the false changes per 100 surveys.

    The categories are small, because those are the likeliest to seem gone. One extra survey comes
    first, and what it reports is not counted.
    """
    listed = api.generate(24, [1, 2, 3, 8] * 6, seed=case.seed)
    options = SurveyOptions(protocol=case.protocol, retries=2)
    tracker, owners, changes = Tracker(), listed.category_by_epc(), []

    def insist(epc: str, answered: bool) -> bool:
        return tracker.rests_on(owners[epc].name, epc, answered=answered)

    with case.opened(listed) as (reader, _):
        for number in range(surveys + 1):
            result = run_survey(listed, reader, options, case.seed, survey=number, insist=insist)
            changes.append(len(tracker.update(Snapshot.of(result.to_json()))))
    return {"false changes in 100": 100 * fmean(changes[1:])}


STATEMENTS: dict[str, Callable[[Case], Figures]] = {
    "rate": rate,
    "find": question,
    "audit": partial(question, audit=True),
    "inventory": inventory,
    "watch": watch,
    "thorough-rate": partial(rate, thorough=True),
    "quick-find": partial(question, quick=True),
    "quick-inventory": partial(inventory, quick=True),
}


def means(runs: list[Figures]) -> Figures:
    names = dict.fromkeys(name for run in runs for name in run)
    return {name: fmean(run[name] for run in runs if name in run) for name in names}


def main(runs: str = "3", *words: str) -> None:
    def chosen(known: tuple[str, ...]) -> list[str]:
        return [each for each in known if each in words] or list(known)

    logging.disable()  # every connection to the strict reader warns
    for name in chosen(tuple(STATEMENTS)):
        results: dict[Case, Figures] = {}
        for number, (link, air, region) in enumerate(product(LINKS, AIRS, REGIONS)):
            unfit = link == "opt-s" and "rate" not in name and name != "watch"
            unfit |= link in LINKS[:2] and region == "etsi-auto"
            wanted = link in chosen(LINKS) and air in chosen(AIRS) and region in chosen(REGIONS)
            for seed in range(1001 * number, 1001 * number + int(runs) * (wanted and not unfit)):
                case = Case(link, air, region, seed, "lossy" in words)
                results[case] = STATEMENTS[name](case)
        heading(f"{name}: means over the runs")
        _print_means(results)
        sys.stdout.flush()


def _print_means(results: dict[Case, Figures]) -> None:
    """Print a table of the runs' mean figures.

    It has a row for each air and region, then for each link and region, and one for all the runs.
    """
    rows: dict[tuple[str, str], list[Figures]] = {}
    for part in ("air", "link"):
        for case, figures in results.items():
            rows.setdefault((getattr(case, part), case.region), []).append(figures)
    rows["all", ""] = list(results.values())
    columns = list(means(rows["all", ""]))
    print_table(
        ["where", "region", "runs", *columns],
        [
            [*key, str(len(runs)), *(f"{means(runs).get(c, nan):.3f}" for c in columns)]
            for key, runs in rows.items()
        ],
        right=range(2, 3 + len(columns)),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
