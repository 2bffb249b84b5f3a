"""The emulator against the first release, and on many categories.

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
from tools.benchmark.released import RELEASE, ROOT, unpack_release
from tools.cli.terminal import heading

# It uses only what the release has. Each line of input asks for one more survey.
_WORKER = """
import sys, time
from tools.api import SurveyOptions, generate, sample
listed = generate(30, int(sys.argv[1]), seed=1)
for _ in sys.stdin:
    start = time.process_time()
    bits = sample(listed, SurveyOptions(protocol="read-all"), seed=1).bits
    print(time.process_time() - start, bits.downlink, bits.uplink, flush=True)
"""


def read_all_seconds(trees: list[Path], size: int, turns: int) -> list[list[float]]:
    """Each tree's times for 30 categories of this size."""
    seconds: list[list[float]] = [[] for _ in trees]
    counts = set()
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _WORKER, str(size)],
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
            for worker, times in zip(workers, seconds, strict=True):
                assert worker.stdin
                assert worker.stdout
                worker.stdin.write(b"\n")
                taken, *bits = worker.stdout.readline().split()
                times.append(float(taken))
                counts.add(tuple(bits))
    if len(counts) != 1:
        raise AssertionError("the surveys did not send the same bits")
    return seconds


def growth(protocol: str, categories: int) -> tuple[float, float]:
    """Seconds for this many categories of 4 tags, and for ten times as many."""

    def seconds(count: int) -> float:
        listed, start = generate(count, 4, seed=1), time.process_time()
        if not sample(listed, SurveyOptions(protocol=protocol), seed=1).complete:
            raise AssertionError("a category gave no answer")
        return time.process_time() - start

    before, large, after = seconds(categories), seconds(10 * categories), seconds(categories)
    return (before + after) / 2, large


def main(size: int = 100, turns: int = 9, categories: int = 5000) -> None:
    heading(f"A read-all survey of {30 * size:,} tags")
    with TemporaryDirectory() as folder:
        if unpack_release(Path(folder)):
            then, now = read_all_seconds([Path(folder), ROOT], size, turns)
            print(f"  {sum(then) / sum(now):.2f} x as fast as {RELEASE}, over {turns} turns each")
            print(f"  {min(then) / min(now):.2f} x at their best: {min(now):.2f} s")
        else:
            print(f"  skipped: {RELEASE} must be taken from git")
    heading(f"From {categories:,} to {10 * categories:,} categories of 4 tags")
    for protocol in ("opt-c", "select-stride"):
        small, large = growth(protocol, categories)
        print(f"  {protocol}: {large / small:.1f} x the time ({large:.1f} s)")


if __name__ == "__main__":
    main()
