"""The example protocols' processor time beside opt-c's: `python -m tools.benchmark.user_protocols`.

Each is one survey from Python, with the shelf's making and without the list's.
"""

import time
from statistics import median

from tools.api import SurveyOptions, generate, sample
from tools.benchmark.references.released import ROOT
from tools.cli.terminal import heading, print_table

PROTOCOLS = {
    "opt-c": "opt-c",
    **{name: ROOT / "docs/examples" / name for name in ("polling.py", "slotted.py", "bloom.py")},
    "polling.py without waiting_for": ROOT / "tests/promise/62129c5/polling.py",
}


def main(categories: int = 100, size: int = 1000, rounds: int = 5) -> None:
    listed = generate(categories, size, seed=1)
    seconds: dict[str, list[float]] = {name: [] for name in PROTOCOLS}
    for seed in range(rounds):  # in turn, so that a change in the machine's pace hits all alike
        for name, protocol in PROTOCOLS.items():
            start = time.process_time()
            score = sample(listed, SurveyOptions(protocol=str(protocol)), seed=seed).score
            seconds[name].append(time.process_time() - start)
            if not score or score.correct != 5 * categories:
                raise AssertionError(f"{name} did not read its sample")
    heading(f"{categories:,} categories of {size:,} tags, median of {rounds}")
    ours = median(seconds["opt-c"])
    rows = [[name, f"{median(s):.2f}", f"{median(s) / ours:.1f}"] for name, s in seconds.items()]
    print_table(["protocol", "s", "x opt-c"], rows, right=(1, 2))


if __name__ == "__main__":
    main()
