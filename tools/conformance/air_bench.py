"""Running test cases on tags frame by frame, over a bit-level link.

A Query chooses tags by two flags: SL, and the flag of one session. While a case reads one of the
two, a Select on the other keeps the bystanders quiet. A case therefore costs the same few frames
among any number of tags. A tag that is alone needs no such Select, and no ACK to say who answered.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from reader.drivers.gen2.inventory import Inventory
from reader.drivers.gen2.singulated import Singulated
from reader.meter import Meter, TraceLine, Tracer
from reader.options import DEFAULT_PROFILE
from tools.conformance.cases import Case, FrameLog, Outcome, SelectCase
from tools.conformance.reading import read_memory
from tools.conformance.tag_under_test import SHORTEST_EPC_BITS, TagUnderTest
from tools.links.open_link import unwrapped
from wire.bits import Bits
from wire.errors import FrameError
from wire.framing.frame import Frame
from wire.gen2.commands import Ack, QueryRep, Sel, Select, Target
from wire.gen2.line_codes.backscatter import Backscatter
from wire.gen2.replies import parse_epc, parse_rn16, parse_truncated_epc
from wire.gen2.timing import profile_named
from wire.joined_link import JoinedLink
from wire.link import Link
from wire.waveform_link import WaveformLink

_POWER_OFF_MS = 2  # the carrier must stay off for at least 1 ms
_PAUSE_MS = 5  # for a tag that is still busy with a Select


@dataclass(frozen=True)
class _Damaged(Frame):
    """Bits that are no valid frame, dressed as a frame so that the meter will send them."""

    NAME = "Damaged"

    damaged: Bits

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", self.damaged)


def sel_for(asserted: bool) -> Sel:
    """Return the Sel field of a Query that only tags with this value of SL answer."""
    return Sel.SL if asserted else Sel.NOT_SL


class AirBench:
    """The `CaseBench` of a bit-level link, with the steps from which a `FrameCase` is built.

    Attributes:
        waveform: The link, if it shows the waveforms of replies, and otherwise None.
    """

    misses_tags = False

    def __init__(self, link: Link, trace: Tracer | None = None) -> None:
        self._link, self._trace = link, trace
        self.waveform = link if isinstance(link, WaveformLink) else None
        profile = self.waveform.profile if self.waveform else profile_named(DEFAULT_PROFILE)
        self._meter, self._query = Meter(link, profile, self._note), cache(profile.query)
        self._frames: list[str] = []
        self._replies: list[str] = []

    @property
    def heard(self) -> Backscatter | None:
        """The waveform of the last reply, if the link shows waveforms and a reply was heard."""
        return self.waveform.heard if self.waveform else None

    def find(self, count: int) -> list[TagUnderTest]:
        """Take an inventory with no Select, and read the memory of up to `count` tags."""
        self.power_up()
        found: dict[str, TagUnderTest] = {}
        epcs = set()
        # Among emulated tags, a verdict on those would say nothing of the user's own.
        link = unwrapped(self._link)
        real = link.real_epcs if isinstance(link, JoinedLink) else None
        count = count if real is None else min(count, len(real))
        for tag in self.inventory(Sel.ALL, 0, (True, False)):
            epcs.add(tag.epc)
            if (
                len(found) < count
                and tag.epc not in found
                and (real is None or tag.epc in real)
                and 4 * len(tag.epc) >= SHORTEST_EPC_BITS
            ):
                found[tag.epc] = read_memory(tag)
                tag.lost = False  # a tag that cannot be read is still tested
            if len(found) == count and len(epcs) > 1:
                break
        alone = len(epcs) == 1 and self._link.marks_collisions and not self._meter.collisions
        return [replace(tag, alone=alone) for tag in found.values()]

    def obstacle(self, tag: TagUnderTest, case: Case) -> str | None:
        """Return why a case cannot be run on this tag, or None if it can."""
        if isinstance(case, SelectCase) or not case.solo or tag.alone or tag.obeys.singles_out:
            return None
        return "needs the tag alone in the field, since no Select keeps the others quiet"

    def flag_after(self, tag: TagUnderTest, select: Select) -> bool | None:
        """Send a Select, and return its Target flag, or None if the tag shows no single value."""
        self.send(select)
        values = self._values(tag, Target(select.target), True)
        return values[0] if len(values) == 1 else None

    def power_up(self) -> None:
        """Restart the tags, and empty the log of frames."""
        self.cycle_power()
        self._frames, self._replies = [], []

    def run(self, tag: TagUnderTest, cases: Sequence[Case]) -> Iterator[Outcome]:
        """Run the cases in order, and yield the outcome of each."""
        for case in cases:
            if isinstance(case, SelectCase):
                yield self._run_select(tag, case)
                continue
            outcome = case.run(self, tag)
            if not isinstance(outcome, str):
                self.end_round()
            yield outcome

    def transcript(self) -> FrameLog:
        """Return the frames and replies since the last `power_up`."""
        return FrameLog(tuple(self._frames), tuple(self._replies))

    def _note(self, line: TraceLine) -> None:
        if line.dir == "down":
            self._frames.append(line.bits.to01())
            self._replies.append("-")
        else:
            self._replies[-1] = "collision" if line.frame == "Collision" else line.bits.to01()
        if self._trace:
            self._trace(line)

    def send(self, frame: Frame | Bits) -> Bits | None:
        """Send a frame, and return the reply: None for silence, and empty bits for a collision."""
        reply = self._meter.collect(frame if isinstance(frame, Frame) else _Damaged(frame))
        return None if reply is None else Bits() if reply.collided else reply.bits

    def cycle_power(self) -> None:
        """Drop the carrier for just long enough to restart the tags."""
        self._link.carrier(False)
        self._frames.append("carrier off")
        self._wait(_POWER_OFF_MS)
        self._link.carrier(True)
        self._frames.append("carrier on")

    def _wait(self, milliseconds: int) -> None:
        if milliseconds:
            self._link.wait(milliseconds)
            self._frames.append(f"wait {milliseconds}")

    def query(self, sel: int, session: int = 0, at_a: bool = True, q: int = 0) -> Bits | None:
        """Start a round, which by default has one slot, and return the first slot's reply."""
        return self.send(self._query(sel=sel, session=session, target=int(not at_a), q=q))

    def single_out(self, tag: TagUnderTest) -> None:
        """Set S0 to A on this tag and to B on the others, so that only it answers in `slot`."""
        if not tag.alone:
            self.send(tag.setting(Target.S0))

    def slot(self, tag: TagUnderTest, sel: int = Sel.ALL) -> Bits | None:
        """Start a round of one slot, and return the RN16 of the tag that was singled out."""
        slot = self.query(sel)
        return self.query(sel, at_a=False) if slot is None and tag.alone else slot

    def acknowledge(self, slot: Bits | None, session: int = 0) -> Bits | None:
        """Acknowledge an RN16, send the tag back to ready, and return its reply to the ACK."""
        if slot is None or len(slot) != 16:
            return None
        reply = self.send(Ack(parse_rn16(slot)))
        self.send(QueryRep(session))
        return reply

    def inventory(self, sel: int, session: int, targets: Iterable[bool]) -> Iterator[Singulated]:
        """Yield the tags of one round for each of `targets`, where True is A and False is B."""
        for at_a in targets:
            yield from Inventory(
                self._meter, expected_tags=1, sel=sel, session=session, target=int(not at_a)
            )

    @staticmethod
    def is_from(tag: TagUnderTest, reply: Bits) -> bool | None:
        """Return whether a reply to ACK came from this tag, or None if the reply is unreadable."""
        with suppress(FrameError):
            return parse_epc(reply).epc == tag.epc
        with suppress(FrameError):
            return tag.epc_bits.endswith(parse_truncated_epc(reply))
        return None

    def answers(self, tag: TagUnderTest, sel: int, session: int = 0, at_a: bool = True) -> bool:
        """Return whether the tag takes part in a round with this Sel, session and target.

        Among other tags it must be acknowledged to be recognised, which inverts its session flag.
        """
        slot = self.query(sel, session, at_a)
        if slot is None or tag.alone:
            return slot is not None
        reply = self.acknowledge(slot, session)
        if reply and (is_own := self.is_from(tag, reply)) is not None:
            return is_own
        found = any(each.epc == tag.epc for each in self.inventory(sel, session, [at_a]))
        self.send(QueryRep(session))
        self.end_round()
        return found

    def has_sl(self, tag: TagUnderTest) -> bool:
        """Return whether the tag has SL asserted, finding out by Queries alone."""
        return any(self.answers(tag, Sel.SL, 0, at_a) for at_a in (True, False))

    def end_round(self) -> None:
        """Send all tags to ready by a Query that none fits, since Select may be what is faulty."""
        for sel, at_a in product((Sel.SL, Sel.NOT_SL), (False, True)):
            if self.query(sel, 0, at_a) is None:
                return

    def _run_select(self, tag: TagUnderTest, case: SelectCase) -> str | None:
        def values_from(start: bool, pause_ms: int) -> tuple[bool, ...]:
            if pause_ms:
                self.cycle_power()
            self.send(tag.setting(case.flag, start))
            self.send(case.damaged or case.select)
            self._wait(pause_ms)
            values = self._values(tag, case.flag, case.after)
            return self._values(tag, case.flag, case.after) if pause_ms and not values else values

        # Silence never passes: the tag must answer to the value that it should have.
        if (values := values_from(case.start, 0)) == (case.after,):
            return None
        if pause_ms := 0 if values else _PAUSE_MS:
            values = values_from(case.start, pause_ms)
        if len(values) != 1:
            return case.fault(f"the tag answers to {'both values' if values else 'neither value'}")
        deaf = "it misses the Queries that follow"
        if values == (case.after,):
            return case.fault(f"{deaf}, though it answers later ones")
        # Ignoring can be told from matching only if the flag can be brought to both values.
        other = values_from(not case.start, pause_ms) if case.flag in tag.obeys.flags else ()
        effect = case.effect(other[0] if len(other) == 1 else None)
        return case.fault(f"{effect}, and {deaf}" if pause_ms else effect)

    def _values(self, tag: TagUnderTest, flag: Target, likely: bool) -> tuple[bool, ...]:
        """Return the values of a flag under which the tag answers. A sound tag has exactly one."""
        is_sl, both = flag == Target.SL, (likely, not likely)

        def answers(value: bool, sel: int, at_a: bool = True) -> bool:
            if is_sl:
                return self.answers(tag, sel_for(value), 0, at_a)
            return self.answers(tag, sel, flag, value)

        if tag.alone:
            values = tuple(value for value in both if answers(value, Sel.ALL))
            if is_sl and not values:
                values = tuple(value for value in both if answers(value, Sel.ALL, at_a=False))
            if both[-1] in values:
                self.end_round()
            return values
        if not tag.obeys.filters_others:  # they would all answer to the flag's other value
            return (self.has_sl(tag) if is_sl else answers(True, Sel.ALL),)
        self.send(tag.setting(Target.S0 if is_sl else Target.SL))
        return next(((value,) for value in both if answers(value, Sel.SL)), ())
