"""The Python API: the same jobs as the command, with typed, immutable results.

The names here are the ones that later releases keep. Every other module is private.
"""

from reader.list_files.read import read_tag_list
from reader.meter import TraceLine
from reader.options import SurveyOptions
from reader.protocols.table import Fairness
from reader.result import (
    BitCounts,
    CategoryResult,
    MissingRate,
    SampledTag,
    Seconds,
    Status,
    SurveyResult,
)
from reader.sample_size import sample_size, success_probability
from reader.selects.plan import CategoryPlan, Pass, Plan
from reader.tag_list import Category, SkippedRow, TagList
from tools.generate import generate
from tools.settings import LinkOptions, Shelf
from tools.surveys import Comparison, compare, plan, sample, surveys
from wire.errors import FrameError, InputError, LinkError, OptcError

__all__ = [
    "BitCounts",
    "Category",
    "CategoryPlan",
    "CategoryResult",
    "Comparison",
    "Fairness",
    "FrameError",
    "InputError",
    "LinkError",
    "LinkOptions",
    "MissingRate",
    "OptcError",
    "Pass",
    "Plan",
    "SampledTag",
    "Seconds",
    "Shelf",
    "SkippedRow",
    "Status",
    "SurveyOptions",
    "SurveyResult",
    "TagList",
    "TraceLine",
    "compare",
    "generate",
    "plan",
    "read_tag_list",
    "sample",
    "sample_size",
    "success_probability",
    "surveys",
]
