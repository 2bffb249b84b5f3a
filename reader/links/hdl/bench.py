"""The Verilog module that stands around a design, and its compilation.

Clocks and edges are made and timed in Verilog: a call into Python for each would cost more than
simulating the tag.
"""

import re
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

from reader.links.hdl.design import Design, Pin
from wire.errors import InputError

TOP = "optc_bench"
DUMP_FILE = "pins.vcd"
_COMPILE_SECONDS = 120
_MESSAGE_LINES = 12
# Mistakes in the TOML file that iverilog only warns of, and that would look like a faulty tag.
_MISWIRINGS = {
    r"dangling input port \d+ \((\S+)\)": "the input {} is not in pins, clocks or tied",
    r"parameter (\S+) not found": "the module has no parameter {}",
}

_BENCH = """\
`timescale 1ns / 1ps
module optc_bench;
  reg demodulator = 0, reset = 0, powered = 0;
  wire modulator;
{clocks}
  {top} {parameters} tag ({ports});
  optc_probe probe ();
  initial if ($test$plusargs("optc_dump")) begin
    $dumpfile("{dump}");
    $dumpvars(1, demodulator, modulator, reset, powered);
    $dumpvars(0, tag);
  end
endmodule

// A change of `start` flips the demodulator after each of `count` gaps. It then listens for
// `listen_ns`, and on until the modulator has rested for `quiet_ns`, and answers by `done`.
module optc_probe;
  localparam MOST_EDGES = 1 << 16;
  reg [64 * 32 - 1:0] gaps_ns;
  reg [31:0] count, listen_ns, quiet_ns, edges = 0, index;
  reg [31:0] edges_ns [0:MOST_EDGES - 1];
  reg start = 0, done = 0, listening = 0;
  time sent, latest;
  wire level = optc_bench.modulator === {active};

  always @(level) if (listening && edges < MOST_EDGES) begin
    latest = $time;
    edges_ns[edges] = latest - sent;
    edges = edges + 1;
  end

  always @(start) if (start != done) begin
    for (index = 0; index < count; index = index + 1)
      #(gaps_ns[32 * index +: 32]) optc_bench.demodulator <= !optc_bench.demodulator;
    sent = $time;
    edges = 0;
    listening = 1;
    while (edges == 0 && $time < sent + listen_ns) #(quiet_ns / 4 + 1);
    while (edges > 0 && $time < latest + quiet_ns) #(latest + quiet_ns - $time);
    listening = 0;
    done = start;
  end
endmodule
"""
# An unpowered tag has no clock, so time in the dark costs nothing to simulate.
_CLOCK = """\
  reg clock_{index} = 0;
  always @(posedge powered) while (powered) #{half_ns:.3f} clock_{index} = !clock_{index};
"""


def compile_bench(design: Design, folder: Path) -> Path:
    """Compile a design inside the test bench, and return the path of the program for vvp."""
    if not shutil.which("iverilog"):
        raise InputError("hdl: needs Icarus Verilog; on Debian or Ubuntu, apt install iverilog")
    bench, program = folder / "optc_bench.v", folder / "bench.vvp"
    bench.write_text(_source(design, folder / DUMP_FILE))
    home = design.path.absolute().parent
    includes = [f"-I{home / name}" for name in (".", *design.includes)]
    # The bench comes first, so that a source with no timescale of its own counts in ns.
    files = [bench, *(home / name for name in design.sources)]
    standard = "-g2012" if any(name.endswith(".sv") for name in design.sources) else "-g2005"
    command = ["iverilog", standard, "-Wportbind", "-s", TOP, "-o", program, *includes, *files]
    try:
        done = subprocess.run(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_COMPILE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{design.path}: iverilog took over {_COMPILE_SECONDS} s") from None
    if done.returncode:
        lines = (done.stdout + done.stderr).replace(f"{folder}/", "").splitlines()
        shown = " | ".join(map(str.strip, lines[:_MESSAGE_LINES]))
        raise InputError(f"{design.path}: iverilog cannot build the design: {shown}")
    for pattern, fault in _MISWIRINGS.items():
        if names := re.findall(rf"{TOP}\.v:.*{pattern}", done.stderr):
            raise InputError(f"{design.path}: {'; '.join(map(fault.format, names))}")
    return program


def _source(design: Design, dump: Path) -> str:
    def driven(pin: Pin, signal: str) -> dict[str, str]:
        return {pin.name: "!" * pin.inverted + signal}

    ports = {
        **driven(design.demodulator, "demodulator"),
        **(driven(design.reset, "reset") if design.reset else {}),
        design.modulator.name: "modulator",
        **{name: f"clock_{index}" for index, name in enumerate(design.clocks_hz)},
        **_literals(design.tied),
    }
    clocks = (
        _CLOCK.format(index=index, half_ns=5e8 / hertz)
        for index, hertz in enumerate(design.clocks_hz.values())
    )
    parameters = _connections(_literals(design.parameters))
    return _BENCH.format(
        top=design.top,
        parameters=parameters and f"#({parameters})",
        ports=_connections(ports),
        clocks="".join(clocks),
        active="1'b0" if design.modulator.inverted else "1'b1",
        dump=str(dump).replace("\\", "\\\\").replace('"', '\\"'),
    )


def _literals(values: Mapping[str, int]) -> dict[str, str]:
    """Write integers as Verilog literals, with a size where they would be cut to 32 bits."""
    return {
        name: str(value) if value < 1 << 31 else f"{value.bit_length()}'h{value:X}"
        for name, value in values.items()
    }


def _connections(values: Mapping[str, str]) -> str:
    return ", ".join(f".{name}({value})" for name, value in values.items())
