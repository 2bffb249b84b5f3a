"""`optc board check`: every protocol must give loopback's trace on a board, and leak no RAM."""

import time
from dataclasses import dataclass

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.jobs.surveys.survey import run_survey
from reader.links.serial.field import SerialField
from reader.links.serial.link import SerialLink
from reader.lists.tag_list import TagList
from reader.meter import TraceLine
from reader.options import Needs, SurveyOptions
from reader.protocols.table import ON_ANY_LIST
from tag_emulator.field.field import Field
from tools.jobs.generate import generate
from tools.shelf.options import Shelf
from tools.shelf.stocking import stock
from wire.errors import InputError, LinkError
from wire.link import Link

_TAG_COUNT = 16
_SEED = 1
# The last answer is kept, and a board that boxes small numbers holds a few more or fewer.
_HEAP_SLACK_BYTES = 256


@dataclass(frozen=True)
class SelfTestCheck:
    """The outcome of one part of the self-test: a protocol's trace, or the heap."""

    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class SelfTest:
    """What the self-test of a MicroPython board found.

    Attributes:
        room: How many tags the board can hold.
        tags: How many tags the test used.
        bytes_a_tag: The RAM that each of them took.
        free_bytes: The free heap, with no tags.
        max_frame_bits: The longest frame that the board takes.
        frames_a_second: The speed over all the surveys, including the host's share of the time.
        checks: The outcome of each part.
    """

    room: int
    tags: int
    bytes_a_tag: int
    free_bytes: int
    max_frame_bits: int
    frames_a_second: float
    checks: tuple[SelfTestCheck, ...]

    @property
    def passed(self) -> bool:
        """Whether every part passed."""
        return all(check.passed for check in self.checks)


def self_test(board: SerialLink) -> SelfTest:
    """Test a board by surveying made-up tags on it and on loopback, and comparing the traces.

    The result has a check for each protocol and one for the heap, with the board's room and speed.
    Any tags that the board held are lost.
    """
    if not board.hello.loadable:
        raise InputError(f"{board.url} is a served field, not a board; try `optc conformance`")
    board.load([])
    empty = board.room()
    tags = min(empty.tags, _TAG_COUNT)
    if tags < 2:
        raise LinkError(f"{board.url}: it has too little RAM free, {empty.free_bytes:,} bytes")
    listed = generate(2, [tags - tags // 2, tags // 2], seed=_SEED)
    images = stock(listed, Shelf(), _SEED)
    checks, free_bytes, frames, seconds = [], [], 0, 0.0
    protocols = [protocol.name for protocol in ON_ANY_LIST if protocol.needs is not Needs.FIELD]
    # The first comes again at the end, so that the heap is measured twice in the same state.
    for protocol in (*protocols, protocols[0]):
        expected = _trace(listed, Field(images), protocol)
        SerialField([board]).load(images)
        started = time.perf_counter()
        seen = _trace(listed, board, protocol)
        seconds += time.perf_counter() - started
        frames += sum(line.dir == "down" for line in seen)
        checks.append(_compare(protocol, seen, expected))
        free_bytes.append(board.room().free_bytes)
    first, last = free_bytes[0], free_bytes[-1]
    steady = checks.pop().passed and last >= first - _HEAP_SLACK_BYTES
    checks.append(
        SelfTestCheck("heap", steady, f"{first:,} bytes free at first, {last:,} at the end")
    )
    return SelfTest(
        room=empty.tags,
        tags=tags,
        bytes_a_tag=(empty.free_bytes - first) // tags,
        free_bytes=empty.free_bytes,
        max_frame_bits=board.hello.max_frame_bits,
        frames_a_second=frames / seconds,
        checks=tuple(checks),
    )


def _trace(listed: TagList, link: Link, protocol: str) -> list[TraceLine]:
    lines: list[TraceLine] = []
    link.carrier(True)
    link.seed(_SEED)
    options = SurveyOptions(protocol=protocol, c=3)
    if error := run_survey(
        listed, Gen2Interrogator(link), options, _SEED, trace=lines.append
    ).error:
        raise LinkError(error)
    return lines


def _compare(protocol: str, seen: list[TraceLine], expected: list[TraceLine]) -> SelfTestCheck:
    if seen == expected:
        return SelfTestCheck(protocol, True, f"{len(seen)} trace lines equal loopback's")
    pairs = enumerate(zip([*seen, None], [*expected, None], strict=False), start=1)
    number = next(number for number, (ours, theirs) in pairs if ours != theirs)
    return SelfTestCheck(protocol, False, f"differs from loopback at line {number} of the trace")
