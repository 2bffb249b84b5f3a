"""Whether the C tag answers within T1: `python -m tools.benchmark.reply_time [LIST]`.

QEMU's Cortex-M0 logs each instruction that it executes, but keeps no time. Cycles are counted from
that log, for a core with no wait states. simavr counts the ATmega328P's cycles itself.
"""

import re
import subprocess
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
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.board.image import QEMU
from tools.board.programs import run_program
from tools.board.source import C_TAG
from tools.cli.terminal import heading, print_table
from tools.jobs.demo_store import demo_store
from wire.bits import number
from wire.framing.frame import Frame
from wire.gen2.commands import Ack, Query, QueryRep, Read, ReqRn
from wire.gen2.memory import Bank
from wire.gen2.timing import Profile, profile_named
from wire.sampling.opt_c import Collect
from wire.sampling.roll import Roll
from wire.tags.images import make_images

_ROOT = Path(__file__).parents[2]
_SOURCES = [path for path in sorted(C_TAG.glob("*.c")) if path.name != "lines.c"]
_COMPILER = (
    "arm-none-eabi-gcc",
    "-mcpu=cortex-m0",
    "-mthumb",
    "-Os",
    "-ffreestanding",
    "-nostdlib",
)
_SLOW_MULTIPLY_CYCLES = 32  # a Cortex-M0 is made with a multiplier of either 1 cycle or this many


class Run(NamedTuple):
    """Frames for one tag, from power-up."""

    epc: str
    category_id: int
    frames: Sequence[Frame]


@dataclass
class Work:
    """The cycles that one frame takes, up to the first bit of any reply.

    They are counted before the frame's first bit, after each bit, and after its end is seen.
    """

    cycles: list[int] = field(default_factory=lambda: [0])
    replies: bool = False

    def ready_us(self, frame: Frame, profile: Profile, mhz: float) -> float:
        """Return how many microseconds after the frame's last bit the tag has its reply ready.

        A bit cannot be handled before it has arrived, and the frame's end shows only when an edge
        fails to come.
        """
        ends = list(accumulate(profile.data1_us if bit else profile.tari_us for bit in frame.bits))
        now = 0.0
        for known_us, cycles in zip(
            (0, *ends, ends[-1] + profile.data1_us), self.cycles, strict=True
        ):
            now = max(now, known_us) + cycles / mhz
        return now - ends[-1]


def cycles_of(name: str, operands: str, jumped: bool, multiply_cycles: int) -> int:
    if name == "muls":
        return multiply_cycles
    if name in ("push", "pop") or name.startswith(("ldm", "stm")):
        return 1 + _register_count(operands) + 3 * (name == "pop" and "pc" in operands)
    if name.startswith(("ldr", "str")):
        return 2
    return 4 if name == "bl" else 3 if jumped else 1


def _register_count(operands: str) -> int:
    return operands.partition("{")[2].count(",") + 1


def _executed(runs: Sequence[Run], folder: Path) -> Iterator[tuple[str | None, str, str, bool]]:
    """Run the C tag under QEMU, and yield every instruction that it executes.

    Each is given as the function that it starts (or None), its name, its operands, and whether
    it jumps.
    """
    rows = (
        f"{{{{{', '.join('0x' + word for word in re.findall('....', run.epc))}}}, "
        f"{len(run.epc) // 4}, {run.category_id}, "
        + "{"
        + ", ".join(f'"{frame.bits.to01()}"' for frame in run.frames)
        + "}},"
        for run in runs
    )
    (folder / "runs.h").write_text("static const Run RUNS[] = {\n" + "\n".join(rows) + "\n};\n")
    sources = (Path(__file__).with_suffix(".c"), *_SOURCES)
    paths = ("-T", _ROOT / "tools/board/port/nrf51.ld", "-I", C_TAG, "-I", folder)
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


def on_cortex_m0(runs: Sequence[Run], folder: Path) -> tuple[list[Work], list[Work]]:
    """Return the work on each frame with the fast multiplier, and with the slow one."""
    works: dict[int, list[Work]] = {1: [], _SLOW_MULTIPLY_CYCLES: []}
    is_counting = False
    for function, name, operands, jumped in _executed(runs, folder):
        if function == "tag_receive":
            is_counting = True
        for multiply_cycles, done in works.items() if is_counting else ():
            if function == "tag_receive":
                done.append(Work())
            elif function == "next_bit":
                done[-1].cycles.append(0)
            done[-1].replies = function == "replies"
            done[-1].cycles[-1] += cycles_of(name, operands, jumped, multiply_cycles)
        if function in ("replies", "has_finished"):
            is_counting = False
    return works[1], works[_SLOW_MULTIPLY_CYCLES]


def on_avr(runs: Sequence[Run], folder: Path) -> list[Work]:
    """Return the work on each frame, with the tag compiled as the sketch is."""
    sources = (Path(__file__).with_name("reply_time_avr.c"), *_SOURCES)
    _run(folder, "avr-gcc", "-mmcu=atmega328p", "-Os", "-flto", "-I", C_TAG, "-o", "avr", *sources)
    _run(folder, "cc", "-O2", "-o", "simulator", C_TAG / "ports/simulated_uno.c", "-lsimavr")
    works, pipe = [], subprocess.PIPE
    command = [str(folder / "simulator"), str(folder / "avr"), "-"]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as chip:
        assert chip.stdin
        assert chip.stdout
        for run in runs:
            epc = bytes([len(run.epc) // 4]) + bytes.fromhex(run.epc)
            chip.stdin.write(b"T" + epc + run.category_id.to_bytes(2))
            for frame in run.frames:
                chip.stdin.write(f"F{frame.bits.to01()}\n".encode())
                chip.stdin.flush()
                counts, replied, _ = chip.stdout.readline().partition(b"R")
                works.append(Work([int(count, 16) for count in counts.split()], bool(replied)))
    return works


def singulation(epc: str) -> Run:
    """Return a run of the frames that singulate and read a tag: Query, ACK, Req_RN and Read.

    The frames carry the RN16s that this tag draws from seed 0.
    """
    tag = FirmwareLink(make_images([epc], [bytes(6)]))
    tag.seed(0)

    def rn16_after(frame: Frame) -> int:
        reply = tag.exchange(frame.bits)
        assert reply
        return number(reply.bits[:16])

    rn16 = rn16_after(Query())
    rn16_after(Ack(rn16))
    read = Read(Bank.USER, 1, 2, rn16_after(ReqRn(rn16)))
    return Run(epc, 1, (Query(), Ack(rn16), ReqRn(rn16), read))


def survey_runs(listed: TagList) -> tuple[list[Run], float]:
    """Record an OPT-S survey, and return the runs of frames to time on the C tag.

    Each Roll is timed on two tags: the one that answers it, and the first of its last entry.
    """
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
    """Return the size of the tag's code, with the division routine that it calls.

    memcpy and memset are not counted, because any firmware has them already.
    """
    link = ("-Wl,--unresolved-symbols=ignore-all", "-e", "tag_receive", "-o", "alone.elf")
    _run(folder, *_COMPILER, *link, *_SOURCES, "-lgcc")
    return int(_run(folder, "arm-none-eabi-size", "alone.elf").splitlines()[1].split()[0])


def main(arguments: Sequence[str]) -> None:
    profile = profile_named(DEFAULT_PROFILE)
    runs, air_seconds = survey_runs(read_tag_list(arguments[0]) if arguments else demo_store())
    runs += [singulation(run.epc) for run in runs[:8]]
    frames = [frame for run in runs for frame in run.frames]
    with TemporaryDirectory() as name:
        fast, slow = on_cortex_m0(runs, folder := Path(name))
        avr, code_bytes = on_avr(runs, folder), _code_bytes(folder)
    chips = {
        "AVR 16": (avr, 16),
        **{f"M0 {mhz}": (fast, mhz) for mhz in (16, 8)},
        **{f"slow M0 {mhz}": (slow, mhz) for mhz in (16, 8)},
    }
    heading(
        "The longest wait for a reply, in us, by chip and clock in MHz. "
        f"T1 ends at {profile.t1_limits_us[1]:.0f} us"
    )
    rows = []
    for kind in dict.fromkeys(frame.NAME for frame in frames):
        places = [at for at, frame in enumerate(frames) if kind == frame.NAME and avr[at].replies]
        waits = (
            max(works[at].ready_us(frames[at], profile, mhz) for at in places)
            for works, mhz in chips.values()
        )
        longest = max(len(frames[at].bits) for at in places)
        rows.append((kind, str(len(places)), str(longest), *(f"{wait:,.0f}" for wait in waits)))
    print_table(["frame", "replies", "bits", *chips], rows, right=range(1, 8))
    slowest: dict[Frame, int] = {}
    for frame, work in zip(frames, fast, strict=True):
        if isinstance(frame, Roll):
            slowest[frame] = max(slowest.get(frame, 0), sum(work.cycles))
    late_us = [cycles / 16 + profile.data1_us - profile.t1_us for cycles in slowest.values()]
    print(
        f"\nA 16 MHz Cortex-M0 that began only after a frame's end would be up to "
        f"{max(late_us) / 1000:.1f} ms late. Waiting for it after {len(late_us)} Rolls would add "
        f"{sum(late_us) / 1e6:.3f} s to the survey's {air_seconds:.2f} s."
    )
    print(f"Code for the Cortex-M0, without the lines: {code_bytes:,} bytes.")


if __name__ == "__main__":
    main(sys.argv[1:])
