"""What a conformance run found."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any


class Verdict(StrEnum):
    """How a check ended: it passed, it failed, or it could not be run."""

    PASSED = "passed"
    FAILED = "failed"
    NOT_RUN = "not run"


@dataclass(frozen=True)
class CheckResult:
    """The outcome of one conformance check.

    Attributes:
        name: The check's name, as `only` and `skip` take it.
        clause: Where the standard or the paper gives the rule.
        rule: The rule, in one line.
        verdict: Whether the check passed, failed or was not run.
        cases: How many cases were tried.
        detail: What went wrong, why the check was not run, or what a pass left out.
        frames: After a failure, the lines that reproduce it under `optc send`.
        replies: What `optc send` then prints.
    """

    name: str
    clause: str
    rule: str
    verdict: Verdict
    cases: int = 0
    detail: str | None = None
    frames: tuple[str, ...] = ()
    replies: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return this check as it appears in `optc conformance --json`."""
        lists = {"frames": list(self.frames), "replies": list(self.replies)}
        return asdict(self) | {"verdict": self.verdict.value} | lists


@dataclass(frozen=True)
class ConformanceReport:
    """What a conformance run found.

    Attributes:
        seed: The seed that repeats the run.
        tags: The EPCs of the tags that were examined.
        checks: The outcome of each check.
        unsteady: How many cases failed, and then passed when they were repeated.
    """

    seed: int
    tags: tuple[str, ...]
    checks: tuple[CheckResult, ...]
    unsteady: int = 0

    @property
    def passed(self) -> bool:
        """Whether no check failed. Some may not have been run."""
        return not self.having(Verdict.FAILED)

    def having(self, verdict: Verdict) -> tuple[CheckResult, ...]:
        """Return the checks that ended with this verdict."""
        return tuple(check for check in self.checks if check.verdict is verdict)

    def to_json(self) -> dict[str, Any]:
        """Return the object that `optc conformance --json` prints."""
        return {
            "format": 1,
            "passed": self.passed,
            "seed": self.seed,
            "tags": list(self.tags),
            "unsteady": self.unsteady,
            "checks": [check.to_json() for check in self.checks],
        }
