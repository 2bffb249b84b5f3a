"""The main jobs: sample and plan."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from reader.collection.context import Progress
from reader.interrogator import NO_RAW_FRAMES, Interrogator, Needs
from reader.jobs.questions.answer import Answer
from reader.jobs.surveys.survey import choose_protocol, make_plan, run_survey
from reader.lists.files.read import read_tag_list
from reader.lists.tag_list import TagList
from reader.meter import Tracer
from reader.options import SurveyOptions
from reader.protocols.definition import Protocol, ProtocolLike
from reader.protocols.outcomes import Outcome
from reader.protocols.table import protocol_named
from reader.protocols.user.loading import give_tag_side
from reader.result import SurveyResult
from reader.selects.plan import Plan
from reader.wording import counted
from tag_emulator.field.field import Field
from tools.links.open_link import OpenLink, unwrapped
from tools.links.options import LinkLike, LinkOptions, as_link_options
from tools.links.table import kind_of, open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from tools.shelf.scoring import scored
from wire.errors import InputError, described
from wire.gen2.timing import profile_named
from wire.joined_link import JoinedLink
from wire.paths import as_path

Tags = TagList | str | os.PathLike[str]
MAX_REPEAT = 1_000_000
_Read = TypeVar("_Read", SurveyResult, Answer)

_DEFAULTS, _FULL_SHELF, _LOOPBACK = SurveyOptions(), Shelf(), LinkOptions()


def as_tag_list(tags: Tags, fields: str | None = None) -> TagList:
    if isinstance(tags, TagList):
        return tags
    return read_tag_list(as_path(tags, "the tags, unless they are a TagList,"), fields=fields)


def check_tracer(trace: Tracer | None) -> None:
    if trace is not None and not callable(trace):
        raise InputError(
            f"trace must be a function of one line, such as lines.append, not {described(trace)}"
        )


def check_trace(trace: Tracer | None, link: LinkOptions) -> None:
    check_tracer(trace)
    if trace and not kind_of(link).raw_frames:
        raise InputError("--trace needs a bit-level link; a commercial reader hides the air")


def _made_up_count(stocked: TagList, opened: Interrogator) -> int:
    """Count the listed tags that have no information, less those that a joined link holds."""
    count = len(stocked.epcs) - len(stocked.infos)
    if isinstance(field := unwrapped(opened.frames), JoinedLink):
        count -= len({*field.own_epcs}.intersection(stocked.epcs).difference(stocked.infos))
    return count


def admit_made_up(
    read: _Read, tag_list: TagList, shelf: Shelf, link: LinkOptions, opened: Interrogator
) -> _Read:
    """With a warning if the list left the emulator to invent what tags store."""
    stocked = shelf.field or tag_list
    if kind_of(link).keeps_tags:
        return read
    if not (blank := _made_up_count(stocked, opened)):
        return read
    columns = ", ".join(read.fields.names) if read.fields else "info"
    warning = f"values are made up for {counted(blank, 'emulated tag')} with no {columns}"
    return replace(read, warnings=(*read.warnings, warning))


def against_the_truth(
    result: SurveyResult,
    tag_list: TagList,
    options: SurveyOptions,
    protocol: Protocol,
    link: LinkOptions,
    opened: Interrogator,
) -> SurveyResult:
    """The result, marked if its tags are emulated, and scored if we know what they store."""
    result = replace(result, emulated=opened.emulated)
    if not (link.is_loopback and isinstance(field := opened.frames, Field)):
        return result
    layout, reported = options.over(tag_list)[1].layout, protocol.needs is not Needs.ORDINARY
    return scored(result, field.images, layout, reported=reported)


def surveys(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    repeat: int = 1,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkLike = _LOOPBACK,
    trace: Tracer | None = None,
    progress: Progress | None = None,
) -> Iterator[SurveyResult]:
    """Surveys of one shelf, each with a fresh sample.

    A link that cannot be opened raises LinkError. One that fails later ends the surveys with a
    result that holds what was collected, and the cause in `error`.
    """
    link = as_link_options(link)
    yield from watched_surveys(tags, options, repeat, seed, shelf, link, trace, progress)


def watched_surveys(
    tags: Tags,
    options: SurveyOptions,
    repeat: int,
    seed: int | None,
    shelf: Shelf,
    link: LinkOptions,
    trace: Tracer | None = None,
    progress: Progress | None = None,
    first_draws: Callable[[Outcome], object] | None = None,
) -> Iterator[SurveyResult]:
    """`surveys`, which also gives `first_draws` each category's sample before any retry."""
    if not 1 <= repeat <= MAX_REPEAT:
        raise InputError(f"--repeat must be from 1 to {MAX_REPEAT:,}, not {repeat}")
    protocol = choose_protocol(options, raw_frames=kind_of(link).raw_frames)
    profile_named(options.profile)
    check_trace(trace, link)
    tag_list, seed = as_tag_list(tags, options.fields), resolve_seed(seed)
    # Emulated tags are made with their ID where the survey will look for it.
    stocked, _ = SurveyOptions(id_address=options.id_address).over(tag_list)
    with open_link(link, stocked, shelf, seed) as opened:
        if protocol.tag:
            give_tag_side(protocol, unwrapped(opened.frames))
        for survey in range(repeat):
            result = run_survey(
                tag_list,
                opened,
                options,
                seed,
                survey=survey,
                trace=trace,
                progress=progress,
                protocol=protocol,
                first_draws=first_draws,
            )
            result = against_the_truth(result, tag_list, options, protocol, link, opened)
            yield admit_made_up(result, tag_list, shelf, link, opened) if result.fields else result
            if result.error:
                return


def sample(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkLike = _LOOPBACK,
    trace: Tracer | None = None,
) -> SurveyResult:
    """One survey. See `surveys` for how a failed link is reported."""
    link = as_link_options(link)
    (result,) = surveys(tags, options, seed=seed, shelf=shelf, link=link, trace=trace)
    return result


def plan(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    seed: int | None = None,
    link: LinkLike | None = None,
) -> Plan:
    """The Selects that `sample` would send with the same options and seed.

    With `options.collect` or a `link`, the plan's `reading` says which way the planner chooses,
    and how long it should take: on that reader, which is timed first, or else on a usual one.
    """
    tag_list, seed = as_tag_list(tags, options.fields), resolve_seed(seed)
    if link is None:
        return make_plan(tag_list, options, seed)
    with open_link(as_link_options(link), tag_list, _FULL_SHELF, seed) as opened:
        return make_plan(tag_list, options, seed, opened)


@contextmanager
def open_tags(
    tags: Tags | None = None,
    *,
    seed: int | None = 0,
    shelf: Shelf = _FULL_SHELF,
    link: LinkLike = _LOOPBACK,
    protocol: ProtocolLike | None = None,
    record: bool = False,
) -> Iterator[OpenLink]:
    """Open a bit-level link, on which you can send frames of your own. Use it in a `with`.

    Args:
        tags: The tags to emulate, or to load onto a board: a `TagList`, or the path of one. Leave
            it out if the link has tags of its own.
        seed: Starts the tags' random numbers. None takes a fresh seed.
        shelf: Missing tags, strays and bad air, for emulated tags.
        link: Where the tags are. The default is loopback.
        protocol: A protocol of your own, whose tag side the tags run too.
        record: Keep every frame and reply in the link's `trace`.

    Raises:
        InputError: The list cannot be read, or the link is a commercial reader, which takes no
            raw frames.
        LinkError: The link cannot be opened.

    Examples:
        >>> tags = optc.generate(1, 8, kind="consecutive", seed=1)
        >>> with optc.open_tags(tags) as link:
        ...     link.exchange(optc.Query()).collided, link.tags[tags.epcs[0]].state
        (True, 'reply')
    """
    link = as_link_options(link)
    if not kind_of(link).raw_frames:
        raise InputError(NO_RAW_FRAMES)
    chosen = protocol_named(protocol) if protocol else None
    listed = None if tags is None else as_tag_list(tags)
    with open_link(link, listed, shelf, seed := resolve_seed(seed)) as opened:
        if chosen:
            give_tag_side(chosen, unwrapped(opened.frames))
        yield OpenLink(opened.frames, seed, record)
