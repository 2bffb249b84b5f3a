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
    """What the reader did instead."""


class NotRunError(Exception):
    """Why a check does not apply."""


def require(holds: object, instead: str) -> None:
    if not holds:
        raise FailedError(instead)


def mostly(trial: Callable[[], object]) -> bool:
    """Real air spoils some trials, so a close vote goes on until one side is well ahead."""
    lead = 0
    for _ in range(_MOST_TRIALS):
        lead += 1 if trial() else -1
        if abs(lead) == _LEAD:
            break
    return lead > 0


def on_epc(epc: str, action: Action = Action.ONLY, *, matching: bool = True) -> Select:
    mask = hex_bits(epc)[:MAX_MASK_BITS]
    if not matching:
        mask = mask.translate(str.maketrans("01", "10"))
    return Select(action=action, bank=Bank.EPC, pointer=EPC_START_BITS, mask=mask)


class Bench:
    """`best` has each antenna's most often read tag, and `epc` on `antenna` is the best of all."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.best: dict[int, str] = {}
        self.epc, self.antenna, self.tags = "", session.antennas[0], 0

    def find_tags(self) -> None:
        """By the first bit of the EPC, which needs neither an empty mask nor a chain."""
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
        """They share an ROSpec, where the reader holds that many."""
        while True:
            with suppress(HabitChangedError):
                rounds = run_rounds(self.session, Pace(None), list(enumerate(specs)))
                try:
                    while True:
                        next(rounds)
                except StopIteration as end:
                    return list(end.value)

    def until_heard(self, *selects: Select, antenna: int = 0) -> Round:
        """It ends at the first tag, and so leaves the reader on a channel that reaches it."""
        spec = AISpec(selects, (antenna or self.antenna,), WAIT_MS, tag_count=1, population=1)
        return self.run(spec)[0]

    def attempt(self, *selects: Select, rounds: int = 1) -> AISpec:
        """By default of the bench's tag."""
        selects = selects or (on_epc(self.epc),)
        return AISpec(selects, (self.antenna,), WAIT_MS, rounds=rounds, population=1)

    def read(self, bank: int, reads: Sequence[tuple[int, int]]) -> None:
        """From every tag, until the check is over."""
        self.session.use([read_spec(OWN_IDS[0], bank, reads)])

    def need_attempts(self) -> None:
        if not self.session.habits.counts:
            raise NotRunError("the reader does not count attempts")
