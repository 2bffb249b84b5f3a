"""What a check is made of: cases that each set up all they need, and so can be repeated.

A case's `rests_on` names the checks of the features that it uses but does not test. If the case
fails and one of those checks fails too, the fault is reported under that check alone. An entry
`CHECK/ASPECT` counts only if the case that failed in CHECK has ASPECT as its `about`.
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
    """Put a flag's value into words. "Set" means that SL is asserted, or a session is at A."""
    if flag == Target.SL:
        return "asserted" if is_set else "deasserted"
    return "at A" if is_set else "at B"


def describe(select: Select) -> str:
    """Spell out a Select's fields for a failure's message."""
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
    """A case that brings a flag to a value, sends a Select, and then reads the flag.

    Attributes:
        about: What is special about this case, as the start of a failure's message.
        select: The Select under test.
        after: The value that the flag must then have.
        before: The value to start from, or None if the outcome must not depend on it.
        flag: The flag that is set and read.
        rests_on: The checks of the features that the case uses but does not test.
        damaged: Bits to send in the Select's place.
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
        """Return the value that the flag must have before the Select is sent.

        That is `before` if it is given, and otherwise the opposite of `after`.
        """
        return not self.after if self.before is None else self.before

    def fault(self, found: str) -> str:
        """Return the message for a failure of this case, which ends with what was `found`."""
        wanted = f"{self.flag.name} {flag_value(self.flag, self.after)}"
        start = "" if self.before is None else f" (it was {flag_value(self.flag, self.before)})"
        return f"{self.about}: {describe(self.select)} should leave {wanted}{start}, but {found}"

    def effect(self, from_other_value: bool | None) -> str:
        """Say what a tag that failed this case did with the Select, such as ignoring it.

        `from_other_value` is where the flag ends when it starts from its other value, if that is
        known.
        """
        if from_other_value is None:
            return f"it is {flag_value(self.flag, not self.after)}"
        ends = {self.start: not self.after, not self.start: from_other_value}
        plain = self.select.action == Action.ONLY and self.select.target == self.flag
        return _EFFECTS[ends[False], ends[True]][not plain].format(
            set=flag_value(self.flag, True), clear=flag_value(self.flag, False)
        )


class NotRun(NamedTuple):
    """Stands in for a case that cannot be run. The check may still fail, but cannot pass."""

    reason: str


# What went wrong, if anything did.
Outcome = str | NotRun | None


@dataclass(frozen=True)
class FrameCase:
    """A case that sends frames of its own.

    Attributes:
        about: What the case tries, in a few words.
        run: Sends the frames, and returns what went wrong, if anything did.
        rests_on: The checks of the features that the case uses but does not test.
        solo: Whether all other tags must be kept quiet.
    """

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
    """One rule that tags must keep, with the cases that test it.

    Attributes:
        name: What the report, `--only` and `--skip` call the check.
        clause: Where the standard or the paper gives the rule.
        rule: The rule, in one line.
        cases: Makes the cases for a tag.
        after: The checks that must pass before this one is run.
        needs_select: Whether the tag must obey some Select for the cases to be set up.
        needs_calibration: Whether the cases need to know which Selects the tag obeys.
        in_full: A more thorough form of the check, if there is one.
    """

    name: str
    clause: str
    rule: str
    cases: Callable[[TagUnderTest], Iterable[Case | NotRun]]
    after: tuple[str, ...] = ()
    needs_select: bool = True
    needs_calibration: bool = True
    in_full: SlowCases | None = None


class FrameLog(NamedTuple):
    """The frames that were sent, as `optc send` takes them, and the replies as it prints them."""

    frames: tuple[str, ...] = ()
    replies: tuple[str, ...] = ()


class CaseBench(Protocol):
    """A way to run cases on tags: by raw frames, or through an LLRP reader's filters.

    Attributes:
        misses_tags: Whether a sound tag can go unheard, so that a failure counts only if it
            repeats.
    """

    misses_tags: bool

    def find(self, count: int) -> list[TagUnderTest]:
        """Return up to `count` of the tags that are present, found with no Select."""

    def obstacle(self, tag: TagUnderTest, case: Case) -> str | None:
        """Return why a case cannot be run on this tag and this link, or None if it can."""

    def flag_after(self, tag: TagUnderTest, select: Select) -> bool | None:
        """Send a Select, and return its Target flag's value, or None if that cannot be seen."""

    def power_up(self) -> None:
        """Restart the tags if the link allows it, and empty the log of frames."""

    def run(self, tag: TagUnderTest, cases: Sequence[Case]) -> Iterator[Outcome]:
        """Run the cases in order, and yield for each what went wrong, or None if it passed."""

    def transcript(self) -> FrameLog:
        """Return the frames since the last `power_up`, which are none if the link hides them."""
