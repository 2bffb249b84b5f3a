"""Writing waveforms as a value change dump, which GTKWave and other logic viewers open."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from tools.files.output import replace_file
from tools.recordings.timeline import Burst, end_us
from wire.errors import InputError, needs_extra


def write_vcd(path: Path, bursts: Sequence[Burst], inputs: Iterable[Path]) -> None:
    """Write the reader's and the tag's signals, with each frame's name beside them."""
    try:
        from vcd import VCDWriter
    except ImportError:
        raise InputError(needs_extra("pyvcd", "waves")) from None

    with replace_file(path, inputs=inputs) as stream:
        writer = VCDWriter(stream, timescale="1 ns", date="", version="optc")
        idle = {"down": 1, "up": 0}
        wires = {
            "down": writer.register_var("optc", "reader", "wire", size=1, init=idle["down"]),
            "up": writer.register_var("optc", "tag", "wire", size=1, init=idle["up"]),
        }
        label = writer.register_var("optc", "frame", "string", init="-")
        for burst in bursts:
            wire, level = wires[burst.line.dir], idle[burst.line.dir]
            writer.change(
                label, _ns(burst.start_us), re.sub(r"[^\w-]", "_", burst.name, flags=re.A)
            )
            if len(burst.waveforms) > 1:
                writer.change(wire, _ns(burst.start_us), "x")
                writer.change(wire, _ns(burst.end_us), level)
            else:
                for edge_us in burst.waveforms[0].edges_us:
                    level ^= 1
                    writer.change(wire, _ns(burst.start_us + edge_us), level)
            writer.change(label, _ns(burst.end_us), "-")
        writer.close(_ns(end_us(bursts)))


def _ns(time_us: float) -> int:
    return round(1000 * time_us)
