"""Scenarios 1 to 6 and Real Scenarios I to III: whole surveys, timed from their frames."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import zip_longest

import numpy as np

from reader.estimates.bounds import lower_bound
from reader.lists.tag_list import TagList
from reader.meter import TraceLine
from reader.options import SurveyOptions
from reader.result import SurveyResult
from tools.jobs.generate import generate
from tools.jobs.surveys import sample
from tools.reproduce.results import Measure, Point
from tools.reproduce.scenarios import Scenario, Setting
from tools.sweeps.estimates import Estimate
from wire.decode import decode
from wire.errors import OptcError
from wire.gen2.timing import PROFILES, paper_seconds
from wire.sampling.opt_c import Refine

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
    """The dense-reader M8 time of the commands that `counts` picks, with their replies."""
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
    scenario: Scenario, setting: Setting, trials: int, random: np.random.Generator, *, real: bool
) -> list[Point]:
    """Each trial makes a new list of random EPCs, and runs every protocol on it."""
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
