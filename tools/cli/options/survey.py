"""The options that say what to draw, and how to collect it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from reader.options import DEFAULT_PROFILE, SurveyOptions
from reader.protocols.table import NAMES, name_and_parameters, names_a_file
from tools.cli.options.common import Thorough, option
from tools.cli.options.groups import OptionGroup
from tools.cli.options.layout import LayoutGroup

ProtocolName = Annotated[
    str | None,
    option("--protocol", "NAME", f"One of: {NAMES}. Or FILE.py[:NAME=VALUE], or an installed one."),
]


def protocol_names(given: list[str] | None) -> list[str]:
    """Split the values of `--protocol` at their commas, and return one name for each protocol.

    If a value starts with the name of an existing file, a comma within that name does not split it.
    """
    names = []
    for each in given or ():
        name, _ = name_and_parameters(each)
        start = len(name) if os.path.isfile(name) else 0
        first, *others = each[start:].split(",")
        names += [each[:start] + first.strip(), *map(str.strip, others)]
    return names


def protocol_files(*names: str | None) -> list[Path]:
    """Return the paths of the protocols that are given as files, so that none is overwritten."""
    bare = (name_and_parameters(name)[0] for name in names if name)
    return [Path(name) for name in bare if names_a_file(name)]


_DRAW = "What to draw"


def _drawing(
    *,
    c: Annotated[
        int | None, option("-c", "N", "Tags to draw from each category. Default: 5.", _DRAW)
    ] = None,
    success: Annotated[
        float | None,
        option("--success", "P", "Derive -c from the chance that a category answers.", _DRAW),
    ] = None,
    missing_rate: Annotated[
        float | None,
        option(
            "--missing-rate", "A", "The share of missing tags that --success allows for.", _DRAW
        ),
    ] = None,
    epc_only: Annotated[
        bool, option("--epc-only", None, "Select-only: the tags carry no category ID.", _DRAW)
    ] = False,
    max_filters: Annotated[
        int | None,
        option("--max-filters", "N", "Select-only: at most N Selects per inventory.", _DRAW),
    ] = None,
    layout: LayoutGroup,
) -> SurveyOptions:
    """Build `SurveyOptions` from the options that say what to draw, and from the memory layout."""
    return SurveyOptions(
        **vars(layout),
        c=c,
        success=success,
        missing_rate=missing_rate,
        epc_only=epc_only,
        max_filters=max_filters,
    )


DrawingGroup = Annotated[SurveyOptions, OptionGroup(_drawing)]

_COLLECT = "Collection"
CollectOption = Annotated[
    str | None,
    option(
        "--collect",
        "WAY",
        "Select-only: auto, masks or sweep. Default: auto over LLRP, else masks.",
        _COLLECT,
    ),
]


_READINGS = "Sensor readings"
ReadingOption = Annotated[
    list[str] | None,
    option(
        "--reading",
        "NAME[=LOW..HIGH]",
        "This number of --fields varies by tag: give its mean, and check any limits.",
        _READINGS,
    ),
]


def _survey(
    drawing: DrawingGroup,
    collect: CollectOption = None,
    first_answer: Annotated[
        bool, option("--first-answer", None, "Move on once a category has answered.", _COLLECT)
    ] = False,
    retries: Annotated[
        int, option("--retries", "N", "Draw again from unanswered categories, N times.", _COLLECT)
    ] = 0,
    profile: Annotated[
        str, option("--profile", "NAME", "Timing: dense-m4 (default), dense-m8 or paper.", _COLLECT)
    ] = DEFAULT_PROFILE,
    no_recovery: Annotated[
        bool, option("--no-recovery", None, "Bit-level: never ask a silent tag again.", _COLLECT)
    ] = False,
    basic_frames: Annotated[
        bool,
        option(
            "--basic-frames", None, "Send no Roll or Recall, which old firmware lacks.", _COLLECT
        ),
    ] = False,
    truncate: Annotated[
        bool,
        option("--truncate", None, "Select-only, bit-level: ask for truncated EPCs.", _COLLECT),
    ] = False,
    thorough: Thorough = False,
    reading: ReadingOption = None,
    margin: Annotated[
        list[str] | None,
        option("--margin", "NAME=X", "Draw more tags until its mean is known to ±X.", _READINGS),
    ] = None,
) -> SurveyOptions:
    """Return the `drawing` options with those for collection and sensor readings added."""
    return replace(
        drawing,
        collect=collect,
        first_answer=first_answer,
        retries=retries,
        profile=profile,
        recovery=not no_recovery,
        basic_frames=basic_frames,
        truncate=truncate,
        thorough=thorough,
        reading=reading or (),
        margin=margin or (),
    )


SurveyGroup = Annotated[SurveyOptions, OptionGroup(_survey)]
