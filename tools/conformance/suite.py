"""Running the checks on a few of the tags behind a link."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from reader.collection.context import Progress
from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.interrogator import Interrogator
from reader.lists.tag_list import Category, TagList
from reader.meter import Tracer
from tools.conformance.air_bench import AirBench
from tools.conformance.calibration import calibrated
from tools.conformance.cases import CaseBench
from tools.conformance.checks.basics import FIRST_ANSWER
from tools.conformance.choosing import TAGS_ANSWER, Choice, checks_for
from tools.conformance.filter_bench import FilterBench
from tools.conformance.results import CheckResult, ConformanceReport, Verdict
from tools.conformance.runner import Failure, Runner
from tools.conformance.sampling.draws import with_neighbours
from tools.conformance.stated import Stated, parse_stated, with_stated
from tools.conformance.tag_under_test import SHORTEST_EPC_BITS, TagUnderTest
from tools.jobs.surveys import Tags, as_tag_list, check_tracer
from tools.links.open_link import unwrapped
from tools.links.options import LinkLike, LinkOptions, as_link_options
from tools.links.table import kind_of, open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError, OptcError, described
from wire.link import Link

DEFAULT_TAG_COUNT = 3
_REPLAYS = 8  # a fault may hang on the tag's random number
_NOBODY = TagUnderTest("", {})

# Two neighbours and a stranger. One has enough User memory for the longest mask. Each is alone in
# its category, as the checks of OPT-S need, and their IDs take one, two and three EBV blocks.
_TAGS = {
    "3034257BF7194E4000001A84": (5, "07EB0C15"),
    "3034257BF7194E4000001A85": (200, bytes(range(0x5A, 0x7E)).hex().upper()),
    "E5C9A61D08F3B2477C5E90D3": (40_000, "A55A"),
}
BUILT_IN_TAGS = TagList(
    tuple(Category(f"built-in {number}", number, (epc,)) for epc, (number, _) in _TAGS.items()),
    tuple(_TAGS),
    {epc: info for epc, (_, info) in _TAGS.items()},
)


@dataclass(frozen=True)
class _SuiteRun:
    """The settings of one run of the suite, checked before any link is opened."""

    count: int
    seed: int
    trace: Tracer | None
    progress: Progress | None
    stated: Sequence[Stated]
    choice: Choice

    def __post_init__(self) -> None:
        check_tracer(self.trace)
        if self.count < 1:
            raise InputError(f"-c must be at least 1, not {self.count}")


def conformance(
    tags: Tags | None = None,
    *,
    count: int = DEFAULT_TAG_COUNT,
    link: LinkLike | None = None,
    shelf: Shelf | None = None,
    seed: int | None = None,
    trace: Tracer | None = None,
    progress: Progress | None = None,
    memory: Mapping[str, str] | None = None,
    only: Sequence[str] = (),
    skip: Sequence[str] = (),
    sampling: bool = False,
) -> ConformanceReport:
    """Open a link, and check how some of its tags handle Select.

    Nothing is written, locked or killed. The checks learn what a tag holds from its replies.

    Args:
        tags: The tags to put on loopback or on a MicroPython board. Default: three built-in tags.
        count: How many of the tags that answer are examined.
        link: Where the tags are. Default: loopback.
        shelf: How emulated tags differ from their list.
        seed: Makes the run repeatable. Default: a random seed, which the report gives.
        trace: Called with every frame and reply.
        progress: Called with the number of checks done, and the number in all.
        memory: What banks that cannot be read hold, as in `{"tid": "E2000001", "user": ""}`.
        only: Run only the checks whose names fit one of these glob patterns.
        skip: Leave out the checks whose names fit one of these glob patterns.
        sampling: Also check the frames of OPT-C and OPT-S.

    Returns:
        The outcome of every check. A tag's fault is a failed check, and raises nothing.

    Raises:
        InputError: An argument is wrong, or `memory` contradicts a tag's replies.
        LinkError: The link failed.
    """
    seed, shelf = resolve_seed(seed), shelf or Shelf()
    link = LinkOptions() if link is None else as_link_options(link)
    if link.session:
        raise InputError(
            "conformance needs --session 0: in other sessions a tag once heard stays silent"
        )
    job = _SuiteRun(
        count, seed, trace, progress, parse_stated(memory or {}), Choice(only, skip, sampling)
    )
    listed = (None if tags is None else as_tag_list(tags)) or shelf.field or BUILT_IN_TAGS
    if link.vcd and not link.vcd.absolute().parent.is_dir():
        raise InputError(f"--vcd {link.vcd}: there is no such folder")
    unrecorded = replace(link, vcd=None)
    with open_link(unrecorded, listed, shelf, seed) as opened:
        report, failures = _check(opened, job)
    if not kind_of(link).raw_frames:
        return report
    checks, options = list(report.checks), link
    for index, result in enumerate(checks):
        if result.verdict is Verdict.FAILED:
            fresh = open_link(options, listed, shelf, seed)
            checks[index], options = _replayed(result, failures[result.name], fresh), unrecorded
    return replace(report, checks=tuple(checks))


def check_link(
    link: Link,
    *,
    count: int = DEFAULT_TAG_COUNT,
    seed: int = 0,
    trace: Tracer | None = None,
    progress: Progress | None = None,
    memory: Mapping[str, str] | None = None,
    only: Sequence[str] = (),
    skip: Sequence[str] = (),
    sampling: bool = False,
) -> ConformanceReport:
    """Run the checks of `conformance` on a link that is already open.

    Args:
        link: The link, with its carrier on. It is left open.
        count: How many of the tags that answer are examined.
        seed: The seed to name in the report. The tags are not seeded with it.
        trace: Called with every frame and reply.
        progress: Called with the number of checks done, and the number in all.
        memory: What banks that cannot be read hold, as in `{"tid": "E2000001", "user": ""}`.
        only: Run only the checks whose names fit one of these glob patterns.
        skip: Leave out the checks whose names fit one of these glob patterns.
        sampling: Also check the frames of OPT-C and OPT-S.

    Returns:
        The outcome of every check. A tag's fault is a failed check, and raises nothing.

    Raises:
        InputError: An argument is wrong, or `memory` contradicts a tag's replies.
        LinkError: The link failed.
    """
    if not isinstance(link, Link):
        raise InputError(
            f"check_link takes an open Link, not {described(link)}; conformance(link=...) opens one"
        )
    job = _SuiteRun(
        count, seed, trace, progress, parse_stated(memory or {}), Choice(only, skip, sampling)
    )
    return _check(Gen2Interrogator(link), job)[0]


def _check(reader: Interrogator, job: _SuiteRun) -> tuple[ConformanceReport, Mapping[str, Failure]]:
    air = AirBench(unwrapped(reader.frames), job.trace) if reader.abilities.raw_frames else None
    bench: CaseBench = air or FilterBench(reader, job.seed)
    checks = checks_for(air.waveform.profile if air and air.waveform else None, job.choice)
    chosen = job.choice.among(checks)
    if not (tags := with_stated(bench.find(job.count), job.stated)):
        failure = _nobody_answers(bench)
        frames, replies = failure.transcript
        first = replace(TAGS_ANSWER, verdict=Verdict.FAILED, detail=failure.fault)
        why = f"{first.name} must pass first"
        rest = (CheckResult(c.name, c.clause, c.rule, Verdict.NOT_RUN, 0, why) for c in chosen)
        first = replace(first, frames=frames, replies=replies)
        return ConformanceReport(job.seed, (), (first, *rest)), {first.name: failure}

    def calibrate(tag: TagUnderTest) -> TagUnderTest:
        tag = calibrated(bench, tag)
        return with_neighbours(air, tag) if air and job.choice.sampling else tag

    def tick() -> None:
        if job.progress:
            job.progress(sum(check.name in runner.results for check in chosen), len(chosen))

    runner = Runner(bench, tags, checks, calibrate, tick)
    for check in chosen:
        tick()
        runner.result(check.name)
    tick()
    ran = (runner.results[check.name] for check in checks if check.name in runner.results)
    results = tuple(filter(job.choice.shows, (TAGS_ANSWER, *ran)))
    epcs = tuple(tag.epc for tag in tags)
    return ConformanceReport(job.seed, epcs, results, runner.unsteady), runner.failures


def _nobody_answers(bench: CaseBench) -> Failure:
    detail = f"no tag answered with an EPC of {SHORTEST_EPC_BITS} bits or more"
    if not bench.obstacle(_NOBODY, FIRST_ANSWER):
        bench.power_up()
        detail += "".join(f": {why}" for why in bench.run(_NOBODY, [FIRST_ANSWER]) if why)
    return Failure(_NOBODY, (FIRST_ANSWER,), detail, bench.transcript())


def _replayed(
    result: CheckResult, failure: Failure, fresh: AbstractContextManager[Interrogator]
) -> CheckResult:
    """Repeat a failure on a link that has just been opened, and return it with those frames.

    `optc send` also starts on a fresh link, so the ACKs in these frames fit the RN16s that it gets.
    """
    try:
        with fresh as reader:
            bench = AirBench(unwrapped(reader.frames))
            if any(
                isinstance(each, str) for each in bench.run(failure.tag, failure.cases * _REPLAYS)
            ):
                frames, replies = bench.transcript()
                return replace(result, frames=frames, replies=replies)
        why = "it does not recur on tags that have just powered up"
    except OptcError as error:
        why = str(error)
    logging.getLogger("optc").warning(f"{result.name}: its frames may not reproduce it: {why}")
    return result
