"""The Python API: the same jobs as the command, with typed, immutable results.

The names here are the ones that later releases keep. Every other module is private.
"""

from reader.estimates.claims import Fairness
from reader.estimates.epc_entropy import nibble_entropy
from reader.estimates.fairness import FairnessTest
from reader.estimates.missing_rate import MissingRate
from reader.estimates.present import Present
from reader.estimates.readings.summary import ReadingSummary
from reader.estimates.sample_size import sample_size, success_probability
from reader.jobs.questions.answer import Answer, Match
from reader.jobs.stock.changes import Provisioning, TagChange, TagState
from reader.jobs.stock.stocktake import Stocktake
from reader.jobs.watching.changes import Change, ChangeKind
from reader.lists.fields.spec import Fields
from reader.lists.files.read import read_tag_list
from reader.lists.layout import MemoryLayout, Panels
from reader.lists.tag_list import Category, SkippedRow, TagList
from reader.lists.updating import ListUpdate
from reader.meter import TraceLine
from reader.options import SurveyOptions
from reader.presence.ledger import Hearing
from reader.protocols.definition import Protocol
from reader.protocols.reader_side import Survey
from reader.protocols.user.faults import ProtocolError
from reader.result import (
    BitCounts,
    CategoryResult,
    Overhead,
    SampledTag,
    Score,
    Seconds,
    Status,
    SurveyResult,
)
from reader.selects.plan import CategoryPlan, Pass, Plan, Reading
from reader.traces.describe import decode
from tools.board.source import write_board_source
from tools.conformance.results import CheckResult, ConformanceReport
from tools.conformance.suite import check_link, conformance
from tools.files.output import write_tag_list
from tools.jobs.compare import Comparison, compare
from tools.jobs.emulating import emulate
from tools.jobs.generate import generate
from tools.jobs.questions import audit, find
from tools.jobs.report.page import report
from tools.jobs.stock import inventory, provision, restore
from tools.jobs.surveys import open_tags, plan, sample, surveys
from tools.jobs.updating import update_list
from tools.jobs.watching.watch import Watched, watch
from tools.jobs.waves import decode_recording, write_wave
from tools.links.open_link import OpenLink
from tools.links.options import LinkOptions
from tools.reader_check.job import check_reader
from tools.reader_check.results import ReaderReport
from tools.recordings.heard import RecordedFrame
from tools.reproduce.report import write_reproduction
from tools.reproduce.results import Finding, Reproduction
from tools.reproduce.run import reproduce
from tools.shelf.options import Shelf
from tools.sweeps.results import Sweep
from tools.sweeps.sweep import sweep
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
from wire.sampling.tag_side import TagMemory, Wait
from wire.sampling.user_frames import UserFrame, bits_field, number_field

__all__ = [
    "Access",
    "Ack",
    "Answer",
    "BitCounts",
    "Bits",
    "Category",
    "CategoryPlan",
    "CategoryResult",
    "Change",
    "ChangeKind",
    "CheckResult",
    "Comparison",
    "ConformanceReport",
    "Fairness",
    "FairnessTest",
    "Fields",
    "Finding",
    "Frame",
    "FrameError",
    "Hearing",
    "InputError",
    "Kill",
    "Kind",
    "Link",
    "LinkError",
    "LinkOptions",
    "ListUpdate",
    "Lock",
    "Match",
    "MemoryLayout",
    "MissingRate",
    "Nak",
    "OpenLink",
    "OptcError",
    "Overhead",
    "Panels",
    "Pass",
    "Plan",
    "Present",
    "Protocol",
    "ProtocolError",
    "Provisioning",
    "Query",
    "QueryAdjust",
    "QueryRep",
    "Read",
    "ReaderReport",
    "Reading",
    "ReadingSummary",
    "RecordedFrame",
    "Reply",
    "Reproduction",
    "ReqRn",
    "SampledTag",
    "Score",
    "Seconds",
    "Select",
    "Shelf",
    "SkippedRow",
    "Status",
    "Stocktake",
    "Survey",
    "SurveyOptions",
    "SurveyResult",
    "Sweep",
    "TagChange",
    "TagList",
    "TagMemory",
    "TagState",
    "TraceLine",
    "UserFrame",
    "Wait",
    "Watched",
    "Write",
    "audit",
    "bits_field",
    "check_link",
    "check_reader",
    "compare",
    "conformance",
    "decode",
    "decode_recording",
    "emulate",
    "find",
    "generate",
    "inventory",
    "nibble_entropy",
    "number_field",
    "open_tags",
    "parse_bits",
    "plan",
    "provision",
    "read_tag_list",
    "report",
    "reproduce",
    "restore",
    "sample",
    "sample_size",
    "success_probability",
    "surveys",
    "sweep",
    "update_list",
    "watch",
    "write_board_source",
    "write_reproduction",
    "write_tag_list",
    "write_wave",
]
