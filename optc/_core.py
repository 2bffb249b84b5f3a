"""The public names for frames, single tags and traces, which load quickly.

The jobs, which open links and take longer to load, are named in `tools/api.py`.
"""

from reader.meter import TraceLine
from reader.traces.describe import decode
from reader.traces.diff import TraceDiff, diff_traces
from tag_emulator.single_tag import Tag
from tag_emulator.tag_view import TagView
from wire.bits import Bits, parse_bits
from wire.errors import FrameError, InputError, LinkError, OptcError
from wire.framing.frame import Frame, Kind
from wire.gen2.commands import (
    Access,
    Ack,
    Kill,
    Lock,
    Nak,
    Query,
    QueryAdjust,
    QueryRep,
    Read,
    ReqRn,
    Select,
    Write,
)
from wire.link import Link, Reply
from wire.sampling.opt_c import Coarse, Collect, Finish, Refine, SurveyStart
from wire.sampling.opt_s import Entry, Seeds
from wire.sampling.roll import Call, Recall, Roll
from wire.tags.hashing import tag_hash
from wire.version import VERSION

__version__ = VERSION
__all__ = [
    "Access",
    "Ack",
    "Bits",
    "Call",
    "Coarse",
    "Collect",
    "Entry",
    "Finish",
    "Frame",
    "FrameError",
    "InputError",
    "Kill",
    "Kind",
    "Link",
    "LinkError",
    "Lock",
    "Nak",
    "OptcError",
    "Query",
    "QueryAdjust",
    "QueryRep",
    "Read",
    "Recall",
    "Refine",
    "Reply",
    "ReqRn",
    "Roll",
    "Seeds",
    "Select",
    "SurveyStart",
    "Tag",
    "TagView",
    "TraceDiff",
    "TraceLine",
    "Write",
    "decode",
    "diff_traces",
    "parse_bits",
    "tag_hash",
]
