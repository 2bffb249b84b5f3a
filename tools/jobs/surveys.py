"""The main jobs: sample and plan."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from reader.collection.context import Progress
from reader.interrogator import NO_RAW_FRAMES, Interrogator
from reader.jobs.questions.answer import Answer
from reader.jobs.surveys.survey import choose_protocol, make_plan, run_survey
from reader.lists.files.read import read_tag_list
from reader.lists.tag_list import TagList
from reader.meter import Tracer
from reader.options import Needs, SurveyOptions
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
    """Return `tags` if it is a `TagList`, or else read the list from that path."""
    if isinstance(tags, TagList):
        return tags
    return read_tag_list(as_path(tags, "the tags, unless they are a TagList,"), fields=fields)


def check_tracer(trace: Tracer | None) -> None:
    """Raise InputError unless `trace` is None or can be called."""
    if trace is not None and not callable(trace):
        raise InputError(
            f"trace must be a function of one line, such as lines.append, not {described(trace)}"
        )


def check_trace(trace: Tracer | None, link: LinkOptions) -> None:
    """Raise InputError if `trace` cannot be called, or the link has no frames to trace."""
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
    """Return the result or answer, with a warning added if emulated tags hold made-up values."""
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
    """Mark a result as emulated if it is, and on loopback score it against the tags' memory."""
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
    """Run several surveys of one shelf over one open link, each with a fresh sample.

    The link is opened when you ask for the first result.

    Args:
        tags: The tag list: a `TagList`, or the path of one.
        options: The protocol, the sample size and the other choices of a survey.
        repeat: How many surveys to run, from 1 to 1,000,000.
        seed: Makes the run repeatable. None takes a fresh seed.
        shelf: Missing tags, strays and bad air, for emulated tags.
        link: Where the tags are: a URL, a list of URLs, `LinkOptions` or an open `Link`. The
            default is loopback, which emulates the tags in this process.
        trace: Called with a `TraceLine` for every frame and reply. It needs a bit-level link.
        progress: Called now and then with the work that is done, and its total.

    Yields:
        The result of each survey, as soon as it ends. If the link fails midway, the last result
        holds what was collected, and its `error` gives the cause.

    Raises:
        InputError: The list cannot be read, or the options do not suit the list or the link.
        LinkError: The link cannot be opened.

    Examples:
        >>> tags = optc.generate(3, 20, seed=1)
        >>> [len(result.categories) for result in optc.surveys(tags, repeat=2, seed=1)]
        [3, 3]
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
    """Yield what `surveys` yields, and pass each category's first sample to `first_draws`."""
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
    """Run one survey: draw a few tags from every category, and collect what they store.

    Args:
        tags: The tag list: a `TagList`, or the path of one.
        options: The protocol, the sample size and the other choices of a survey.
        seed: Makes the run repeatable. None takes a fresh seed.
        shelf: Missing tags, strays and bad air, for emulated tags.
        link: Where the tags are: a URL, a list of URLs, `LinkOptions` or an open `Link`. The
            default is loopback, which emulates the tags in this process.
        trace: Called with a `TraceLine` for every frame and reply. It needs a bit-level link.

    Returns:
        Each category's sampled tags and value, with the bits and time that the survey took. If the
        link fails midway, the result holds what was collected, and its `error` gives the cause.

    Raises:
        InputError: The list cannot be read, or the options do not suit the list or the link.
        LinkError: The link cannot be opened.

    Examples:
        >>> tags = optc.generate(3, 20, seed=1)
        >>> result = optc.sample(tags, optc.SurveyOptions(c=2), seed=1)
        >>> [len(category.sampled) for category in result.categories]
        [2, 2, 2]
    """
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
    """Work out the Selects that `sample` would send with the same options and seed.

    No survey is run. The protocol must be one for ordinary tags. The default is "select-uniform".

    Args:
        tags: The tag list: a `TagList`, or the path of one.
        options: The protocol, the sample size and the other choices of a survey.
        seed: Makes the run repeatable. None takes a fresh seed.
        link: A reader to plan for. It is opened and timed first. Without one, the plan is for a
            usual reader.

    Returns:
        The passes and their Selects. With `options.collect` or a `link`, the plan's `reading` also
        says how the planner would read the drawn tags, and how long that should take.

    Raises:
        InputError: The list cannot be read, or the protocol sends no plan of Selects.
        LinkError: The link cannot be opened.

    Examples:
        >>> options = optc.SurveyOptions(protocol="select-uniform", c=2)
        >>> plan = optc.plan(optc.generate(3, 20, seed=1), options, seed=1)
        >>> sum(len(each.tags) for category, each in plan.all_passes())
        6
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
