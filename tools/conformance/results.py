"""What a conformance run found."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any


class Verdict(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    NOT_RUN = "not run"


@dataclass(frozen=True)
class CheckResult:
    """`cases` is how many were tried. `detail` says what went wrong, or why there is no verdict.

    After a failure, `frames` are lines for `optc send`, and `replies` is what that then prints.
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
        lists = {"frames": list(self.frames), "replies": list(self.replies)}
        return asdict(self) | {"verdict": self.verdict.value} | lists


@dataclass(frozen=True)
class ConformanceReport:
    """`tags` are the EPCs examined. `unsteady` counts cases that failed, but not when repeated."""

    seed: int
    tags: tuple[str, ...]
    checks: tuple[CheckResult, ...]
    unsteady: int = 0

    @property
    def passed(self) -> bool:
        return not self.having(Verdict.FAILED)

    def having(self, verdict: Verdict) -> tuple[CheckResult, ...]:
        return tuple(check for check in self.checks if check.verdict is verdict)

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "passed": self.passed,
            "seed": self.seed,
            "tags": list(self.tags),
            "unsteady": self.unsteady,
            "checks": [check.to_json() for check in self.checks],
        }
