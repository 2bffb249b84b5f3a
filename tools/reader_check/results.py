"""What a check of a reader found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tools.conformance.results import CheckResult, Verdict


@dataclass(frozen=True)
class ReaderReport:
    """`reader` is what it says of itself. `error` is set when the link failed part-way."""

    reader: Mapping[str, Any]
    checks: tuple[CheckResult, ...]
    error: str | None = None

    @property
    def passed(self) -> bool:
        return not self.error and all(check.verdict is not Verdict.FAILED for check in self.checks)

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "passed": self.passed,
            "reader": dict(self.reader),
            "checks": [
                {"name": check.name, "verdict": check.verdict.value, "detail": check.detail}
                for check in self.checks
            ],
            "error": self.error,
        }
