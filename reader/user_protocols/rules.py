"""What a protocol's declaration must keep to."""

import re
from collections.abc import Collection, Sequence
from itertools import combinations

from reader.estimates.claims import Fairness
from reader.rounds import parameters
from reader.rounds.definition import Protocol
from wire.decode import FRAME_TYPES
from wire.sampling.user_frames import UserFrame

_is_name = re.compile(r"[A-Za-z0-9][A-Za-z0-9_+-]{0,39}").fullmatch


def broken_rule(protocol: Protocol, taken_names: Collection[str]) -> str | None:
    name, seconds = protocol.name, protocol.step_seconds
    if not isinstance(name, str) or not _is_name(name):
        return f"a protocol's name is up to 40 letters, digits, - + and _, not {name!r:.60}"
    if name in taken_names:
        return f"the name {name} belongs to a built-in protocol; choose another"
    if protocol.fairness not in list(Fairness):
        return f"fairness must be one of {', '.join(Fairness)}, not {protocol.fairness!r:.60}"
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds <= 1e6):
        return f"step_seconds must be above 0 and at most 1,000,000, or None, not {seconds!r:.60}"
    if protocol.tag is not None and not (
        isinstance(protocol.tag, type) and callable(getattr(protocol.tag, "receive", None))
    ):
        return "the tag side must be a class with a method receive(frame)"
    return _broken_frame_rule(protocol.frames) or parameters.broken_rule(protocol.parameters)


def _broken_frame_rule(frames: object) -> str | None:
    if not isinstance(frames, Sequence) or not all(
        isinstance(each, type) and issubclass(each, UserFrame) and hasattr(each, "CODE")
        for each in frames
    ):
        return "frames must be a list of subclasses of UserFrame, each with a code"
    for first, second in combinations([*FRAME_TYPES, *frames], 2):
        if first.CODE == second.CODE:
            return f"{first.NAME} and {second.NAME} have one code; each frame needs its own"
        if first.CODE.startswith(second.CODE) or second.CODE.startswith(first.CODE):
            return (
                f"{first.NAME} ({first.CODE}) could be taken for {second.NAME} ({second.CODE}); "
                "no frame's code may be the start of another's"
            )
        if first.NAME == second.NAME:
            return f"there is already a frame named {second.NAME}; choose another name"
    return None
