"""Three readers against one: `python -m tools.benchmark.site`.

A survey of 150 products in three zones, each with an emulated R420, is set against a survey of the
same tags in front of one such reader. Times are the readers' clocks plus optc's planning.
"""

from contextlib import ExitStack
from dataclasses import replace
from itertools import product
from statistics import fmean

from tools import api
from tools.benchmark.readers import SEEDS, emulated, seconds
from tools.cli.terminal import print_table

_ZONES = 3


def _mean_seconds(listed: api.TagList, link: api.LinkOptions, options: api.SurveyOptions) -> float:
    return fmean(seconds(api.sample(listed, options, seed=seed, link=link)) for seed in SEEDS)


def main() -> None:
    store, rows = api.generate(150, 40, kind="sgtin", seed=1), []
    store = store.laid_out(api.MemoryLayout(info_words=2), None)
    zones = [api.TagList.of(*store.categories[n::_ZONES]) for n in range(_ZONES)]
    for scene, gone, c in product(("clean", "open"), (0, 0.05), (1, 5)):
        options = api.SurveyOptions(c=c, epc_only=True)
        with emulated(store, scene, gone) as link:
            one = _mean_seconds(store, link, options)
            whole = _mean_seconds(store, link, replace(options, protocol="read-all"))
        with ExitStack() as stack:
            urls = [stack.enter_context(emulated(zone, scene, gone)).urls[0] for zone in zones]
            readers = {epc: url for url, zone in zip(urls, zones, strict=True) for epc in zone.epcs}
            site = replace(link, urls=tuple(urls))
            three = _mean_seconds(replace(store, readers=readers), site, options)
        figures = (f"{each:.2f}" for each in (whole, one, three, three / one))
        rows.append([scene, f"{gone:.0%}", str(c), *figures])
    print_table(["air", "gone", "c", "read-all s", "one reader s", "three s", "ratio"], rows)


if __name__ == "__main__":
    main()
