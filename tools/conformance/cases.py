"""What a check is made of: cases that each set up all they need, and so can be repeated.

A case `rests_on` the checks whose points it takes for granted. If it fails, and so does one of
those, the fault is theirs. `CHECK/ASPECT` stands for a failure of that check in that aspect.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

from tools.conformance.tag_under_test import TagUnderTest
from wire.bits import Bits
from wire.gen2.commands import Action, Select, Target

if TYPE_CHECKING:
    from tools.conformance.air_bench import AirBench

SELECT_CLAUSE = "6.3.2.12.1.1"
# What a flag is after a Select, from clear and from set: under Action 0, and under any other.
_EFFECTS = {
    (False, True): ("it ignored the Select", "it left the flag alone"),
    (True, True): ("it took the mask to match", "it ends {set} from either value"),
    (False, False): ("it took the mask not to match", "it ends {clear} from either value"),
    (True, False): ("it toggled the flag", "it toggled the flag"),
}


def flag_value(flag: Target, is_set: bool) -> str:
    """A flag is set when SL is asserted, or a session's flag is at A."""
    if flag == Target.SL:
        return "asserted" if is_set else "deasserted"
    return "at A" if is_set else "at B"


def describe(select: Select) -> str:
    mask = select.mask or "empty"
    if len(select.mask) >= 16 and not len(select.mask) % 4:
        mask = f"0x{int(mask, 2):0{len(mask) // 4}X}"
    return (
        f"Select(Target {select.target}, Action {select.action}, MemBank {select.bank}, "
        f"Pointer 0x{select.pointer:X}, Length {len(select.mask)}, Mask {mask}"
        f"{', Truncate 1' if select.truncate else ''})"
    )


@dataclass(frozen=True)
class SelectCase:
    """Bring `flag` to `before`, send `select`, and find the flag at `after`.

    `before` is None if the outcome must not depend on it. `damaged` is sent in the Select's place.
    """

    about: str
    select: Select
    after: bool
    before: bool | None = None
    flag: Target = Target.SL
    rests_on: tuple[str, ...] = ()
    damaged: Bits | None = None

    @property
    def start(self) -> bool:
        """The value from which a tag that ignored the Select would fail, if there is one."""
        return not self.after if self.before is None else self.before

    def fault(self, found: str) -> str:
        wanted = f"{self.flag.name} {flag_value(self.flag, self.after)}"
        start = "" if self.before is None else f" (it was {flag_value(self.flag, self.before)})"
        return f"{self.about}: {describe(self.select)} should leave {wanted}{start}, but {found}"

    def effect(self, from_other_value: bool | None) -> str:
        """What the tag did, given that the case failed, and how it ends from the other value."""
        if from_other_value is None:
            return f"it is {flag_value(self.flag, not self.after)}"
        ends = {self.start: not self.after, not self.start: from_other_value}
        plain = self.select.action == Action.ONLY and self.select.target == self.flag
        return _EFFECTS[ends[False], ends[True]][not plain].format(
            set=flag_value(self.flag, True), clear=flag_value(self.flag, False)
        )


class NotRun(NamedTuple):
    """In place of a case or its outcome: the check may still fail on this tag, but cannot pass."""

    reason: str


# What went wrong, if anything did.
Outcome = str | NotRun | None


@dataclass(frozen=True)
class FrameCase:
    """A case that sends frames of its own. If `solo`, it needs all other tags kept quiet."""

    about: str
    run: Callable[["AirBench", TagUnderTest], Outcome]
    rests_on: tuple[str, ...] = ()
    solo: bool = True


Case = SelectCase | FrameCase


class SlowCases(NamedTuple):
    """The thorough form of a check, which is run only if `--only` gives the check's exact name.

    Attributes:
        covers: What these cases test and the check's usual cases do not, worded for the report.
        cases: Makes the cases for a tag.
    """

    covers: str
    cases: Callable[[TagUnderTest], Iterable[Case | NotRun]]


@dataclass(frozen=True)
class TagCheck:
    """It is run only if those in `after` pass, and, if it `needs_select`, some Select works."""

    name: str
    clause: str
    rule: str
    cases: Callable[[TagUnderTest], Iterable[Case | NotRun]]
    after: tuple[str, ...] = ()
    needs_select: bool = True
    needs_calibration: bool = True
    in_full: SlowCases | None = None


class FrameLog(NamedTuple):
    """Lines as `optc send` takes them, and as it prints them."""

    frames: tuple[str, ...] = ()
    replies: tuple[str, ...] = ()


class CaseBench(Protocol):
    """A way to put cases to tags. Where `misses_tags`, a failure counts only if it repeats."""

    misses_tags: bool

    def find(self, count: int) -> list[TagUnderTest]:
        """Up to `count` of the tags that are there, found with no Select."""

    def obstacle(self, tag: TagUnderTest, case: Case) -> str | None:
        """Why the case cannot be run here."""

    def flag_after(self, tag: TagUnderTest, select: Select) -> bool | None:
        """The value of the Select's Target once it has been sent, if that can be seen."""

    def power_up(self) -> None:
        """Restart the tags, if that can be done, and the transcript."""

    def run(self, tag: TagUnderTest, cases: Sequence[Case]) -> Iterator[Outcome]:
        """For each case, what went wrong."""

    def transcript(self) -> FrameLog:
        """The frames since power-up, if they can be seen."""
