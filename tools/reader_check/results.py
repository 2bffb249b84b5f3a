"""What a check of a reader found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tools.conformance.results import CheckResult, Verdict


@dataclass(frozen=True)
class ReaderReport:
    """What `check_reader` found out about a commercial reader.

    Attributes:
        reader: What the reader says about itself, such as its model and its limits.
        checks: The outcome of each check, in the order in which they ran.
        error: Why the link failed part-way, or None.
    """

    reader: Mapping[str, Any]
    checks: tuple[CheckResult, ...]
    error: str | None = None

    @property
    def passed(self) -> bool:
        """Whether the link held and no check failed. A check that was not run is no failure."""
        return not self.error and all(check.verdict is not Verdict.FAILED for check in self.checks)

    def to_json(self) -> dict[str, Any]:
        """Return the report as a JSON-ready dict."""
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
