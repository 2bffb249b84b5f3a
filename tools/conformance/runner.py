"""Running checks and reaching verdicts, so that each fault is named once.

Each check starts from power-up, and must leave the tag working. When a case fails, the checks that
it rests on are run first. If one of those fails too, the case is left out, and the check goes on
with its other cases.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tools.conformance.calibration import still_obeys
from tools.conformance.cases import (
    Case,
    CaseBench,
    FrameLog,
    NotRun,
    SelectCase,
    TagCheck,
    describe,
)
from tools.conformance.results import CheckResult, Verdict
from tools.conformance.tag_under_test import TagUnderTest
from wire.errors import LinkError

_REPEATS = 2  # of a case that fails, to tell a missed frame from a steady fault


class Failure(NamedTuple):
    """A fault that was found, and how to reproduce it.

    Attributes:
        tag: The tag that has the fault.
        cases: What reproduces it from power-up. If there are two, the first upsets the tag, and the
            second only shows the harm.
        fault: What went wrong, for the report.
        transcript: The frames of those cases, and the replies.
    """

    tag: TagUnderTest
    cases: tuple[Case, ...]
    fault: str
    transcript: FrameLog


@dataclass
class _Tally:
    """What has been learnt so far while one check runs."""

    tried: int = 0
    passed: list[Case] = field(default_factory=list)
    at_fault: list[str] = field(default_factory=list)  # the checks for which cases were left out
    why_not: str | None = None


class Runner:
    """Runs checks on demand, and remembers their results.

    Args:
        bench: What runs the cases.
        tags: The tags to examine.
        checks: Every check that may be asked for, or be needed to explain a failure.
        calibrate: Finds the Selects that a tag obeys. It is not called until a check needs them.
        tick: Called after every case, to show progress.
    """

    def __init__(
        self,
        bench: CaseBench,
        tags: Sequence[TagUnderTest],
        checks: Sequence[TagCheck],
        calibrate: Callable[[TagUnderTest], TagUnderTest],
        tick: Callable[[], None],
    ) -> None:
        self._bench, self._tags, self._calibrate, self._tick = bench, tags, calibrate, tick
        self._checks = {check.name: check for check in checks}
        self._calibrated: dict[str, TagUnderTest] = {}
        self._running: dict[str, _Tally] = {}
        self._lost: dict[str, str] = {}  # for a tag's EPC, why nothing more can be asked of it
        self.results: dict[str, CheckResult] = {}
        self.failures: dict[str, Failure] = {}
        self.unsteady = 0

    def result(self, name: str) -> CheckResult:
        """Return a check's result, running it and any checks that it rests on if need be."""
        if name not in self.results:
            tally = self._running[name] = _Tally()
            done = len(self.results)
            try:
                self.results[name] = self._run(self._checks[name], tally)
            except LinkError as error:
                if name == next(reversed(self._running)):
                    error.args = (f"{error} (during {name}; if it always stops there, try --skip)",)
                raise
            del self._running[name]
            if name in self.failures:
                self._reconsider([*self.results][done:-1], name)
        return self.results[name]

    def _reconsider(self, names: Sequence[str], faulty: str) -> None:
        """Run the named checks again if one of them may have been blamed for the fault of `faulty`.

        They ran while `faulty` was still going on, and so still looked sound.
        """
        cases = (case for n in names if n in self.failures for case in self.failures[n].cases)
        if any(faulty in case.rests_on for case in cases):
            for name in names:
                del self.results[name]
                self.failures.pop(name, None)
            for name in names:
                self.result(name)

    def _run(self, check: TagCheck, tally: _Tally) -> CheckResult:
        result = CheckResult(check.name, check.clause, check.rule, Verdict.NOT_RUN)
        for earlier in map(self.result, check.after):
            if earlier.verdict is not Verdict.PASSED:
                failed = earlier.verdict is Verdict.FAILED
                return replace(result, detail=_needs([earlier.name]) if failed else earlier.detail)
        exercised = False
        for tag in self._tags:
            tally.passed, tally.why_not = [], None
            failure = self._run_on(self._prepared(tag, check), check, tally)
            if failure:
                self.failures[check.name] = failure
                detail, (frames, replies) = f"tag {tag.epc}: {failure.fault}", failure.transcript
                result = replace(result, verdict=Verdict.FAILED, frames=frames, replies=replies)
                return replace(result, cases=tally.tried, detail=detail)
            # A case may pass for the wrong reason on a tag that fails what it rests on.
            sound = any({*tally.at_fault}.isdisjoint(case.rests_on) for case in tally.passed)
            exercised |= sound and not tally.why_not
        names = sorted({name.partition("/")[0] for name in tally.at_fault})
        if exercised:
            note = f"some cases were left out: {_needs(names)}" if names else None
            if check.in_full and not note:
                note = f"{check.in_full.covers} were not checked; --only {check.name} checks them"
            return replace(result, verdict=Verdict.PASSED, cases=tally.tried, detail=note)
        why = _needs(names) if names else tally.why_not or self._tags[-1].unknown_memory
        return replace(result, cases=tally.tried, detail=why)

    def _prepared(self, tag: TagUnderTest, check: TagCheck) -> TagUnderTest:
        if check.needs_calibration and tag.epc not in self._calibrated:
            self._calibrated[tag.epc] = self._calibrate(tag)
        return self._calibrated[tag.epc] if check.needs_calibration else tag

    def _cases(self, tag: TagUnderTest, check: TagCheck, tally: _Tally) -> list[Case]:
        """Return the check's cases that can be run here, with the simplest first."""
        if tag.epc in self._lost:
            tally.why_not = self._lost[tag.epc]
            return []
        if check.needs_select and not tag.obeys.span:
            tally.at_fault += filter(self._is_at_fault, ("query-flags", "mask-match"))
            tally.why_not = "needs a Select that the tag obeys"
            return []
        cases, obstacle = [], None
        for case in check.cases(tag):
            if isinstance(case, NotRun):
                tally.why_not = case.reason
            elif found := self._bench.obstacle(tag, case):
                obstacle = found
            else:
                cases.append(case)
        tally.why_not = (None if cases else obstacle) or tally.why_not
        return sorted(cases, key=lambda case: len({*case.rests_on} - {check.name}))

    def _run_on(self, tag: TagUnderTest, check: TagCheck, tally: _Tally) -> Failure | None:
        waiting, probe = self._cases(tag, check, tally), still_obeys(tag)
        closing: list[Case] = [probe] if tag.obeys.span else []
        closing = [case for case in closing if not self._bench.obstacle(tag, case)]
        while waiting := [case for case in waiting if not self._is_left_out(case, tally)]:
            cases = [*waiting, *closing]
            self._bench.power_up()
            for index, outcome in enumerate(self._bench.run(tag, cases)):
                self._tick()
                tally.tried += index < len(waiting) and not isinstance(outcome, NotRun)
                if isinstance(outcome, str):
                    break
                if outcome:
                    tally.why_not = outcome.reason
                elif index < len(waiting):
                    tally.passed.append(cases[index])
            else:
                break
            failure, waiting = self._isolated(tag, cases[: index + 1], outcome), waiting[index:]
            if failure and closing and self._fails(tag, closing):
                self._lost[tag.epc] = f"the tag has not worked since {check.name}"
                return failure._replace(fault=f"{failure.fault}. Power-up does not bring it back")
            if failure:
                others = (n for case in failure.cases for n in case.rests_on if n != check.name)
                if not (at_fault := next(filter(self._is_at_fault, others), None)):
                    return failure
                tally.at_fault.append(at_fault)
            elif waiting:  # a reader missed the tag once
                tally.passed.append(waiting.pop(0))
        return None

    def _is_left_out(self, case: Case, tally: _Tally) -> bool:
        known = [name for name in case.rests_on if name in tally.at_fault or name in self.failures]
        tally.at_fault += known[:1]
        return bool(known)

    def _isolated(self, tag: TagUnderTest, cases: Sequence[Case], fault: str) -> Failure | None:
        """Repeat the last case from power-up, and return the shortest `Failure` that shows it.

        It is tried alone, and then after each earlier case. If it never fails again, the first run
        is reported, or None is returned if the link is one that can miss tags.
        """
        first_run, last = self._bench.transcript(), cases[-1]
        if self._fails(tag, [last]):
            return Failure(tag, (last,), fault, self._bench.transcript())
        for earlier in reversed(() if self._bench.misses_tags else cases[:-1]):
            if self._fails(tag, [earlier, last]):
                sent = f", {describe(earlier.select)}," if isinstance(earlier, SelectCase) else ""
                fault = f"{earlier.about}{sent} upsets the tag until power-up. Next, {fault}"
                return Failure(tag, (earlier, last), fault, self._bench.transcript())
        self.unsteady += 1
        if self._bench.misses_tags:
            return None
        return Failure(tag, (last,), f"{fault}; it passed when repeated", first_run)

    def _fails(self, tag: TagUnderTest, cases: Sequence[Case]) -> bool:
        for _ in range(_REPEATS):
            self._bench.power_up()
            if not any(isinstance(outcome, str) for outcome in self._bench.run(tag, cases)):
                return False
        return True

    def _is_at_fault(self, rested_on: str) -> bool:
        name, _, aspect = rested_on.partition("/")
        # Two checks may rest on each other. The one that asked is at fault if it can pass no case.
        if name in self._running:
            return not self._running[name].passed
        self.result(name)
        return name in self.failures and aspect in ("", self.failures[name].cases[0].about)


def _needs(names: Sequence[str]) -> str:
    return f"{' and '.join(names)} must pass first"
