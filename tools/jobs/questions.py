"""The jobs that speak for every tag in range: find and audit."""

import os
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from reader.collection.context import Progress
from reader.jobs.questions.answer import Answer
from reader.jobs.questions.asking import ask
from reader.jobs.questions.auditing import Audit
from reader.jobs.questions.conditions import with_today
from reader.jobs.questions.finding import Find
from reader.jobs.questions.question import Question
from reader.lists.tag_list import TagList, is_info
from reader.meter import Tracer
from reader.options import SurveyOptions
from reader.result import SurveyResult
from tools.files.results import read_results
from tools.jobs.surveys import Tags, admit_made_up, as_tag_list, check_trace
from tools.links.options import LinkLike, LinkOptions, as_link_options
from tools.links.table import open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError
from wire.gen2.timing import profile_named

Expectation = SurveyResult | Mapping[str, str] | str | os.PathLike[str]

_DEFAULTS, _FULL_SHELF, _LOOPBACK = SurveyOptions(), Shelf(), LinkOptions()


def find(
    tags: Tags | None = None,
    options: SurveyOptions = _DEFAULTS,
    *,
    where: str | Sequence[str],
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkLike = _LOOPBACK,
    trace: Tracer | None = None,
    progress: Progress | None = None,
) -> Answer:
    """Find every tag in range whose stored fields meet all the conditions.

    Only tags that match are made to answer. So a tag that is not in the answer either does not
    match or is missing, and `find` cannot tell which.

    Args:
        tags: The tag list: a `TagList`, or the path of one. Leave it out if the link has tags of
            its own.
        options: The fields that tags store, and how hard to look (`quick` or `thorough`).
        where: One condition or several, each written "NAME OP VALUE", such as "expiry<2027-01-01".
            A name such as `expiry` that is not a field means the date in a DSGTIN+ EPC.
        seed: Makes the run repeatable. None takes a fresh seed.
        shelf: Missing tags, strays and bad air, for emulated tags.
        link: Where the tags are: a URL, a list of URLs, `LinkOptions` or an open `Link`. The
            default is loopback, which emulates the tags in this process.
        trace: Called with a `TraceLine` for every frame and reply. It needs a bit-level link.
        progress: Called now and then with the work that is done, and its total.

    Returns:
        The matching tags, and in `sure` whether the search was complete. If the link fails midway,
        the answer holds what was found, and its `error` gives the cause.

    Raises:
        InputError: The list cannot be read, or a condition is not valid for its fields.
        LinkError: The link cannot be opened.

    Examples:
        >>> with open("tags.csv", "w") as file:
        ...     print("epc,category,info", file=file)
        ...     print("300000000000000000000001,milk,0007", file=file)
        ...     print("300000000000000000000002,milk,0009", file=file)
        >>> options = optc.SurveyOptions(fields="lot:u16")
        >>> answer = optc.find("tags.csv", options, where="lot>8", seed=1)
        >>> [match.epc for match in answer.matches], answer.sure
        (['300000000000000000000002'], True)
    """
    link = as_link_options(link)
    tag_list = TagList.of() if tags is None else as_tag_list(tags, options.fields)
    conditions = [where] if isinstance(where, str) else where
    conditions = with_today(conditions, options.fields_of(tag_list), date.today())
    question = Find(tag_list, options, conditions)
    return _ask(question, tag_list, options, seed, shelf, link, trace, progress)


def audit(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    expect: Expectation | None = None,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkLike = _LOOPBACK,
    trace: Tracer | None = None,
    progress: Progress | None = None,
) -> Answer:
    """Find every listed tag in range that stores something other than its category's value.

    Only tags that differ are made to answer. So a tag that is not in the answer is either right or
    missing, and `audit` cannot tell which.

    Args:
        tags: The tag list: a `TagList`, or the path of one.
        options: The fields that tags store, and how hard to look (`quick` or `thorough`).
        expect: The value that each category should hold. Give a survey's result, the path of a
            saved one, or a dict of hex words by category name. By default it is each category's
            commonest value in the list.
        seed: Makes the run repeatable. None takes a fresh seed.
        shelf: Missing tags, strays and bad air, for emulated tags.
        link: Where the tags are: a URL, a list of URLs, `LinkOptions` or an open `Link`. The
            default is loopback, which emulates the tags in this process.
        trace: Called with a `TraceLine` for every frame and reply. It needs a bit-level link.
        progress: Called now and then with the work that is done, and its total.

    Returns:
        The tags that differ, and in `sure` whether the search was complete. If the link fails
        midway, the answer holds what was found, and its `error` gives the cause.

    Raises:
        InputError: The list or the expected values cannot be read.
        LinkError: The link cannot be opened.

    Examples:
        >>> with open("tags.csv", "w") as file:
        ...     print("epc,category,info", file=file)
        ...     print("300000000000000000000001,milk,0007", file=file)
        ...     print("300000000000000000000002,milk,0009", file=file)
        >>> answer = optc.audit("tags.csv", expect={"milk": "0007"}, seed=1)
        >>> [match.epc for match in answer.matches]
        ['300000000000000000000002']
    """
    link = as_link_options(link)
    tag_list = as_tag_list(tags, options.fields)
    question = Audit(tag_list, options, None if expect is None else _expected(expect))
    return _ask(question, tag_list, options, seed, shelf, link, trace, progress)


def _expected(expect: Expectation) -> Mapping[str, str]:
    """Return the hex words that `expect` gives for each category, by the category's name."""
    if isinstance(expect, SurveyResult):
        _refuse_readings(expect.reading)
        return {each.name: each.info for each in expect.categories if each.info}
    if isinstance(expect, Mapping):
        for name, info in expect.items():
            if not (isinstance(info, str) and is_info(info)):
                raise InputError(f"the value expected of {name!r} is not words of 4 hex digits")
        return expect
    [last] = deque(read_results(expect), maxlen=1)
    _refuse_readings(last.reading_specs)
    return {each.name: each.votes[0][0] for each in last.categories if each.votes}


def _refuse_readings(readings: Sequence[object]) -> None:
    if readings:
        raise InputError(
            "--expect: that survey has readings, which differ from tag to tag; "
            "ask about them with `optc find`"
        )


def _ask(
    question: Question,
    tag_list: TagList,
    options: SurveyOptions,
    seed: int | None,
    shelf: Shelf,
    link: LinkOptions,
    trace: Tracer | None,
    progress: Progress | None,
) -> Answer:
    """Open the link, put the question to its tags, and return the answer."""
    profile_named(options.profile)
    check_trace(trace, link)
    seed = resolve_seed(seed)
    stocked = replace(tag_list, fields=options.fields_of(tag_list))  # for values that are made up
    with open_link(link, stocked if tag_list.epcs else None, shelf, seed) as opened:
        answer = ask(question, tag_list, opened, options, seed, trace, progress)
        answer = replace(answer, emulated=opened.emulated).with_unjudged_counted()
    return admit_made_up(answer, tag_list, shelf, link, opened) if question.reads else answer
