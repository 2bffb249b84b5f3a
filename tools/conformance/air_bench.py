"""Putting cases to tags frame by frame, over a bit-level link.

A Query names SL and one session. So while one of the two flags is being read, the other can keep
every tag but the subject quiet, and a case costs the same few frames among any number of tags.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from reader.gen2.inventory import Inventory
from reader.gen2.singulated import Singulated
from reader.meter import Meter, TraceLine, Tracer
from reader.options import DEFAULT_PROFILE
from tools.conformance.cases import Case, Outcome, Transcript, Trial, flag_value
from tools.conformance.learning import UMI, learn, stored_crc
from tools.conformance.subject import SHORTEST_EPC_BITS, UNKNOWN, Memory, Subject
from wire.bits import Bits
from wire.errors import FrameError
from wire.framing.frame import Frame
from wire.gen2.commands import Ack, QueryRep, Sel, Select, Target
from wire.gen2.line_codes.backscatter import Backscatter
from wire.gen2.memory import Bank
from wire.gen2.replies import parse_epc, parse_rn16
from wire.gen2.timing import profile_named
from wire.link import Link
from wire.waveform_link import WaveformLink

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
        self._link, self._trace = link, trace
        self.waveform = link if isinstance(link, WaveformLink) else None
        profile = self.waveform.profile if self.waveform else profile_named(DEFAULT_PROFILE)
        self._meter = Meter(link, profile, self._note)
        self._frames: list[str] = []
        self._replies: list[str] = []

    @property
    def heard(self) -> Backscatter | None:
        return self.waveform.heard if self.waveform else None

    def find(self, count: int) -> list[Subject]:
        found: dict[str, Subject] = {}
        pcs = {}
        for tag in self.inventory(Sel.ALL, 0, (True, False)):
            if tag.epc in found or 4 * len(tag.epc) < SHORTEST_EPC_BITS:
                continue
            found[tag.epc], pcs[tag.epc] = learn(tag), tag.pc
            tag.lost = False  # a tag that cannot be read is still a subject
            if len(found) == count:
                self.send(QueryRep(0))
                break
        return [self._with_its_stored_crc(found[epc], pc) for epc, pc in pcs.items()]

    def _with_its_stored_crc(self, subject: Subject, pc: int) -> Subject:
        """A tag that computes UMI leaves it out of StoredCRC, but not of the CRC that it sends."""
        bits, whole = subject.banks[Bank.EPC]
        if whole or not pc & UMI or UNKNOWN in bits:
            return subject
        other = stored_crc(pc ^ UMI, subject.epc)
        for crc, expected in ((bits[:16], False), (other, True)):
            self.send(Select(pointer=0, mask=crc))
            if self._has_flag(subject, Target.SL, True) != expected:
                return subject
        return replace(subject, banks={**subject.banks, Bank.EPC: Memory(other + bits[16:])})

    def obstacle(self, case: Case) -> None:
        return None

    def run(self, subject: Subject, cases: Iterable[Case]) -> Iterator[Outcome]:
        for case in cases:
            self._frames, self._replies = [], []
            yield self._trial(subject, case) if isinstance(case, Trial) else case(self, subject)

    def transcript(self) -> Transcript:
        return Transcript(tuple(self._frames), tuple(self._replies))

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For frames that explain a fault, but are not needed to reproduce it."""
        kept = self._frames, self._replies
        self._frames, self._replies = [], []
        yield
        self._frames, self._replies = kept

    def _note(self, line: TraceLine) -> None:
        if line.dir == "down":
            self._frames.append(line.bits.to01())
            self._replies.append("-")
        else:
            self._replies[-1] = "collision" if line.frame == "Collision" else line.bits.to01()
        if self._trace:
            self._trace(line)

    def send(self, frame: Frame | Bits) -> Bits | None:
        """The reply. A collision gives no bits at all, which parse as nothing."""
        reply = self._meter.collect(frame if isinstance(frame, Frame) else _DamagedSelect(frame))
        return None if reply is None else Bits() if reply.collided else reply.bits

    def cycle_power(self) -> None:
        self._link.carrier(False)
        self._link.wait(_POWER_OFF_MS)
        self._link.carrier(True)
        self._frames += ("carrier off", f"wait {_POWER_OFF_MS}", "carrier on")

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
