"""`optc inventory` of a large shelf on each model: `python -m tools.benchmark.stocktake [TAGS]`.

Reads are counted in the emulated radio, and seconds are the reader's, from first read to last.
"""

import io
import sys
from collections.abc import Generator

from reader.gen2.singulated import Singulated
from tools.api import LinkOptions, Shelf, generate, inventory
from tools.cli.terminal import print_table
from tools.links.emulated_reader import LinkRadio, emulated_reader
from tools.links.in_process import in_process
from tools.shelf.stocking import make_field


class _CountingRadio(LinkRadio):
    reads = 0

    def round(
        self, sel: int, session: int, target: int, population: int
    ) -> Generator[Singulated, None, None]:
        for tag in super().round(sel, session, target, population):
            self.reads += 1
            yield tag


def row(model: str, antennas: int, tags: int) -> list[str]:
    radio = _CountingRadio(make_field(generate(1, tags, kind="sgtin", seed=1), Shelf(), 1))
    reader, log = emulated_reader(model=model, antennas=antennas), io.StringIO()
    with in_process(radio, reader) as server:
        found = inventory(link=LinkOptions(urls=(server.url,), mode=2), log=log)
    seconds = float(log.getvalue().splitlines()[-1].partition(",")[0])
    share = len(found.tag_list.epcs) / tags
    return [model, str(antennas), f"{share:.2%}", f"{radio.reads / tags:.2f}", f"{seconds:.1f}"]


def main(tags: int = 10_000) -> None:
    rows = [row(model, n, tags) for n in (1, 4) for model in ("r420", "fx9600", "strict")]
    print_table(("model", "antennas", "found", "reads a tag", "seconds"), rows, right=range(1, 5))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
