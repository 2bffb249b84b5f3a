"""The sketch's size and speed on simavr's Uno: `python -m tools.benchmark.uno`.

A job's time is the emulated chip's own clock, which includes the bytes' time on the wire, plus the
processor time that optc takes on this computer. The delay of a USB adapter is not in it.
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from reader.lists.tag_list import Category, TagList
from reader.meter import TraceLine, Tracer
from tools.api import SurveyOptions, conformance, generate, open_tags, sample
from tools.benchmark.references.simulated_uno import CLOCK_HZ, simulated_uno
from tools.board.programs import run_program
from tools.board.source import DEFAULT_EPC, write_board_source
from tools.cli.terminal import print_table
from wire.gen2.commands import QueryRep

_RAM_BYTES = 2048
_QUERY_REPS = 2000


def _query_reps(url: str, trace: Tracer) -> None:
    with open_tags(link=url, record=True) as link:
        for _ in range(_QUERY_REPS):
            link.exchange(QueryRep())
        for line in link.trace:
            trace(line)


def _conformance(url: str, trace: Tracer) -> None:
    if not conformance(link=url, sampling=True, seed=1, trace=trace).passed:
        raise SystemExit("the sketch fails conformance")


def _survey(protocol: str, url: str, trace: Tracer) -> None:
    first, *others = generate(10, 20, seed=1).categories
    categories = (Category(first.name, 1, (DEFAULT_EPC, *first.epcs[1:])), *others)
    listed = TagList(categories, tuple(epc for each in categories for epc in each.epcs))
    options = SurveyOptions(protocol=protocol, c=5)
    if error := sample(listed, options, link=[url, "loopback"], seed=1, trace=trace).error:
        raise SystemExit(error)


def main() -> None:
    jobs: dict[str, Callable[[str, Tracer], None]] = {
        "QueryReps": _query_reps,
        "conformance --sampling": _conformance,
        **{f"{name} among 199": partial(_survey, name) for name in ("opt-c", "opt-s", "read-all")},
    }
    rows, untouched_bytes = [], _RAM_BYTES
    with TemporaryDirectory() as name:
        write_board_source(folder := Path(name))
        run_program(["make", "uno", "simulated-uno"], "build the sketch", folder)
        sizes = run_program(["avr-size", "uno.elf"], "measure the sketch", folder)
        for job, run in jobs.items():
            trace: list[TraceLine] = []
            with simulated_uno(folder) as uno:
                started = time.process_time()
                run(uno.url, trace.append)
                host_seconds = time.process_time() - started
            chip_seconds = uno.busy_cycles / CLOCK_HZ
            frames = sum(line.dir == "down" for line in trace)
            rate = frames / (chip_seconds + host_seconds)
            rows.append(
                (job, f"{frames:,}", f"{chip_seconds:.2f}", f"{host_seconds:.2f}", f"{rate:.0f}")
            )
            untouched_bytes = min(untouched_bytes, uno.untouched_ram_bytes)
    print_table(("job", "frames", "chip s", "host s", "frames a second"), rows, right=range(1, 5))
    code, constants, variables = map(int, sizes.splitlines()[1].split()[:3])
    print(
        f"\nFlash: {code + constants:,} bytes. Static RAM: {constants + variables:,} bytes. "
        f"RAM never touched: {untouched_bytes:,} of {_RAM_BYTES:,} bytes."
    )


if __name__ == "__main__":
    main()
