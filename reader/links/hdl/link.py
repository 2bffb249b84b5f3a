"""`hdl:`: frames go to a simulated tag's demodulator as PIE, and its modulator is decoded."""

import logging
import os
import sys
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

from reader.links.hdl.bench import TOP, compile_bench
from reader.links.hdl.design import Design
from reader.links.program.child import Child
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError, InputError, needs_extra
from wire.gen2.commands import AccessCommand, Query
from wire.gen2.line_codes.backscatter import decode_replies
from wire.gen2.line_codes.edges import without_glitches
from wire.gen2.line_codes.pie import PieTiming, encode_command
from wire.link import Reply
from wire.waveform_link import WaveformLink

DEFAULT_TIMEOUT_SECONDS = 60.0
_RESET_US, _SETTLING_US = 500, 1500  # the carrier's rise, and the wait before a command (6.3.1.2.6)
_LONGEST_DELAY_US = 20_000  # T5
_QUIET_PERIODS = 6  # longer than any pulse of a reply, and well inside T2
_GLITCH_US = 0.1
_WAIT_SLICE_MS = 20  # so that --timeout need not grow with the wait
_USUAL_CLOCK_HZ, _FAST_CLOCK_HZ = 1.92e6, 10e6


class HdlLink(WaveformLink):
    """The link to a Verilog design, which it compiles and runs under Icarus Verilog.

    The simulation is built in `folder`. With `dump`, a VCD file is there once the link is closed.
    """

    def __init__(self, design: Design, folder: Path, timeout_seconds: float, dump: bool) -> None:
        self.profile = self._round = design.profile
        self._design, self._powered = design, False
        self.runs_rolls = design.knows_roll
        library, environment = _cocotb(folder)
        _warn_of_fast_clocks(design.path.absolute(), *design.clocks_hz.items())
        command = ["vvp", "-n", "-m", library, str(compile_bench(design, folder))]
        self._child = Child(
            f"the simulation of {design.path}",
            command + ["+optc_dump"] * dump,
            timeout_seconds,
            environment=environment,
            folder=design.path.absolute().parent,  # where $readmemh looks
            side_channel=True,
        )
        try:
            self.carrier(True)
        except BaseException:
            self.close()
            raise

    def exchange(self, frame: Bits) -> Reply | None:
        """Play a frame to the design, and decode its reply. A broken reply is a collision."""
        self.heard = None
        if not self._powered:
            return None
        is_query = frame[:4].to01() == Query.CODE
        if is_query and len(frame) > 4:
            ratio = 64 / 3 if frame[4] else 8
            blf_khz = 1000 * ratio / self.profile.trcal_us
            self._round = replace(self.profile, divide_ratio=ratio, blf_khz=blf_khz)
        timing = PieTiming.of(self.profile, preamble=is_query and self._design.send_trcal)
        edges_us, _ = encode_command(frame, timing)
        edges_ns = [0, *(round(1000 * edge) for edge in edges_us)]
        gaps = " ".join(str(later - earlier) for earlier, later in pairwise(edges_ns))
        quiet_ns = round(1000 * _QUIET_PERIODS * self._round.tpri_us)
        answer = self._child.ask(f"play {round(1000 * self._patience_us(frame))} {quiet_ns} {gaps}")
        edges = without_glitches((int(word) / 1000 for word in answer.split()), _GLITCH_US)
        if not edges:
            return None
        self.heard = heard = next(decode_replies(edges), None)
        if heard and heard.bits and not heard.fault:
            return Reply(heard.bits)
        # To a receiver, a broken waveform and a collision are the same thing.
        return Reply(heard.bits if heard and heard.bits else Bits("0" * 16), collided=True)

    def carrier(self, on: bool) -> None:
        """Power the design up and take it through reset, or stop its clocks."""
        if on == self._powered:
            return
        self._powered = on
        lines = ["set reset 1", f"set demodulator {on:d}", f"set powered {on:d}"]
        if on:
            lines += [f"run {_RESET_US}000", "set reset 0", f"run {_SETTLING_US}000"]
        for line in lines:
            self._child.ask(line)

    def wait(self, milliseconds: int) -> None:
        """Run the simulation for this long."""
        while milliseconds > 0:
            step = min(milliseconds, _WAIT_SLICE_MS) if self._powered else milliseconds
            self._child.ask(f"run {step}000000")
            milliseconds -= step

    def seed(self, seed: int) -> None:
        """Do nothing, because a design's random numbers cannot be seeded from outside."""

    def close(self) -> None:
        """End the simulation."""
        self._child.close()

    def _patience_us(self, frame: Bits) -> float:
        """Return how long to listen after a frame: well past T1, so that a late reply is heard."""
        if frame[:2].all():
            with suppress(FrameError):
                if isinstance(known := decode(frame), AccessCommand) and known.DELAYED_REPLY:
                    return _LONGEST_DELAY_US
        return max(self._design.listen_us or 3 * self._round.t1_us, self._round.t4_us)


@cache  # a conformance run opens the link again for each failure
def _warn_of_fast_clocks(path: Path, *clocks_hz: tuple[str, float]) -> None:
    if (total_hz := sum(hertz for _, hertz in clocks_hz)) > _FAST_CLOCK_HZ:
        name, hertz = max(clocks_hz, key=lambda clock: clock[1])
        logging.getLogger("optc").warning(
            f"{path.name}: {name} runs at {hertz / 1e6:g} MHz, so the simulation will be slow: it "
            f"has {total_hz / _USUAL_CLOCK_HZ:.0f} times the clock edges of a tag at 1.92 MHz. "
            "If the design divides that clock, drive the slower one directly"
        )


def _cocotb(folder: Path) -> tuple[str, dict[str, str]]:
    """Return the library that vvp must load, and the environment that makes it run our driver."""
    try:
        from cocotb_tools import config
        from find_libpython import find_libpython
    except ImportError:
        raise InputError(needs_extra("cocotb", "hdl")) from None
    if not (python_library := find_libpython()):
        raise InputError("hdl: cocotb needs Python's shared library; install libpython3-dev")
    return config.lib_entry("vpi", "icarus"), {
        "GPI_USERS": f"{python_library};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "COCOTB_TOPLEVEL": TOP,
        "COCOTB_TEST_MODULES": f"{__package__}.driver",
        "COCOTB_RESULTS_FILE": str(folder / "results.xml"),
        "COCOTB_LOG_LEVEL": "WARNING",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "GPI_LOG_LEVEL": "ERROR",
    }
