"""Running the checks on a few of the tags behind a link."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

from reader.gen2.interrogator import Gen2Interrogator
from reader.interrogator.contract import Interrogator
from reader.lists.tag_list import Category, TagList
from reader.meter import Tracer
from reader.surveys.survey import Progress
from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Bench, Case, Check
from tools.conformance.checks import actions, basics, ignored, masks, states, truncation, waveform
from tools.conformance.examiner import Examiner
from tools.conformance.filter_bench import FilterBench
from tools.conformance.results import CheckResult, ConformanceReport, Verdict
from tools.conformance.stated import Stated, parse_stated, with_stated
from tools.conformance.subject import SHORTEST_EPC_BITS, Subject
from tools.links.options import LinkOptions
from tools.links.table import kind_of, open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError, OptcError
from wire.link import Link

_BASICS = tuple(check.name for check in basics.CHECKS)
# Truncation comes last: a tag that never stops truncating would fail whatever followed.
CHECKS = (
    *basics.CHECKS,
    *(
        replace(check, after=(*_BASICS, *check.after))
        for topic in (actions, masks, ignored, states, truncation)
        for check in topic.CHECKS
    ),
)
DEFAULT_TAG_COUNT = 3
_REPLAYS = 8  # a fault may hang on the tag's random number
_NOBODY = Subject("", {})
_Failures = Mapping[str, tuple[Subject, Case]]

# Two neighbours and a stranger. One has enough User memory for the longest mask.
_INFOS = {
    "3034257BF7194E4000001A84": "07EB0C15",
    "3034257BF7194E4000001A85": bytes(range(0x5A, 0x7E)).hex().upper(),
    "E5C9A61D08F3B2477C5E90D3": "A55A",
}
BUILT_IN_TAGS = TagList((Category("built-in", 1, tuple(_INFOS)),), tuple(_INFOS), _INFOS)


def conformance(
    tags: TagList | None = None,
    *,
    count: int = DEFAULT_TAG_COUNT,
    link: LinkOptions | None = None,
    shelf: Shelf | None = None,
    seed: int | None = None,
    trace: Tracer | None = None,
    progress: Progress | None = None,
    memory: Mapping[str, str] | None = None,
) -> ConformanceReport:
    """Check the Select behaviour of `count` of the tags behind a link.

    `tags` only stocks loopback and boards; the checks learn everything from replies. What
    cannot be read may be stated in `memory`, as in `{"tid": "E2000001", "user": ""}`.
    """
    _check_count(count)
    seed, shelf, link = resolve_seed(seed), shelf or Shelf(), link or LinkOptions()
    if link.session:
        raise InputError(
            "conformance needs --session 0: in other sessions a tag once heard stays silent"
        )
    listed, stated = tags or shelf.field or BUILT_IN_TAGS, parse_stated(memory or {})
    if link.vcd and not link.vcd.absolute().parent.is_dir():
        raise InputError(f"--vcd {link.vcd}: there is no such folder")
    unrecorded = replace(link, vcd=None)
    with open_link(unrecorded, listed, shelf, seed) as opened:
        report, failures = _check(opened, count, seed, trace, progress, stated)
    if not kind_of(link).raw_frames:
        return report
    checks, options = list(report.checks), link
    for index, result in enumerate(checks):
        if result.verdict is Verdict.FAILED:
            fresh = open_link(options, listed, shelf, seed)
            checks[index], options = (
                _from_power_up(result, *failures[result.name], fresh),
                unrecorded,
            )
    return replace(report, checks=tuple(checks))


def check_link(
    link: Link,
    *,
    count: int = DEFAULT_TAG_COUNT,
    seed: int = 0,
    trace: Tracer | None = None,
    progress: Progress | None = None,
    memory: Mapping[str, str] | None = None,
) -> ConformanceReport:
    """`conformance`, on a link that is already open and has its carrier on."""
    _check_count(count)
    stated = parse_stated(memory or {})
    return _check(Gen2Interrogator(link), count, seed, trace, progress, stated)[0]


def _check(
    reader: Interrogator,
    count: int,
    seed: int,
    trace: Tracer | None,
    progress: Progress | None,
    stated: Sequence[Stated],
) -> tuple[ConformanceReport, _Failures]:
    bench: Bench
    checks: tuple[Check, ...] = CHECKS
    if reader.abilities.raw_frames:
        bench = air = AirBench(reader.frames, trace)
        checks = (*waveform.checks(air.waveform.profile), *checks) if air.waveform else checks
    else:
        bench = FilterBench(reader, seed)
    subjects = with_stated(bench.find(count), stated)
    first = CheckResult("tags-answer", "6.3.2.10", "An inventory finds a tag", Verdict.PASSED, 1)
    if not subjects:
        why = f"{first.name} must pass first"
        rest = (CheckResult(c.name, c.clause, c.rule, Verdict.NOT_RUN, 0, why) for c in checks)
        report = ConformanceReport(seed, (), (_nobody_answers(first, bench), *rest))
        return report, {first.name: (_NOBODY, basics.first_answer)}
    examiner = Examiner(bench, subjects)
    results = (first, *examiner.examine(checks, progress))
    epcs = tuple(subject.epc for subject in subjects)
    return ConformanceReport(seed, epcs, results, examiner.unsteady), examiner.failures


def _check_count(count: int) -> None:
    if count < 1:
        raise InputError(f"-c must be at least 1, not {count}")


def _nobody_answers(result: CheckResult, bench: Bench) -> CheckResult:
    detail = f"no tag answered with an EPC of {SHORTEST_EPC_BITS} bits or more"
    if not bench.obstacle(basics.first_answer):
        detail += "".join(f": {why}" for why in bench.run(_NOBODY, [basics.first_answer]) if why)
    frames, replies = bench.transcript()
    return replace(result, verdict=Verdict.FAILED, detail=detail, frames=frames, replies=replies)


def _from_power_up(
    result: CheckResult, subject: Subject, case: Case, fresh: AbstractContextManager[Interrogator]
) -> CheckResult:
    """A failure's frames on a link just opened, so that its ACKs fit the RN16s of `optc send`."""
    try:
        with fresh as reader:
            bench = AirBench(reader.frames)
            again = replace(result, frames=(), replies=())
            for fault in bench.run(subject, [case] * _REPLAYS):
                frames, replies = bench.transcript()
                again = replace(
                    again, frames=again.frames + frames, replies=again.replies + replies
                )
                if isinstance(fault, str):
                    return again
        why = "it does not recur on tags that have just powered up"
    except OptcError as error:
        why = str(error)
    logging.getLogger("optc").warning(f"{result.name}: its frames may not reproduce it: {why}")
    return result
