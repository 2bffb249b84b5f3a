"""The cocotb test that runs inside the simulator. It obeys one line at a time, and answers each.

`set NAME 0|1` drives a pin of the bench, `run NS` lets time pass, and `play LISTEN QUIET GAP...`
sends edges and answers with the modulator's. Times are in ns.
"""

import os
from typing import Any

import cocotb
from cocotb.triggers import Timer

_GAPS_AT_ONCE = 64  # the width of the probe's `gaps_ns`


@cocotb.test()
async def serve(bench: Any) -> None:
    """Obey the lines that `HdlLink` sends, until it closes the channel."""
    lines_in, lines_out = map(int, os.environ["OPTC_CHANNEL"].split())
    await Timer(1, "ns")
    with open(lines_in) as requests, open(lines_out, "w", buffering=1) as answers:
        for request in requests:
            verb, *words = request.split()
            edges = []
            if verb == "set":
                bench[words[0]].value = int(words[1])
                await Timer(1, "ns")
            elif verb == "run":
                await Timer(int(words[0]), "ns")
            else:
                edges = await _play(bench.probe, *map(int, words))
            answers.write(" ".join(map(str, edges)) + "\n")


async def _play(probe: Any, listen_ns: int, quiet_ns: int, *gaps_ns: int) -> list[int]:
    probe.quiet_ns.value = quiet_ns
    for at in range(0, len(gaps_ns), _GAPS_AT_ONCE):
        batch = gaps_ns[at : at + _GAPS_AT_ONCE]
        probe.gaps_ns.value = sum(gap << 32 * index for index, gap in enumerate(batch))
        probe.count.value = len(batch)
        probe.listen_ns.value = listen_ns if at + len(batch) == len(gaps_ns) else 0
        probe.start.value = not probe.done.value
        await probe.done.value_change
    edges_ns = probe.edges_ns
    return [int(edges_ns[index].value) for index in range(int(probe.edges.value))]
