"""Running the checks on a few of the tags behind a link."""

from collections.abc import Sequence
from functools import partial

from reader.gen2.interrogator import Gen2Interrogator
from reader.interrogator.contract import Interrogator
from reader.lists.tag_list import Category, TagList
from reader.meter import Tracer
from reader.survey import Progress
from tools.conformance.air_bench import AirBench
from tools.conformance.cases import Bench, Check
from tools.conformance.checks import actions, basics, ignored, masks, states, truncation
from tools.conformance.filter_bench import FilterBench
from tools.conformance.results import CheckResult, ConformanceReport, Verdict
from tools.conformance.subject import SHORTEST_EPC_BITS, Subject
from tools.links.options import LinkOptions
from tools.links.table import open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError
from wire.link import Link

# Truncation comes last: a tag that never stops truncating would fail whatever followed.
CHECKS = (
    *basics.CHECKS,
    *actions.CHECKS,
    *masks.CHECKS,
    *ignored.CHECKS,
    *states.CHECKS,
    *truncation.CHECKS,
)
DEFAULT_TAG_COUNT = 3
_REPEATS = 2  # of a case that fails, to tell a missed frame from a steady fault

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
) -> ConformanceReport:
    """Check the Select behaviour of `count` of the tags behind a link.

    `tags` only stocks loopback and boards; the checks learn everything from replies.
    """
    _check_count(count)
    seed, shelf, link = resolve_seed(seed), shelf or Shelf(), link or LinkOptions()
    if link.session:
        raise InputError(
            "conformance needs --session 0: in other sessions a tag once heard stays silent"
        )
    listed = tags or shelf.field or BUILT_IN_TAGS
    with open_link(link, listed, shelf, seed) as opened:
        return _check(opened, count, seed, trace, progress)


def check_link(
    link: Link,
    *,
    count: int = DEFAULT_TAG_COUNT,
    seed: int = 0,
    trace: Tracer | None = None,
    progress: Progress | None = None,
) -> ConformanceReport:
    """`conformance`, on a link that is already open and has its carrier on."""
    _check_count(count)
    return _check(Gen2Interrogator(link), count, seed, trace, progress)


def _check(
    reader: Interrogator, count: int, seed: int, trace: Tracer | None, progress: Progress | None
) -> ConformanceReport:
    raw_frames = reader.abilities.raw_frames
    bench = AirBench(reader.frames, trace) if raw_frames else FilterBench(reader, seed)
    subjects = bench.find(count)
    examiner = _Examiner(bench, subjects)
    results = [_tags_answer(subjects)]
    for done, check in enumerate(CHECKS, start=1):
        needed = results[: 1 if check in basics.CHECKS else 1 + len(basics.CHECKS)]
        if failed := next((each for each in needed if each.verdict is Verdict.FAILED), None):
            results.append(_result(check, Verdict.NOT_RUN, 0, f"{failed.name} must pass first"))
        else:
            results.append(examiner.examine(check))
        if progress:
            progress(done, len(CHECKS))
    epcs = tuple(subject.epc for subject in subjects)
    return ConformanceReport(seed, epcs, tuple(results), examiner.unsteady)


def _check_count(count: int) -> None:
    if count < 1:
        raise InputError(f"-c must be at least 1, not {count}")


def _tags_answer(subjects: Sequence[Subject]) -> CheckResult:
    result = partial(CheckResult, "tags-answer", "6.3.2.10", "An inventory finds a tag", cases=1)
    if subjects:
        return result(Verdict.PASSED)
    detail = f"no tag answered with an EPC of {SHORTEST_EPC_BITS} bits or more"
    return result(Verdict.FAILED, detail=detail)


def _result(check: Check, verdict: Verdict, cases: int, detail: str | None = None) -> CheckResult:
    return CheckResult(check.name, check.clause, check.rule, verdict, cases, detail)


class _Examiner:
    def __init__(self, bench: Bench, subjects: Sequence[Subject]) -> None:
        self._bench, self._subjects = bench, subjects
        self.unsteady = 0

    def examine(self, check: Check) -> CheckResult:
        tried = 0
        why_not = "what could be read of the tags' memory gives no such case"
        for subject in self._subjects:
            cases = []
            for case in check.cases(subject):
                if obstacle := self._bench.obstacle(case):
                    why_not = obstacle
                else:
                    cases.append(case)
            for case, fault in zip(cases, self._bench.run(subject, cases), strict=True):
                tried += 1
                if not fault:
                    continue
                if not all(self._bench.run(subject, [case] * _REPEATS)):
                    self.unsteady += 1
                    if self._bench.misses_tags:
                        continue
                    fault += "; it passed when repeated"
                return _result(check, Verdict.FAILED, tried, f"tag {subject.epc}: {fault}")
        if not tried:
            return _result(check, Verdict.NOT_RUN, 0, why_not)
        return _result(check, Verdict.PASSED, tried)
