"""Running the reader side of a user's protocol.

Its frames go through the meter, and the replies go back to it. The driver also checks that the
protocol does not rely on the bits of a collision, which no radio could give it.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any, cast

import numpy as np

from reader.collection.context import Context
from reader.protocols.definition import Protocol, ReaderSide, Source
from reader.protocols.outcomes import Evidence, Outcome, Task
from reader.protocols.reader_side import Records, Survey
from reader.protocols.user.faults import ProtocolError, defined_at, fault_at, guarding, source_of
from reader.protocols.user.loading import fresh_copy
from reader.result import Status
from wire.bits import Bits
from wire.decode import FRAME_TYPES
from wire.errors import LinkError
from wire.framing.frame import Frame
from wire.gen2.commands import Query, QueryRep
from wire.link import Reply
from wire.sampling.user_frames import UserFrame

Steps = Generator[Frame, Reply | None, None]


class ExchangeLog:
    """Records what a reader side sent and heard, so that it can be run again without tags."""

    def __init__(self) -> None:
        self.exchanges: list[tuple[Bits, Reply | None]] = []
        self.collision_was_read = False

    def add(self, frame: Frame, reply: Reply | None) -> Reply | None:
        """Record an exchange, and return a new copy of the reply to give to the reader side."""
        self.exchanges.append((frame.bits, reply))
        if reply and reply.collided:
            collision = _Collision(*reply)
            collision.read = self._note_reading
            return collision
        return reply and Reply(*reply)

    def _note_reading(self) -> None:
        self.collision_was_read = True

    def repeats_with_other_bits(self, steps: Steps, records: Records) -> bool:
        """Tell whether `steps` send the logged frames even if collisions' bits are inverted."""
        heard = None
        for sent, reply in self.exchanges:
            if steps.send(heard).bits != sent:
                return False
            heard = reply and Reply(~reply.bits if reply.collided else reply.bits, reply.collided)
            if heard:
                records.unclaimed[id(heard)] = heard
        try:
            steps.send(heard)
        except StopIteration:
            return True
        return False


class _Collision(Reply):
    """A collided reply that calls `read` whenever its bits are looked at."""

    read: Callable[[], None]

    @property
    def bits(self) -> Bits:
        bits: Bits = self[0]
        return bits

    def __getitem__(self, index: Any) -> Any:
        self.read()
        return tuple.__getitem__(self, index)

    def __iter__(self) -> Iterator[Any]:
        self.read()
        return tuple.__iter__(self)


# A reader side is stopped if it sends this many frames without recording a new tag. Even an
# inventory of every tag takes under 10 frames a tag.
SPARE_FRAMES, FRAMES_A_TAG = 1000, 20
_DONE = object()


def run(
    protocol: Protocol, context: Context, tasks: Sequence[Task]
) -> Iterator[Outcome | Evidence]:
    """Run a user's reader side over the tasks, and yield its warnings and each outcome."""
    source, random_at_first = source_of(protocol), deepcopy(context.random)
    steps, records = _start(protocol, context, tasks, context.random)
    try:
        transcript = _exchange_frames(protocol, source, steps, context, records)
    except LinkError:
        yield from _outcomes(tasks, records)
        raise
    if left := [task.category.name for task in tasks if task.category.id not in records.samples]:
        rule = f"the reader side must choose() a sample for every task, but {left[0]!r} has none"
        raise fault_at(*defined_at(protocol.reader, source), rule)
    warnings = list(_warnings(protocol, context, records))
    if transcript.collision_was_read:
        again, other = _start(fresh_copy(protocol), context, tasks, random_at_first)
        same = False
        with suppress(ProtocolError), guarding(source, "", protocol.step_seconds):
            same = transcript.repeats_with_other_bits(again, other) and other.tags == records.tags
        if not same:
            warnings.append(
                f"{protocol.label} depends on the bits of a collision. Here they are the exact "
                "OR of the replies, which no radio gives; see how it does under --capture"
            )
    yield Evidence(warnings)
    yield from _outcomes(tasks, records)


def _start(
    protocol: Protocol, context: Context, tasks: Sequence[Task], random: np.random.Generator
) -> tuple[Steps, Records]:
    reader, records = cast(ReaderSide, protocol.reader), Records()
    first_answer, parameters = context.options.first_answer, protocol.parameters
    survey = Survey(context.tag_list, tasks, random, first_answer, records, parameters)
    with guarding(source_of(protocol), "the reader side", protocol.step_seconds, reader):
        return reader(survey), records


def _warnings(protocol: Protocol, context: Context, records: Records) -> Iterator[str]:
    """Yield warnings of whatever breaks no rule, but would mislead a reader of the result."""
    name, statuses = protocol.label, {tag.status for tag in records.tags.values()}
    for frame in sorted(records.unannounced):
        yield f"tags answered {frame}, which names no `reply`, so its bits may be of the wrong kind"
    if Status.ANSWERED in statuses:
        if Status.SILENT in statuses and context.options.recovery and not records.asked_again:
            yield (
                f"{name} asks no tag twice, so a lost frame counts as a missing tag; "
                "--no-recovery holds the built-in protocols to the same"
            )
    elif context.meter.uplink:
        if Status.DAMAGED in statuses:
            yield f"no reply passed record(); if {name} has a format of its own, give it `read`"
    elif protocol.frames and protocol.tag is None:
        yield f"{name} has frames of its own but no `tag`, and no tag here answered them"


def _exchange_frames(
    protocol: Protocol, source: Source, steps: Steps, context: Context, records: Records
) -> ExchangeLog:
    """Send each frame that the reader side yields and give it the reply, until it ends."""
    known = {*FRAME_TYPES, *protocol.frames}
    most = SPARE_FRAMES + FRAMES_A_TAG * len(context.tag_list.epcs)
    reply, progress, idle = None, 0, 0
    transcript, slots = ExchangeLog(), _ReplyNamer()
    while True:
        with guarding(source, "the reader side", protocol.step_seconds), context.planning():
            frame = _next(steps, reply)
        if frame is _DONE:
            return transcript
        if type(frame) not in known:
            given = frame.__name__ if isinstance(frame, type) else type(frame).__name__
            raise _fault_at_yield(
                steps,
                "the reader side may yield only Gen2 frames and instances of those in its "
                f"`frames`, not {'the class ' * isinstance(frame, type)}{given}",
            )
        progress, idle = records.steps, 1 + idle * (records.steps == progress)
        if idle > most:
            rule = f"the reader side must end, but it sent {most:,} frames and recorded no new tag"
            raise _fault_at_yield(steps, rule)
        slots.note(frame)
        heard = context.meter.send(frame, slots.name_of if isinstance(frame, QueryRep) else None)
        if reply := transcript.add(frame, heard):
            if isinstance(frame, UserFrame) and not frame.REPLY:
                records.unannounced.add(frame.NAME)
            records.unclaimed[id(reply)] = reply


class _ReplyNamer:
    """Names the reply to a QueryRep, which may belong to a Gen2 round or to the protocol."""

    def __init__(self) -> None:
        self._reply, self._gen2_round = "Report", False

    def note(self, frame: Frame) -> None:
        if isinstance(frame, UserFrame) and frame.REPLY:
            self._reply = frame.REPLY
        self._gen2_round |= isinstance(frame, Query)

    def name_of(self, reply: Bits) -> str:
        return "RN16" if self._gen2_round and len(reply) == 16 else self._reply


def _next(steps: Steps, reply: Reply | None) -> Any:
    try:
        return steps.send(reply)
    except StopIteration:
        return _DONE


def _fault_at_yield(steps: Any, rule: str) -> ProtocolError:
    """Make the error for a broken rule, at the line where the reader side last yielded."""
    while hasattr(steps.gi_yieldfrom, "gi_frame"):
        steps = steps.gi_yieldfrom
    return fault_at(steps.gi_frame.f_code.co_filename, steps.gi_frame.f_lineno, rule)


def _outcomes(tasks: Sequence[Task], records: Records) -> Iterator[Outcome]:
    for category, _ in tasks:
        if category.id in records.samples:
            yield Outcome(category, [records.tags[epc] for epc in records.samples[category.id]])
