"""Running someone else's reader side: its frames go through the meter, and replies go back."""

from collections.abc import Generator, Iterator, Sequence
from typing import Any

from reader.result import Status
from reader.rounds.context import Context, Outcome, Task
from reader.rounds.definition import Protocol, ReaderSide, Source
from reader.rounds.reader_side import Ledger, Survey
from reader.user_protocols.blame import ProtocolError, broken, defined_at, guarding
from wire.decode import FRAME_TYPES
from wire.errors import LinkError
from wire.framing.frame import Frame
from wire.link import Reply
from wire.sampling.user_frames import UserFrame

# Between one tag's record and the next. An inventory of every tag takes under 10 frames a tag.
SPARE_FRAMES, FRAMES_A_TAG = 1000, 20
_DONE = object()

_Steps = Generator[Frame, Reply | None, None]


def run(
    protocol: Protocol, reader: ReaderSide, context: Context, tasks: Sequence[Task]
) -> Iterator[Outcome]:
    ledger, source = Ledger(), protocol.source or Source(protocol.name)
    survey = Survey(context.tag_list, tasks, context.random, context.options.first_answer, ledger)
    with guarding(source, "the reader side", protocol.step_seconds, reader):
        steps = reader(survey)
    try:
        _converse(protocol, source, steps, context, ledger)
    except LinkError:
        yield from _outcomes(tasks, ledger)
        raise
    if left := [task.category.name for task in tasks if task.category.id not in ledger.samples]:
        rule = f"the reader side must choose() a sample for every task, but {left[0]!r} has none"
        raise broken(*defined_at(reader, source), rule)
    context.warnings += _cautions(protocol, context, ledger)
    yield from _outcomes(tasks, ledger)


def _cautions(protocol: Protocol, context: Context, ledger: Ledger) -> Iterator[str]:
    """What breaks no rule, but would mislead whoever reads the result."""
    name, statuses = protocol.name, {tag.status for tag in ledger.tags.values()}
    for frame in sorted(ledger.unannounced):
        yield f"tags answered {frame}, which names no `reply`, so its bits may be of the wrong kind"
    if Status.ANSWERED in statuses:
        if Status.SILENT in statuses and context.options.recovery and not ledger.asked_again:
            yield (
                f"{name} asks no tag twice, so a lost frame counts as a missing tag; "
                "--no-recovery holds the built-in protocols to the same"
            )
    elif context.meter.uplink:
        if Status.DAMAGED in statuses:
            yield f"no reply passed record(); if {name} has a format of its own, give it `read`"
    elif protocol.frames and protocol.tag is None:
        yield f"{name} has frames of its own but no `tag`, and no tag here answered them"


def _converse(
    protocol: Protocol, source: Source, steps: _Steps, context: Context, ledger: Ledger
) -> None:
    known = {*FRAME_TYPES, *protocol.frames}
    most = SPARE_FRAMES + FRAMES_A_TAG * len(context.tag_list.epcs)
    reply, progress, idle = None, 0, 0
    while True:
        with guarding(source, "the reader side", protocol.step_seconds), context.planning():
            frame = _next(steps, reply)
        if frame is _DONE:
            return
        if type(frame) not in known:
            given = frame.__name__ if isinstance(frame, type) else type(frame).__name__
            raise _at_yield(
                steps,
                "the reader side may yield only Gen2 frames and instances of those in its "
                f"`frames`, not {'the class ' * isinstance(frame, type)}{given}",
            )
        progress, idle = ledger.steps, 1 + idle * (ledger.steps == progress)
        if idle > most:
            rule = f"the reader side must end, but it sent {most:,} frames and recorded no new tag"
            raise _at_yield(steps, rule)
        if reply := context.meter.send(frame):
            if isinstance(frame, UserFrame) and not frame.REPLY:
                ledger.unannounced.add(frame.NAME)
            # A copy, so that each reply is an object of its own, whatever the link returns.
            reply = Reply(*reply)
            ledger.unclaimed[id(reply)] = reply


def _next(steps: _Steps, reply: Reply | None) -> Any:
    try:
        return steps.send(reply)
    except StopIteration:
        return _DONE


def _at_yield(steps: Any, rule: str) -> ProtocolError:
    while hasattr(steps.gi_yieldfrom, "gi_frame"):
        steps = steps.gi_yieldfrom
    return broken(steps.gi_frame.f_code.co_filename, steps.gi_frame.f_lineno, rule)


def _outcomes(tasks: Sequence[Task], ledger: Ledger) -> Iterator[Outcome]:
    for category, _ in tasks:
        if category.id in ledger.samples:
            yield Outcome(category, [ledger.tags[epc] for epc in ledger.samples[category.id]])
