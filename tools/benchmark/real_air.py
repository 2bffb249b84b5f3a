"""Recovery in bad air, and its cost in clean: `python -m tools.benchmark.real_air [LIST]`.

With a list, it also shows which of its categories give no answer under `--ber` and `--loss`.
"""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import fmean

from reader.lists.tag_list import TagList
from reader.result import SurveyResult
from tools.api import Shelf, SurveyOptions, generate, read_tag_list, sample
from tools.cli.terminal import heading, print_table
from tools.shelf.stocking import stock

PROTOCOLS = ("opt-c", "opt-s", "select-uniform", "select-stride")
REAL_AIR = Shelf(missing=0.2, burst=0.05, dropout=0.01, capture=0.3)
NOISY_AIR = Shelf(missing=0.2, strays=0.1, ber=0.0002, loss=0.02)


@dataclass
class AirScore:
    """Surveys against the truth. A category is `reachable` if it has a drawn tag in range.

    The true missing rate is that of the drawn tags, so the luck of the draw is left out.
    """

    first_answer: bool = False
    categories: int = 0
    reachable: int = 0
    answered: int = 0
    wrong: int = 0
    rate_errors: tuple[float, ...] = ()
    air_ratios: tuple[float, ...] = ()

    def add(self, result: SurveyResult, there: set[str], clean_seconds: float) -> None:
        asked = [t for c in result.categories for t in c.sampled if t.status != "not-asked"]
        self.categories += len(result.categories)
        self.reachable += sum(any(t.epc in there for t in c.sampled) for c in result.categories)
        self.answered += sum(category.answered for category in result.categories)
        self.wrong += sum(tag.answered and tag.info != own_value(tag.epc) for tag in asked)
        self.air_ratios += (result.seconds.air / clean_seconds,)
        if result.missing_rate:
            counted = [c.sampled[: 1 if self.first_answer else None] for c in result.categories]
            gone = [fmean(tag.epc not in there for tag in tags) for tags in counted]
            truth = fmean(gone, [category.size for category in result.categories])
            self.rate_errors += (abs(result.missing_rate.estimate - truth),)

    def cells(self) -> list[str]:
        return [
            f"{self.answered / self.categories:.2%}",
            f"{self.answered / self.reachable:.2%}",
            f"{100 * fmean(self.rate_errors):.2f}" if self.rate_errors else "-",
            str(len(self.air_ratios) - len(self.rate_errors)),
            f"{fmean(self.air_ratios):.2f}",
            f"{max(self.air_ratios):.2f}",
            str(self.wrong),
        ]


def own_value(epc: str) -> str:
    return epc[-8:]


def score(listed: TagList, options: SurveyOptions, shelf: Shelf, seeds: Iterable[int]) -> AirScore:
    """Survey the shelf once for each seed, and score the results against the truth.

    Each tag stores a value of its own, so that a value given to the wrong tag shows. Times are
    compared with a survey of the same shelf in clean air, with no recovery.
    """
    listed = TagList(listed.categories, listed.epcs, {epc: own_value(epc) for epc in listed.epcs})
    total = AirScore(options.first_answer)
    clean_shelf = Shelf(missing=shelf.missing, strays=shelf.strays)
    for seed in seeds:
        epcs = stock(listed, shelf, seed).epcs
        there = {epcs.one(at).hex().upper() for at in range(len(epcs))}
        clean = sample(listed, replace(options, recovery=False), seed=seed, shelf=clean_shelf)
        total.add(sample(listed, options, seed=seed, shelf=shelf), there, clean.seconds.air)
    return total


def _print_scores(title: str, listed: TagList, c: int, shelf: Shelf, surveys: int) -> None:
    heading(title)
    variants = {name: SurveyOptions(protocol=name, c=c) for name in PROTOCOLS}
    for name in PROTOCOLS[:2]:
        variants[f"{name} --basic-frames"] = replace(variants[name], basic_frames=True)
    for name in PROTOCOLS:
        variants[f"{name} --no-recovery"] = replace(variants[name], recovery=False)
    seeds = range(1, surveys + 1)
    rows = [[name, *score(listed, each, shelf, seeds).cells()] for name, each in variants.items()]
    header = ["protocol", "answered", "of reachable", "rate off by", "no rate", "x clean air"]
    print_table([*header, "at most", "wrong"], rows, right=range(1, 8))


def main(path: str | None = None, *, surveys: int = 5, categories: int = 150) -> None:
    listed = generate(categories, 20, seed=1)
    _print_scores("Bursts, dropouts and capture", listed, 5, REAL_AIR, surveys)
    heading("Clean air: the most that recovery adds, by the share of tags missing")
    shares, rows = (0, 0.2, 0.5, 0.9), []
    for name in PROTOCOLS:
        options = SurveyOptions(protocol=name)
        scores = (score(listed, options, Shelf(missing=share), (1, 2)) for share in shares)
        rows.append([name, *(f"{max(each.air_ratios) - 1:.1%}" for each in scores)])
    print_table(["protocol", *(f"{share:.0%}" for share in shares)], rows, right=range(1, 5))
    if path:
        _print_scores("Bit errors, losses and strays", read_tag_list(path), 6, NOISY_AIR, surveys)


if __name__ == "__main__":
    main(*sys.argv[1:2])
