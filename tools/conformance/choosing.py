"""Which checks there are, and which of them the user wants."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from tools.conformance.cases import TagCheck
from tools.conformance.checks import (
    actions,
    basics,
    ignored,
    masks,
    numbers,
    states,
    truncation,
    waveform,
)
from tools.conformance.results import CheckResult, Verdict
from tools.conformance.sampling import large_numbers, opt_c, opt_s, shared
from wire.errors import InputError
from wire.gen2.timing import Profile

TAGS_ANSWER = CheckResult("tags-answer", "6.3.2.10", "An inventory finds a tag", Verdict.PASSED, 1)
CHECKS = tuple(
    check
    for topic in (basics, actions, masks, ignored, states, truncation, numbers)
    for check in topic.CHECKS
)
SAMPLING_CHECKS = (*opt_c.CHECKS, *opt_s.CHECKS, *shared.CHECKS, *large_numbers.CHECKS)


def checks_for(waveform_profile: Profile | None, choice: "Choice") -> tuple[TagCheck, ...]:
    """Return every check that this run may need, in the order in which they are reported.

    `waveform_profile` is the link's timing if the link shows waveforms, which adds three checks. A
    check that `--only` names exactly is given in its thorough form, if it has one.
    """
    timed = waveform.checks(waveform_profile) if waveform_profile else ()
    return tuple(
        replace(check, cases=check.in_full.cases, in_full=None)
        if check.in_full and check.name in choice.only
        else check
        for check in (*timed, *CHECKS, *SAMPLING_CHECKS * choice.sampling)
    )


@dataclass(frozen=True)
class Choice:
    """The checks that the user asked for: the globs of `--only` and `--skip`, and `--sampling`."""

    only: Sequence[str]
    skip: Sequence[str]
    sampling: bool

    def __post_init__(self) -> None:
        for name in ("only", "skip"):  # a lone pattern would be taken letter by letter
            if isinstance(patterns := getattr(self, name), str):
                object.__setattr__(self, name, (patterns,))

    def among(self, checks: Sequence[TagCheck]) -> list[TagCheck]:
        """Return those of the checks that the user wants.

        Raises:
            InputError: A pattern fits no check, or none is left. A run of no checks would pass.
        """
        names = [TAGS_ANSWER.name, *(check.name for check in checks)]
        # One --skip may serve several links, so it may name checks that this run does not have.
        known = [*names, *waveform.NAMES, *(check.name for check in SAMPLING_CHECKS)]
        for option, patterns, among in (("--only", self.only, names), ("--skip", self.skip, known)):
            for pattern in patterns:
                if not any(fnmatchcase(name, pattern) for name in among):
                    raise InputError(f"{option} {pattern}: {_why_none(pattern)}")
        if not any(map(self._wants, names)):
            raise InputError("--skip leaves no check to run")
        return [check for check in checks if self._wants(check.name)]

    def shows(self, result: CheckResult) -> bool:
        """Return whether a result belongs in the report.

        A check outside `only` may be run to explain a failure, and is shown if it fails.
        """
        explains = result.verdict is Verdict.FAILED and not _fits(result.name, self.skip)
        return explains or self._wants(result.name)

    def _wants(self, name: str) -> bool:
        return (not self.only or _fits(name, self.only)) and not _fits(name, self.skip)


def _fits(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _why_none(pattern: str) -> str:
    if any(fnmatchcase(check.name, pattern) for check in SAMPLING_CHECKS):
        return "those checks need --sampling"
    if any(fnmatchcase(name, pattern) for name in waveform.NAMES):
        return "those checks need a waveform, as from --link hdl:"
    return "no check has such a name; write one as the report has it, or as in 'action-*'"
