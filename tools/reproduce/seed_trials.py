"""Scenarios 7 and 8: how many seeds OPT-C1 tests, when a seed picks a window of the EPC.

The search happens inside the reader, so there are no frames to count.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from reader.protocols.opt_c import opt_c1
from reader.rounds.keys import TwinKeysError
from tools.reproduce.results import Measure, Point
from tools.reproduce.scenarios import Scenario, Setting
from tools.sweeps.estimates import Estimate
from wire.limits import EPC_BITS
from wire.tags.hashing import Hashes

# The paper's window has "log2(n)" bits, which is no whole number. Section 4.1 rounds it up and
# uses the value as it is; section 5.2 also writes "mod n"; the proofs need n equal chances.
AS_IT_IS, MOD_N, SCALED = "window as it is", "window mod n", "window scaled to n"
HASHES: dict[str, Callable[[Hashes, int, int], Hashes]] = {
    AS_IT_IS: lambda values, n, width: values,
    MOD_N: lambda values, n, width: values % np.uint32(n),
    SCALED: lambda values, n, width: values * np.uint32(n) >> np.uint32(width),
}


def window(words: NDArray[np.uint32], start: int, width: int) -> Hashes:
    """`width` bits from bit `start` of every EPC. Row i of `words` is the EPCs' i-th 32 bits."""
    row, skipped = divmod(start, 32)
    values: Hashes = words[row] << np.uint32(skipped)
    if skipped + width > 32:
        values |= words[row + 1] >> np.uint32(32 - skipped)
    return values >> np.uint32(32 - width)


def seeds_tested(
    words: NDArray[np.uint32], c: int, hash_name: str, starts: Sequence[int]
) -> int | None:
    """How many of `starts` are tried, with the suitable one; None if there is none."""
    n = words.shape[1]
    width = (n - 1).bit_length()

    def hash_values(seed: int) -> Hashes:
        if seed == len(starts):
            raise TwinKeysError
        return HASHES[hash_name](window(words, starts[seed], width), n, width)

    try:
        return opt_c1(hash_values, c)[0] + 1
    except TwinKeysError:
        return None


def seed_points(
    scenario: Scenario, setting: Setting, trials: int, random: np.random.Generator
) -> list[Point]:
    """A trial in which no window is suitable counts as having tested them all."""
    (n,) = setting.sizes
    window_count = EPC_BITS - (n - 1).bit_length() + 1
    outcomes: dict[str, list[int | None]] = {name: [] for name in HASHES}
    for _ in range(trials):
        words = random.integers(1 << 32, size=(EPC_BITS // 32, n), dtype=np.uint32)
        starts = random.permutation(window_count).tolist()
        for name, found in outcomes.items():
            found.append(seeds_tested(words, setting.c, name, starts))
    points = []
    for name, found in outcomes.items():
        tested = tuple(count or window_count for count in found)
        place = scenario.name, scenario.parameter, scenario.x(setting), name
        points += [
            Point(*place, Measure.MEAN_SEEDS, Estimate.of_mean(tested), tested),
            Point(*place, Measure.MOST_SEEDS, Estimate.exact(max(tested))),
            Point(*place, Measure.NO_SEED, Estimate.of_share(found.count(None), trials)),
        ]
    return points
