"""From checks to verdicts: in an order that names each fault once."""

from collections.abc import Sequence
from dataclasses import replace

from reader.surveys.survey import Progress
from tools.conformance.cases import Bench, Case, Check, Feature, Untested
from tools.conformance.results import CheckResult, Verdict
from tools.conformance.subject import Subject

_REPEATS = 2  # of a case that fails, to tell a missed frame from a steady fault


class Examiner:
    """`failures` holds the tag and the case behind each check that failed."""

    def __init__(self, bench: Bench, subjects: Sequence[Subject]) -> None:
        self._bench, self._subjects = bench, subjects
        self._results: dict[str, CheckResult] = {}
        self._blocking: dict[str | Feature, str] = {}  # why what rests on these is not run
        self._present: set[Feature] = set()
        self.failures: dict[str, tuple[Subject, Case]] = {}
        self.unsteady = 0

    def examine(self, checks: Sequence[Check], progress: Progress | None) -> list[CheckResult]:
        """Each check runs as early as those that it comes after allow."""
        waiting = list(checks)
        while waiting:
            check = next(each for each in waiting if self._results.keys() >= set(each.after))
            waiting.remove(check)
            self._results[check.name] = self._verdict(check)
            if progress:
                progress(len(self._results), len(checks))
        return [self._results[check.name] for check in checks]

    def _verdict(self, check: Check) -> CheckResult:
        needed: list[str | Feature] = [*check.needs, *check.after]
        reasons = {each: self._blocking[each] for each in needed if each in self._blocking}
        if reasons and next(iter(reasons)) != check.explains:
            return self._blocked(check, next(iter(reasons.values())))
        for feature in check.needs:
            if result := self._missing(feature, check):
                reason = f"needs {feature.name}, which the tag lacks (see {check.name})"
                self._blocking[feature] = self._blocking[check.name] = reason
                return result
        result = self._run(check)
        if result.verdict is Verdict.FAILED:
            self._blocking[check.name] = f"{check.name} must pass first"
        elif reasons:
            return self._blocked(check, next(iter(reasons.values())))
        return result

    def _blocked(self, check: Check, reason: str) -> CheckResult:
        self._blocking[check.name] = reason
        return _result(check, Verdict.NOT_RUN, 0, reason)

    def _missing(self, feature: Feature, check: Check) -> CheckResult | None:
        if feature in self._present or self._bench.obstacle(feature.probe):
            return None
        for subject in self._subjects:
            (fault,) = self._bench.run(subject, [feature.probe])
            if isinstance(fault, str):
                frames, replies = self._bench.transcript()
                # A single lost frame is no missing feature, and the check itself will meet others.
                if self._repeats(subject, feature.probe):
                    self.failures[check.name] = subject, feature.probe
                    detail = f"tag {subject.epc} lacks {feature.name}: {fault}"
                    failed = _result(check, Verdict.FAILED, 1, detail)
                    return replace(failed, frames=frames, replies=replies)
        self._present.add(feature)
        return None

    def _repeats(self, subject: Subject, case: Case) -> bool:
        steady = all(self._bench.run(subject, [case] * _REPEATS))
        self.unsteady += not steady
        return steady

    def _run(self, check: Check) -> CheckResult:
        tried, exercised, why_not = 0, False, None
        for subject in self._subjects:
            cases, untested, obstacle = [], None, None
            for case in check.cases(subject):
                if isinstance(case, Untested):
                    untested = case.reason
                elif found := self._bench.obstacle(case):
                    obstacle = found
                else:
                    cases.append(case)
            for case, fault in zip(cases, self._bench.run(subject, cases), strict=True):
                if isinstance(fault, Untested):
                    untested = fault.reason
                    continue
                tried += 1
                if not fault:
                    continue
                frames, replies = self._bench.transcript()
                if not self._repeats(subject, case):
                    if self._bench.misses_tags:
                        continue
                    fault += "; it passed when repeated"
                self.failures[check.name] = subject, case
                failed = _result(check, Verdict.FAILED, tried, f"tag {subject.epc}: {fault}")
                return replace(failed, frames=frames, replies=replies)
            exercised |= bool(cases) and not untested
            why_not = (None if cases else obstacle) or untested or subject.unknown_memory
        if exercised:
            return _result(check, Verdict.PASSED, tried)
        return _result(check, Verdict.NOT_RUN, tried, why_not)


def _result(check: Check, verdict: Verdict, cases: int, detail: str | None = None) -> CheckResult:
    return CheckResult(check.name, check.clause, check.rule, verdict, cases, detail)
