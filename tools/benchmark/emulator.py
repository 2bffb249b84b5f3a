"""The emulator and the planner against earlier releases, and on many categories.

Run `python -m tools.benchmark.emulator`. Times are processor time, and the sides take turns.
"""

import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.api import SurveyOptions, generate, sample
from tools.benchmark.references.released import ROOT, unpack_release
from tools.cli.terminal import heading

# Each line of input asks for one more turn. A job uses only what its release has.
_WORKER = """
import sys, time
from tools.api import *
listed = {listed}
for _ in sys.stdin:
    start = time.process_time()
    bits = {bits}
    print(time.process_time() - start, bits, flush=True)
"""
_SURVEY_BITS = (
    '(b := sample(listed, SurveyOptions(protocol="read-all"), seed=1).bits).downlink + b.uplink'
)
_PLAN_BITS = """sum(
    len(select.bits)
    for category in plan(listed, SurveyOptions(max_filters=2), seed=1).categories
    for each in category.passes
    for select in each.selects
)"""


def _take_turns(trees: list[Path], worker: str, turns: int) -> tuple[list[list[float]], int]:
    """Time the script `worker` in each source tree by turns.

    Return a list of seconds for each tree, and the number of bits, on which all must agree.
    """
    seconds: list[list[float]] = [[] for _ in trees]
    counts = set()
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", worker],
                    cwd=tree,
                    env=os.environ | {"PYTHONPATH": str(tree)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    bufsize=0,
                )
            )
            for tree in trees
        ]
        for _ in range(turns):
            for process, times in zip(workers, seconds, strict=True):
                assert process.stdin
                assert process.stdout
                process.stdin.write(b"\n")
                taken, bits = process.stdout.readline().split()
                times.append(float(taken))
                counts.add(int(bits))
    if len(counts) != 1:
        raise AssertionError("the releases did not count the same bits")
    return seconds, counts.pop()


def _against(release: str, listed: str, bits: str, turns: int) -> None:
    with TemporaryDirectory() as folder:
        if not unpack_release(Path(folder), release):
            print(f"  skipped: {release} must be taken from git")
            return
        worker = _WORKER.format(listed=listed, bits=bits)
        (then, now), counted = _take_turns([Path(folder), ROOT], worker, turns)
    print(f"  {sum(then) / sum(now):.2f} x as fast as {release}, over {turns} turns each")
    print(f"  {min(then) / min(now):.2f} x at their best: {min(now):.2f} s, for {counted:,} bits")


def growth(protocol: str, categories: int) -> tuple[float, float]:
    """Time a small survey and a large one, and return the processor seconds of each.

    The small one has this many categories of 4 tags, and the large one has ten times as many.
    """

    def seconds(count: int) -> float:
        listed, start = generate(count, 4, seed=1), time.process_time()
        if not sample(listed, SurveyOptions(protocol=protocol), seed=1).complete:
            raise AssertionError("a category gave no answer")
        return time.process_time() - start

    before, large, after = seconds(categories), seconds(10 * categories), seconds(categories)
    return (before + after) / 2, large


def main(size: int = 100, turns: int = 9, categories: int = 5000) -> None:
    heading(f"A read-all survey of {30 * size:,} tags")
    _against("cc08c50", f"generate(30, {size}, seed=1)", _SURVEY_BITS, turns)
    heading(f"Compiling masks for two filters, on {5 * size:,} products of 14 tags")
    products = f"generate({5 * size}, 14, kind='sgtin', seed=1)"
    _against("62129c5", products, _PLAN_BITS, (turns + 2) // 3)
    heading(f"From {categories:,} to {10 * categories:,} categories of 4 tags")
    for protocol in ("opt-c", "select-stride"):
        small, large = growth(protocol, categories)
        print(f"  {protocol}: {large / small:.1f} x the time ({large:.1f} s)")


if __name__ == "__main__":
    main()
