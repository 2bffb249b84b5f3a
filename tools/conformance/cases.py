"""What a check is made of: cases that each set up all they need, and so can be repeated."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

from tools.conformance.subject import UNKNOWN, Subject
from wire.bits import Bits
from wire.gen2.commands import Select, Target
from wire.gen2.memory import Bank

if TYPE_CHECKING:
    from tools.conformance.air_bench import AirBench

SELECT_CLAUSE = "6.3.2.12.1.1"


def flag_value(flag: Target, is_set: bool) -> str:
    """A flag is set when SL is asserted, or a session's flag is at A."""
    if flag == Target.SL:
        return "asserted" if is_set else "deasserted"
    return "at A" if is_set else "at B"


def describe(select: Select) -> str:
    mask = select.mask or "empty"
    if len(select.mask) > 16 and not len(select.mask) % 4:
        mask = f"0x{int(mask, 2):0{len(mask) // 4}X}"
    return (
        f"Select(Target {select.target}, Action {select.action}, MemBank {select.bank}, "
        f"Pointer 0x{select.pointer:X}, Length {len(select.mask)}, Mask {mask}"
        f"{', Truncate 1' if select.truncate else ''})"
    )


@dataclass(frozen=True)
class Trial:
    """Bring `flag` to `before`, send `select`, and find the flag at `after`.

    `before` is None if the outcome must not depend on it. `damaged` is sent in the Select's place.
    Unless `isolated`, the trial takes no other Select for granted to keep other tags quiet.
    """

    about: str
    select: Select
    after: bool
    before: bool | None = None
    flag: Target = Target.SL
    damaged: Bits | None = None
    isolated: bool = True

    def fault(self, found: str) -> str:
        wanted = f"{self.flag.name} {flag_value(self.flag, self.after)}"
        start = "" if self.before is None else f" (it was {flag_value(self.flag, self.before)})"
        return f"{self.about}: {describe(self.select)} should leave {wanted}{start}, but {found}"


class Untested(NamedTuple):
    """In place of a case or its outcome: the check may still fail on this tag, but cannot pass."""

    reason: str


# What went wrong, if anything did.
Outcome = str | Untested | None
# A case that needs the air itself.
Script = Callable[["AirBench", Subject], Outcome]
Case = Trial | Script


class Feature(NamedTuple):
    """`probe` finds fault only with a tag that lacks it altogether."""

    name: str
    probe: Script


@dataclass(frozen=True)
class Check:
    """It is not run if a feature that it `needs` is missing, or a check in `after` has failed.

    But it is still tried if the first failure is the one that it `explains`, and may then fail too.
    """

    name: str
    clause: str
    rule: str
    cases: Callable[[Subject], Iterable[Case | Untested]]
    after: tuple[str, ...] = ()
    needs: tuple[Feature, ...] = ()
    explains: str | None = None


class Transcript(NamedTuple):
    """Lines as `optc send` takes them, and as it prints them."""

    frames: tuple[str, ...] = ()
    replies: tuple[str, ...] = ()


class Bench(Protocol):
    """A way to put cases to tags. Where `misses_tags`, a failure counts only if it repeats."""

    misses_tags: bool

    def find(self, count: int) -> list[Subject]:
        """Up to `count` of the tags that are there, found with no Select."""

    def obstacle(self, case: Case) -> str | None:
        """Why the case cannot be run here."""

    def run(self, subject: Subject, cases: Iterable[Case]) -> Iterator[Outcome]:
        """For each case, what went wrong."""

    def transcript(self) -> Transcript:
        """The frames of the latest case, or of `find`, if they can be seen."""


def compare(
    subject: Subject, about: str, bank: Bank, pointer_bits: int, mask: str, *, isolated: bool = True
) -> Iterator[Trial]:
    """A trial of one mask, if enough of the tag's memory is known to tell the outcome."""
    if UNKNOWN not in mask and (matching := subject.matches(bank, pointer_bits, mask)) is not None:
        select = Select(bank=bank, pointer=pointer_bits, mask=mask)
        yield Trial(about, select, matching, isolated=isolated)
