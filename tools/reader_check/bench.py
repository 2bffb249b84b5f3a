"""A reader under test, and one tag that it hears well."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

from reader.drivers.llrp.access_specs import read_spec
from reader.drivers.llrp.habits import LONGEST_DWELL_US, HabitChangedError
from reader.drivers.llrp.pace import Pace
from reader.drivers.llrp.rospecs import OWN_IDS, AISpec
from reader.drivers.llrp.rounds import Round, run_rounds
from reader.drivers.llrp.session import Session
from wire.bits import hex_bits
from wire.gen2.commands import MAX_MASK_BITS, Action, Select
from wire.gen2.memory import EPC_START_BITS, Bank

# Long enough for two hops, as a tag may be deaf on a channel.
WAIT_MS = 2 * LONGEST_DWELL_US // 1000
_LEAD, _MOST_TRIALS = 4, 25


class FailedError(Exception):
    """A check has failed. The message says what the reader did instead."""


class NotRunError(Exception):
    """A check could not be run on this reader. The message says why."""


def require(holds: object, instead: str) -> None:
    """Fail the check with the message `instead`, unless `holds` is true."""
    if not holds:
        raise FailedError(instead)


def mostly(trial: Callable[[], object]) -> bool:
    """Return whether `trial` succeeds more often than not.

    Real air spoils some trials, so they are repeated until one side is well ahead.
    """
    lead = 0
    for _ in range(_MOST_TRIALS):
        lead += 1 if trial() else -1
        if abs(lead) == _LEAD:
            break
    return lead > 0


def on_epc(epc: str, action: Action = Action.ONLY, *, matching: bool = True) -> Select:
    """Return a Select on this EPC. If not `matching`, its mask is inverted so as to miss it."""
    mask = hex_bits(epc)[:MAX_MASK_BITS]
    if not matching:
        mask = mask.translate(str.maketrans("01", "10"))
    return Select(action=action, bank=Bank.EPC, pointer=EPC_START_BITS, mask=mask)


class Bench:
    """The reader that is being checked, and the tags that the checks use.

    Attributes:
        best: The EPC that each antenna read most often.
        epc: The tag that was read most often of all, which most checks use.
        antenna: The antenna that read that tag.
        tags: How many tags were found.
    """

    def __init__(self, session: Session) -> None:
        self.session = session
        self.best: dict[int, str] = {}
        self.epc, self.antenna, self.tags = "", session.antennas[0], 0

    def find_tags(self) -> None:
        """Inventory the tags on each antenna, and choose the best ones for the checks.

        Tags are selected by the first bit of their EPC. That needs neither an empty mask nor
        several filters, which have not been checked yet.
        """
        reads = Counter[tuple[int, str]]()
        for antenna in self.session.antennas:
            halves = (Select(bank=Bank.EPC, pointer=EPC_START_BITS, mask=bit) for bit in "01")
            for each in self.run(*(AISpec((half,), (antenna,), WAIT_MS // 2) for half in halves)):
                for report in (report for report in each.reports if report.sighting.epc):
                    reads[antenna, report.sighting.epc] += report.times
        self.tags = len({epc for _, epc in reads})
        for antenna, epc in sorted(reads, key=lambda read: (reads[read], -read[0])):
            self.best[antenna] = self.epc = epc
            self.antenna = antenna

    def run(self, *specs: AISpec) -> list[Round]:
        """Run AISpecs, in one ROSpec if the reader holds that many, and return their rounds."""
        while True:
            with suppress(HabitChangedError):
                rounds = run_rounds(self.session, Pace(None), list(enumerate(specs)))
                try:
                    while True:
                        next(rounds)
                except StopIteration as end:
                    return list(end.value)

    def until_heard(self, *selects: Select, antenna: int = 0) -> Round:
        """Inventory until a tag answers, which leaves the reader on a channel that reaches it."""
        spec = AISpec(selects, (antenna or self.antenna,), WAIT_MS, tag_count=1, population=1)
        return self.run(spec)[0]

    def attempt(self, *selects: Select, rounds: int = 1) -> AISpec:
        """Return an AISpec of `rounds` rounds with these Selects, or else for the bench's tag."""
        selects = selects or (on_epc(self.epc),)
        return AISpec(selects, (self.antenna,), WAIT_MS, rounds=rounds, population=1)

    def read(self, bank: int, reads: Sequence[tuple[int, int]]) -> None:
        """Have the reader do these Reads on every tag, until the present check is over."""
        self.session.use([read_spec(OWN_IDS[0], bank, reads)])

    def need_attempts(self) -> None:
        """Skip the check if the reader cannot end an AISpec after a number of attempts."""
        if not self.session.habits.counts:
            raise NotRunError("the reader does not count attempts")
