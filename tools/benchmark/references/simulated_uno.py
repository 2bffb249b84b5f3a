"""Running a program on simavr's ATmega328P, through the simulator that comes with the C tag."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from wire.errors import LinkError

CLOCK_HZ = 16_000_000
_PARTING_WORDS = re.compile(r"(\d+) cycles spent on lines; (\d+) bytes of RAM never touched")


@dataclass
class SimulatedUno:
    """Holds the address of a simulated Arduino Uno, and what was measured on it.

    `url` is the value for `--link`. The two measurements are filled in when the run ends.
    """

    url: str
    busy_cycles: int = 0
    untouched_ram_bytes: int = 0


@contextmanager
def simulated_uno(folder: Path) -> Iterator[SimulatedUno]:
    """Run the sketch on a simulated Uno until the block ends, and yield its `SimulatedUno`.

    `make uno simulated-uno` must already have been run in `folder`.
    """
    command = [folder / "simulated-uno", folder / "uno.elf"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            assert process.stdout
            # simavr may first say what it has loaded.
            urls = (line.strip() for line in process.stdout if line.startswith("line:"))
            uno = SimulatedUno(next(urls, ""))
            if uno.url:
                yield uno
        finally:
            process.terminate()
            last_words = process.communicate()[1]
    if process.returncode or not (measured := _PARTING_WORDS.search(last_words)):
        raise LinkError(f"the simulated Uno failed: {last_words.strip()}")
    uno.busy_cycles, uno.untouched_ram_bytes = map(int, measured.groups())
