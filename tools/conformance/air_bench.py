"""Putting cases to tags frame by frame, over a bit-level link.

A Query names SL and one session. So while one of the two flags is being read, the other can keep
every tag but the subject quiet, and a case costs the same few frames among any number of tags.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from reader.gen2.inventory import Inventory
from reader.gen2.singulated import Singulated, TagLostError
from reader.meter import Meter, Tracer
from reader.options import DEFAULT_PROFILE
from tools.conformance.cases import Case, Trial, flag_value
from tools.conformance.subject import SHORTEST_EPC_BITS, Memory, Subject, epc_bank
from wire.bits import Bits, hex_bits
from wire.errors import FrameError
from wire.frame import Frame
from wire.gen2 import Ack, QueryRep, Sel, Target
from wire.link import Link
from wire.memory import Bank
from wire.replies import ErrorCode, parse_epc, parse_rn16
from wire.timing import profile_named

_NO_SUCH_WORD = (ErrorCode.MEMORY_OVERRUN, ErrorCode.NON_SPECIFIC)
_POWER_OFF_MS = 2  # the carrier must stay off for at least 1 ms


@dataclass(frozen=True)
class _DamagedSelect(Frame):
    NAME = "Select"

    damaged: Bits

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", self.damaged)


def sel_for(asserted: bool) -> Sel:
    return Sel.SL if asserted else Sel.NOT_SL


class AirBench:
    misses_tags = False

    def __init__(self, link: Link, trace: Tracer | None = None) -> None:
        self._link = link
        self._meter = Meter(link, profile_named(DEFAULT_PROFILE), trace)

    def find(self, count: int) -> list[Subject]:
        found: dict[str, Subject] = {}
        for read_memory in (True, False):  # a tag that cannot be read is still a subject
            for tag in self.inventory(Sel.ALL, 0, (True, False)):
                if tag.epc in found or 4 * len(tag.epc) < SHORTEST_EPC_BITS:
                    continue
                with suppress(TagLostError):
                    found[tag.epc] = _subject(tag) if read_memory else _unread_subject(tag)
                if len(found) == count:
                    self.send(QueryRep(0))
                    return list(found.values())
        return list(found.values())

    def obstacle(self, case: Case) -> None:
        return None

    def run(self, subject: Subject, cases: Iterable[Case]) -> Iterator[str | None]:
        for case in cases:
            yield self._trial(subject, case) if isinstance(case, Trial) else case(self, subject)

    def send(self, frame: Frame | Bits) -> Bits | None:
        """The reply. A collision gives no bits at all, which parse as nothing."""
        reply = self._meter.collect(frame if isinstance(frame, Frame) else _DamagedSelect(frame))
        return None if reply is None else Bits() if reply.collided else reply.bits

    def cycle_power(self) -> None:
        self._link.carrier(False)
        self._link.wait(_POWER_OFF_MS)
        self._link.carrier(True)

    def query(self, sel: int, session: int = 0, at_a: bool = True) -> Bits | None:
        """A round of one slot."""
        query = self._meter.profile.query(sel=sel, session=session, target=int(not at_a), q=0)
        return self.send(query)

    def acknowledge(self, slot: Bits | None, session: int = 0) -> Bits | None:
        """The reply to an ACK of a lone RN16. The tag is then sent back to ready."""
        if slot is None or len(slot) != 16:
            return None
        reply = self.send(Ack(parse_rn16(slot)))
        self.send(QueryRep(session))
        return reply

    def inventory(self, sel: int, session: int, sides: Iterable[bool]) -> Iterator[Singulated]:
        """The tags whose flag is at A (True), or at B (False), for each of `sides` in turn."""
        for at_a in sides:
            yield from Inventory(
                self._meter, expected_tags=1, sel=sel, session=session, target=int(not at_a)
            )

    def answers(self, subject: Subject, sel: int, session: int = 0, at_a: bool = True) -> bool:
        """Whether the subject takes part in such a round. If it does, its flag is inverted."""
        slot = self.query(sel, session, at_a)
        if slot is None:
            return False
        with suppress(FrameError):
            if reply := self.acknowledge(slot, session):
                return parse_epc(reply).epc == subject.epc
        found = any(tag.epc == subject.epc for tag in self.inventory(sel, session, [at_a]))
        self.send(QueryRep(session))
        return found

    def _trial(self, subject: Subject, trial: Trial) -> str | None:
        before = not trial.after if trial.before is None else trial.before
        self.send(subject.select(trial.flag, matching=before))
        self.send(trial.damaged or trial.select)
        if trial.isolated:
            right = self._has_flag(subject, trial.flag, trial.after)
            # Silence never passes: the tag must answer to the value that it should have.
            if not (right or self._has_flag(subject, trial.flag, not trial.after)):
                return trial.fault("the tag answers to neither value")
        else:
            right = any(self.answers(subject, Sel.SL, 0, at_a) for at_a in (True, False))
            right = right == trial.after
        return None if right else trial.fault(f"it is {flag_value(trial.flag, not trial.after)}")

    def _has_flag(self, subject: Subject, flag: Target, is_set: bool) -> bool:
        if flag == Target.SL:
            self.send(subject.select(Target.S0))
            return self.answers(subject, sel_for(is_set))
        self.send(subject.select(Target.SL))
        return self.answers(subject, Sel.SL, flag, is_set)


def _unread_subject(tag: Singulated) -> Subject:
    return Subject(tag.epc, {Bank.EPC: epc_bank(tag.epc), Bank.TID: Memory(), Bank.USER: Memory()})


def _subject(tag: Singulated) -> Subject:
    banks = {bank: _read_on(tag, bank, "") for bank in (Bank.EPC, Bank.TID, Bank.USER)}
    # A Read from inside the EPC stops at its end, though the bank may go on (Table 6.43).
    bits = banks[Bank.EPC].bits
    banks[Bank.EPC] = _read_on(tag, Bank.EPC, bits) if bits else epc_bank(tag.epc)
    return Subject(tag.epc, banks)


def _read_on(tag: Singulated, bank: Bank, known: str) -> Memory:
    reply = tag.read(bank, len(known) // 16)
    return Memory(known + hex_bits(reply.words), reply.error in (None, *_NO_SUCH_WORD))
