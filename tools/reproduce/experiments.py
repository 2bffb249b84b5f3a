"""The three kinds of experiment that a reproduction runs.

- Scenarios 1 to 6 and Real Scenarios I to III run whole surveys, and time them from their frames.
- Scenarios 7 and 8 count the seeds that OPT-C1 tests when a seed picks a window of the EPC.
- Appendix A measures the chance that a category answers when tags are missing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from reader.estimates.bounds import lower_bound
from reader.estimates.sample_size import missing_count, success_probability
from reader.lists.tag_list import TagList
from reader.meter import TraceLine
from reader.options import SurveyOptions
from reader.protocols.opt_c import opt_c1
from reader.protocols.programmable.keys import TwinKeysError
from reader.result import SurveyResult
from tools.jobs.generate import generate
from tools.jobs.surveys import sample
from tools.reproduce.results import Measure, Point
from tools.reproduce.scenarios import Scenario, ScenarioSetting
from tools.shelf.options import Shelf
from tools.sweeps.estimates import Estimate
from wire.decode import decode
from wire.errors import OptcError
from wire.gen2.timing import PROFILES, paper_seconds
from wire.limits import EPC_BITS
from wire.sampling.opt_c import Refine
from wire.tags.hashing import Hashes

BOUND = "lower bound"
PROGRAMMABLE = ("opt-c", "opt-s", "tps", "acs")
SELECT_ONLY = ("random-select", "dts", "opt-c-impl", "select-uniform", "select-stride")

_REAL_PROFILE = "dense-m8"
_READING = ("Req_RN", "Read")
_decode = lru_cache(maxsize=256)(decode)

# A protocol, what is measured, and the seconds that it took.
_Time = tuple[str, Measure, float]


def _survey(
    tags: TagList, options: SurveyOptions, seed: int
) -> tuple[SurveyResult, list[TraceLine]]:
    trace: list[TraceLine] = []
    # The paper's protocols as written: nothing is sent again, and every sample is drawn whole.
    options = replace(options, recovery=False, basic_frames=True)
    result = sample(tags, options, seed=seed, trace=trace.append)
    if not result.complete:
        # It would look cheap for having left work undone.
        raise OptcError(f"{result.protocol} left a category unanswered; try another --seed")
    return result, trace


def _simulated_times(scenario: Scenario, tags: TagList, c: int, seed: int) -> Iterator[_Time]:
    yield BOUND, Measure.SAMPLING, paper_seconds(lower_bound(c * len(tags.categories)))
    for protocol in PROGRAMMABLE:
        # The paper leaves collection out. Cutting it short changes no bit before it.
        options = SurveyOptions(protocol=protocol, c=c, first_answer=not scenario.collects_all)
        result, trace = _survey(tags, options, seed)
        bits = result.bits
        before_collection = bits.sampling + bits.setup + bits.framing
        yield protocol, Measure.SAMPLING, result.seconds.paper_model
        yield protocol, Measure.BEFORE_COLLECTION, paper_seconds(before_collection)
        if refines := [Refine.parse(line.bits) for line in trace if line.frame == Refine.NAME]:
            yield protocol, Measure.VECTOR_F, paper_seconds(sum(len(r.vector) for r in refines))
        if scenario.collects_all:
            yield protocol, Measure.WHOLE_SURVEY, result.seconds.air


def air_seconds(trace: Sequence[TraceLine], counts: Callable[[TraceLine], bool]) -> float:
    """Add up the air time, in dense-m8, of the commands that `counts` picks and their replies."""
    exchange_us = PROFILES[_REAL_PROFILE].exchange_us
    return 1e-6 * sum(
        exchange_us(_decode(line.bits), len(after.bits) if after and after.dir == "up" else None)
        for line, after in zip_longest(trace, trace[1:])
        if line.dir == "down" and counts(line)
    )


def _real_times(scenario: Scenario, tags: TagList, c: int, seed: int) -> Iterator[_Time]:
    for protocol in SELECT_ONLY:
        options = SurveyOptions(protocol=protocol, c=c, profile=_REAL_PROFILE)
        result, trace = _survey(tags, options, seed)
        reading = air_seconds(trace, lambda line: line.frame in _READING)
        yield protocol, Measure.SELECTS, air_seconds(trace, lambda line: line.phase == "sample")
        yield protocol, Measure.INVENTORY, result.seconds.air - reading
        yield protocol, Measure.WHOLE_SURVEY, result.seconds.air


def time_points(
    scenario: Scenario,
    setting: ScenarioSetting,
    trials: int,
    random: np.random.Generator,
    *,
    real: bool,
) -> list[Point]:
    """Time every protocol at one setting. Each trial runs them all on a new random list."""
    times_of = _real_times if real else _simulated_times
    seconds: dict[tuple[str, Measure], list[float]] = defaultdict(list)
    for seed in random.integers(1 << 63, size=trials).tolist():
        tags = generate(setting.categories, setting.every_size, seed=seed)
        for protocol, measure, value in times_of(scenario, tags, setting.c, seed):
            seconds[protocol, measure].append(value)
    place = scenario.name, scenario.parameter, scenario.x(setting)
    return [
        Point(*place, protocol, measure, Estimate.of_mean(values), tuple(values))
        for (protocol, measure), values in seconds.items()
    ]


# The paper's window has "log2(n)" bits, which is no whole number. Section 4.1 rounds it up and
# uses the value as it is; section 5.2 also writes "mod n"; the proofs need n equal chances.
AS_IT_IS, MOD_N, SCALED = "window as it is", "window mod n", "window scaled to n"
HASHES: dict[str, Callable[[Hashes, int, int], Hashes]] = {
    AS_IT_IS: lambda values, n, width: values,
    MOD_N: lambda values, n, width: values % np.uint32(n),
    SCALED: lambda values, n, width: values * np.uint32(n) >> np.uint32(width),
}


def window(words: NDArray[np.uint32], start: int, width: int) -> Hashes:
    """Return `width` bits from bit `start` of every EPC.

    Row i of `words` has their i-th 32 bits.
    """
    row, skipped = divmod(start, 32)
    values: Hashes = words[row] << np.uint32(skipped)
    if skipped + width > 32:
        values |= words[row + 1] >> np.uint32(32 - skipped)
    return values >> np.uint32(32 - width)


def seeds_tested(
    words: NDArray[np.uint32], c: int, hash_name: str, starts: Sequence[int]
) -> int | None:
    """Count the windows that OPT-C1 tries until one is suitable, or return None if none is.

    The search happens inside the reader, so there are no frames to count.
    """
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
    scenario: Scenario, setting: ScenarioSetting, trials: int, random: np.random.Generator
) -> list[Point]:
    """Measure the seeds tested at one setting, for each way to read the paper's hash.

    A trial in which no window is suitable counts as having tested them all.
    """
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


def series_name(missing_rate: float) -> str:
    """Name the curve of one missing rate, as in "90% missing"."""
    return f"{missing_rate:.0%} missing"


def success_points(
    scenario: Scenario, setting: ScenarioSetting, missing_rate: float, random: np.random.Generator
) -> list[Point]:
    """Measure how many categories answer in one OPT-C survey, and give the formulas' values.

    Each category is a trial. The missing tags are each category's first serial numbers, so that a
    biased draw would show.
    """
    (n,), c, seed = setting.sizes, setting.c, int(random.integers(1 << 63))
    listed = generate(setting.categories, n, kind="consecutive", seed=seed)
    gone = missing_count(missing_rate, n)
    there = TagList.of(*(replace(each, epcs=each.epcs[gone:]) for each in listed.categories))
    options = SurveyOptions(protocol="opt-c", c=c, first_answer=True, recovery=False)
    result = sample(listed, options, seed=seed, shelf=Shelf(field=there))
    answered = tuple(int(category.answered) for category in result.categories)
    exact, simple = (success_probability(c, missing_rate, tags) for tags in (n, None))
    place = scenario.name, scenario.parameter, c, series_name(missing_rate)
    return [
        Point(*place, Measure.SUCCESS, Estimate.of_share(sum(answered), len(answered)), answered),
        Point(*place, Measure.EXACT_SUCCESS, Estimate.exact(exact)),
        Point(*place, Measure.SIMPLE_SUCCESS, Estimate.exact(simple)),
    ]
