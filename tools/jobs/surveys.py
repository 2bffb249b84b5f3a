"""The main jobs: sample, plan and compare."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from reader.links.serial.field import SerialField
from reader.lists.files.read import read_tag_list
from reader.lists.tag_list import TagList
from reader.meter import Tracer
from reader.options import SurveyOptions
from reader.protocols.table import PROTOCOLS, Fairness, Needs, Protocol, protocol_named
from reader.result import SurveyResult
from reader.selects.plan import Plan
from reader.survey import Progress, choose_protocol, make_plan, run_survey
from tools.links.options import LinkOptions
from tools.links.table import open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError
from wire.link import Link
from wire.timing import profile_named

Tags = TagList | str | os.PathLike[str]
MAX_REPEAT = 1_000_000

_DEFAULTS, _FULL_SHELF, _LOOPBACK = SurveyOptions(), Shelf(), LinkOptions()


def as_tag_list(tags: Tags) -> TagList:
    return tags if isinstance(tags, TagList) else read_tag_list(tags)


def surveys(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    repeat: int = 1,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkOptions = _LOOPBACK,
    trace: Tracer | None = None,
    progress: Progress | None = None,
) -> Iterator[SurveyResult]:
    """Surveys of one shelf, each with a fresh sample.

    A link that cannot be opened raises LinkError. One that fails later ends the surveys with a
    result that holds what was collected, and the cause in `error`.
    """
    if not 1 <= repeat <= MAX_REPEAT:
        raise InputError(f"--repeat must be from 1 to {MAX_REPEAT:,}, not {repeat}")
    protocol = choose_protocol(options, commercial_reader=link.is_llrp)
    profile_named(options.profile)
    if trace and link.is_llrp:
        raise InputError("--trace needs a bit-level link; a commercial reader hides the air")
    tag_list, seed = as_tag_list(tags), resolve_seed(seed)
    with open_link(link, tag_list, shelf, seed) as opened:
        if protocol.needs is Needs.FIELD and not (isinstance(opened, Link) and opened.runs_rivals):
            raise InputError(f"{protocol.name} is not in the firmware; run it on loopback")
        for survey in range(repeat):
            result = run_survey(
                tag_list, opened, options, seed, survey=survey, trace=trace, progress=progress
            )
            if isinstance(opened, SerialField):
                result = replace(result, serial=opened.overhead)
            yield result
            if result.error:
                return


def sample(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkOptions = _LOOPBACK,
    trace: Tracer | None = None,
) -> SurveyResult:
    """One survey. See `surveys` for how a failed link is reported."""
    (result,) = surveys(tags, options, seed=seed, shelf=shelf, link=link, trace=trace)
    return result


def plan(tags: Tags, options: SurveyOptions = _DEFAULTS, *, seed: int | None = None) -> Plan:
    """The Selects that `sample` would send with the same options and seed."""
    return make_plan(as_tag_list(tags), options, resolve_seed(seed))


@contextmanager
def open_tags(
    tags: Tags, *, seed: int | None = 0, shelf: Shelf = _FULL_SHELF, link: LinkOptions = _LOOPBACK
) -> Iterator[Link]:
    """A bit-level link, to send frames of your own."""
    if link.is_llrp:
        raise InputError("a commercial reader cannot send raw frames; use loopback or a board")
    with open_link(link, as_tag_list(tags), shelf, resolve_seed(seed)) as opened:
        assert isinstance(opened, Link)
        yield opened


@dataclass(frozen=True)
class Comparison:
    """One protocol's surveys of a list, or the `problem` that kept it from running."""

    protocol: str
    fairness: Fairness
    results: tuple[SurveyResult, ...]
    problem: str | None = None


def _fitted(options: SurveyOptions, protocol: Protocol) -> SurveyOptions:
    """The options, less those that mean nothing to this protocol."""
    fitted = replace(options, protocol=protocol.name)
    if protocol.name == "read-all":
        return replace(fitted, first_answer=False)
    if protocol.needs is Needs.ORDINARY:
        return fitted
    address, words = _DEFAULTS.info_address, _DEFAULTS.info_words
    return replace(fitted, epc_only=False, max_filters=None, info_address=address, info_words=words)


def compare(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    protocols: Sequence[str] = (),
    repeat: int = 1,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkOptions = _LOOPBACK,
    progress: Progress | None = None,
) -> tuple[Comparison, ...]:
    """Each of `protocols` on the same shelf. By default, all that suit the tags and the link."""
    ordinary_only = link.is_llrp or options.epc_only
    chosen = [protocol_named(name) for name in protocols] or [
        protocol for protocol in PROTOCOLS if protocol.needs is Needs.ORDINARY or not ordinary_only
    ]
    tag_list, seed = as_tag_list(tags), resolve_seed(seed)
    rows: list[Comparison] = []
    for protocol in chosen:
        fitted = _fitted(options, protocol)
        try:
            runs = surveys(tag_list, fitted, repeat=repeat, seed=seed, shelf=shelf, link=link)
            rows.append(Comparison(protocol.name, protocol.fairness, tuple(runs)))
        except InputError as error:
            rows.append(Comparison(protocol.name, protocol.fairness, (), str(error)))
        if progress:
            progress(len(rows), len(chosen))
        if any(result.error for result in rows[-1].results):
            break
    if not any(row.results for row in rows):
        raise InputError(rows[0].problem)
    return tuple(rows)
