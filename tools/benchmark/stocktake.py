"""`optc inventory` of a large shelf on each model: `python -m tools.benchmark.stocktake [TAGS]`.

Reads are counted in the emulated radio, and seconds are the reader's, from start to end. The word
`growth` in place of TAGS times the emulator itself.
"""

import sys
import time
from collections.abc import Generator

from reader.drivers.gen2.singulated import Singulated
from reader.jobs.stock.stocktake import take_stock
from tools.api import LinkOptions, Shelf, generate
from tools.cli.terminal import print_table
from tools.links.emulated_reader import LinkRadio, emulated_reader
from tools.links.in_process import in_process
from tools.links.table import open_link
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
    with (
        in_process(radio, emulated_reader(model=model, antennas=antennas)) as server,
        open_link(LinkOptions(urls=(server.url,), mode=2), None, Shelf(), 0) as reader,
    ):
        start = server.reader_seconds
        found = take_stock(reader)
        seconds = server.reader_seconds - start
    share = len(found.tag_list.epcs) / tags
    return [model, str(antennas), f"{share:.2%}", f"{radio.reads / tags:.2f}", f"{seconds:.1f}"]


def growth(small: int = 20_000, large: int = 60_000) -> None:
    """Print how the processor's time grows with the shelf, for the R420 and its client together."""
    seconds = []
    for tags in (small, large):
        start = time.process_time()
        row("r420", 1, tags)
        seconds.append(time.process_time() - start)
    print(f"From {small:,} to {large:,} tags: {seconds[1] / seconds[0]:.2f} x the time")


def main(tags: int = 10_000) -> None:
    rows = [row(model, n, tags) for n in (1, 4) for model in ("r420", "fx9600", "strict")]
    print_table(("model", "antennas", "found", "reads a tag", "seconds"), rows, right=range(1, 5))


if __name__ == "__main__":
    growth() if sys.argv[1:] == ["growth"] else main(*map(int, sys.argv[1:]))
