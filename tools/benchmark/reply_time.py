"""Whether sampling.c answers within T1: `python -m tools.benchmark.reply_time [LIST]`.

QEMU's Cortex-M0 logs each instruction that it executes, but keeps no time. Cycles are counted from
that log, for a core with no wait states and a single-cycle multiplier.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from reader.lists.tag_list import TagList
from reader.meter import TraceLine
from reader.options import DEFAULT_PROFILE
from tools.api import SurveyOptions, read_tag_list, sample
from tools.board.image import QEMU
from tools.board.programs import run_program
from tools.cli.terminal import heading, print_table
from tools.jobs.demo_store import demo_store
from wire.framing.frame import Frame
from wire.gen2.commands import QueryRep
from wire.gen2.timing import Profile, profile_named
from wire.sampling.opt_c import Collect
from wire.sampling.roll import Roll

_ROOT = Path(__file__).parents[2]
_SOURCE = _ROOT / "docs/examples/sampling.c"
_COMPILER = (
    "arm-none-eabi-gcc",
    "-mcpu=cortex-m0",
    "-mthumb",
    "-Os",
    "-ffreestanding",
    "-nostdlib",
)
_CLOCKS_MHZ = (16, 8, 4)


class Run(NamedTuple):
    """Frames for one tag, from power-up."""

    epc: str
    category_id: int
    frames: Sequence[Frame]


@dataclass
class Work:
    """On one frame: before its first bit, after each bit, and after it is known to have ended."""

    instructions: list[int] = field(default_factory=lambda: [0])
    cycles: list[int] = field(default_factory=lambda: [0])
    stack_bytes: int = 0
    replies: bool = False

    def ready_us(self, frame: Frame, profile: Profile, mhz: float) -> float:
        """After the last bit. Each bit waits its turn, and the end shows by a missing edge."""
        ends = list(accumulate(profile.data1_us if bit else profile.tari_us for bit in frame.bits))
        now = 0.0
        for known_us, cycles in zip(
            (0, *ends, ends[-1] + profile.data1_us), self.cycles, strict=True
        ):
            now = max(now, known_us) + cycles / mhz
        return now - ends[-1]


def cycles_of(name: str, operands: str, jumped: bool) -> int:
    if name in ("push", "pop") or name.startswith(("ldm", "stm")):
        return 1 + _register_count(operands) + 3 * (name == "pop" and "pc" in operands)
    if name.startswith(("ldr", "str")):
        return 2
    return 4 if name == "bl" else 3 if jumped else 1


def _register_count(operands: str) -> int:
    return operands.partition("{")[2].count(",") + 1


def _stack_change(name: str, operands: str) -> int:
    if name in ("push", "pop"):
        return 4 * _register_count(operands) * (1 if name == "push" else -1)
    moved = re.match(r"sp, #(\d+)", operands)
    return int(moved[1]) * (1 if name == "sub" else -1) if moved else 0


def _executed(runs: Sequence[Run], folder: Path) -> Iterator[tuple[str | None, str, str, bool]]:
    """For each instruction: the function that it starts, its name and operands, and if it jumps."""
    rows = (
        f"{{{{{', '.join('0x' + word for word in re.findall('....', run.epc))}}}, "
        f"{len(run.epc) // 4}, {run.category_id}, "
        + "{"
        + ", ".join(f'"{frame.bits.to01()}"' for frame in run.frames)
        + "}},"
        for run in runs
    )
    (folder / "runs.h").write_text("static const Run RUNS[] = {\n" + "\n".join(rows) + "\n};\n")
    sources = (Path(__file__).with_suffix(".c"), _SOURCE)
    paths = ("-T", _ROOT / "tools/board/port/nrf51.ld", "-I", _SOURCE.parent, "-I", folder)
    _run(folder, *_COMPILER, *paths, "-o", "tag.elf", *sources, "-lgcc")
    machine = ("-M", "microbit", "-display", "none", "-no-reboot", "-kernel", "tag.elf")
    # The option was renamed in QEMU 8.1.
    is_old = "-singlestep" in _run(folder, QEMU, "-help")
    stepping = ("-singlestep",) if is_old else ("-accel", "tcg,one-insn-per-tb=on")
    _run(folder, QEMU, *machine, *stepping, "-d", "exec,nochain", "-D", "log")
    listing = _run(folder, "arm-none-eabi-objdump", "-d", "tag.elf")
    starts = {
        int(at, 16): name for at, name in re.findall(r"^(\w+) <(.+)>:", listing, re.MULTILINE)
    }
    lines = re.findall(r"^ *(\w+):\t([\w ]+?) *\t([a-z]+)\S*\t?(.*)", listing, re.MULTILINE)
    code = {int(at, 16): (len(raw.split()) * 2, name, rest) for at, raw, name, rest in lines}
    with (folder / "log").open() as log:
        addresses = (int(line.split("/")[1], 16) for line in log if line.startswith("Trace"))
        for address, following in pairwise(addresses):
            size, name, operands = code[address]
            yield starts.get(address), name, operands, following != address + size


def _run(folder: Path, *command: str | Path) -> str:
    return run_program(list(map(str, command)), f"run {command[0]}", folder)


def measure(runs: Sequence[Run], folder: Path) -> list[tuple[Frame, Work]]:
    works: list[Work] = []
    work, depth = None, 0
    for function, name, operands, jumped in _executed(runs, folder):
        if function == "sampling_receive":
            work, depth = Work(), 0
        elif work and function in ("replies", "keeps_silent"):
            work.replies = function == "replies"
            works.append(work)
            work = None
        elif work and function == "next_bit":
            work.instructions.append(0)
            work.cycles.append(0)
        if work:
            work.instructions[-1] += 1
            work.cycles[-1] += cycles_of(name, operands, jumped)
            depth += _stack_change(name, operands)
            work.stack_bytes = max(work.stack_bytes, depth)
    return list(zip((frame for run in runs for frame in run.frames), works, strict=True))


def survey_runs(listed: TagList) -> tuple[list[Run], float]:
    """For each Roll of a survey: the tag that answers it, and its last entry's first tag."""
    trace: list[TraceLine] = []
    result = sample(listed, SurveyOptions(protocol="opt-s"), seed=1, trace=trace.append)
    drawn = {
        category.id: [tag.epc for tag in found.sampled]
        for category, found in zip(listed.categories, result.categories, strict=True)
    }
    runs = []
    for roll in (Roll.parse(line.bits) for line in trace if line.frame == Roll.NAME):
        first, last = roll.entries[0].category_id, roll.entries[-1].category_id
        runs += [Run(epc, first, (roll, QueryRep())) for epc in drawn[first][:2]]
        runs.append(Run(drawn[last][0], last, (roll, Collect(last))))
    return runs, result.seconds.air


def _code_bytes(folder: Path) -> int:
    """With the division that it calls, but not memcpy and memset, which any firmware has."""
    link = ("-Wl,--unresolved-symbols=ignore-all", "-e", "sampling_receive", "-o", "alone.elf")
    _run(folder, *_COMPILER, *link, _SOURCE, "-lgcc")
    return int(_run(folder, "arm-none-eabi-size", "alone.elf").splitlines()[1].split()[0])


def main(arguments: Sequence[str]) -> None:
    profile = profile_named(DEFAULT_PROFILE)
    runs, air_seconds = survey_runs(read_tag_list(arguments[0]) if arguments else demo_store())
    with TemporaryDirectory() as folder:
        measured, code_bytes = measure(runs, Path(folder)), _code_bytes(Path(folder))
    heading(f"The most for any frame of a kind. T1 ends at {profile.t1_limits_us[1]:.0f} us")
    rows = []
    for name in (Roll.NAME, Collect.NAME, QueryRep.NAME):
        kind = [(frame, work) for frame, work in measured if name == frame.NAME]
        counts = [
            (
                len(frame.bits),
                sum(work.instructions),
                sum(work.cycles),
                sum(work.instructions[-2:]),
                sum(work.cycles[-2:]),
                *(work.ready_us(frame, profile, mhz) for mhz in _CLOCKS_MHZ),
            )
            for frame, work in kind
        ]
        answered = f"{sum(work.replies for _, work in kind)} of {len(kind)}"
        rows.append(
            (name, answered, *(f"{max(column):,.0f}" for column in zip(*counts, strict=True)))
        )
    header = ["frame", "answered", "bits", "instructions", "cycles", "after the last bit", "cycles"]
    print_table([*header, *(f"us at {mhz} MHz" for mhz in _CLOCKS_MHZ)], rows, right=range(1, 10))
    slowest: dict[Frame, int] = {}
    for frame, work in measured:
        if isinstance(frame, Roll):
            slowest[frame] = max(slowest.get(frame, 0), sum(work.cycles))
    late_us = [
        cycles / _CLOCKS_MHZ[0] + profile.data1_us - profile.t1_us for cycles in slowest.values()
    ]
    print(
        f"\nA {_CLOCKS_MHZ[0]} MHz tag that began only after a frame's end would be up to "
        f"{max(late_us) / 1000:.1f} ms late. Waiting for it after {len(late_us)} Rolls would add "
        f"{sum(late_us) / 1e6:.3f} s to the survey's {air_seconds:.2f} s."
    )
    print(f"Code: {code_bytes:,} bytes. Stack: {max(w.stack_bytes for _, w in measured)} bytes.")


if __name__ == "__main__":
    main(sys.argv[1:])
