"""Several protocols on one shelf."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from reader.interrogator.abilities import Needs
from reader.options import SurveyOptions
from reader.protocols.table import PROTOCOLS, Fairness, Protocol, protocol_named
from reader.result import SurveyResult
from reader.survey import Progress
from tools.jobs.surveys import Tags, as_tag_list, surveys
from tools.links.options import LinkOptions
from tools.links.table import kind_of
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError

_DEFAULTS, _FULL_SHELF, _LOOPBACK = SurveyOptions(), Shelf(), LinkOptions()


@dataclass(frozen=True)
class Comparison:
    """One protocol's surveys of a list, or the `problem` that kept it from running."""

    protocol: str
    fairness: Fairness
    results: tuple[SurveyResult, ...]
    problem: str | None = None
    reads_everything: bool = False


def _fitted(options: SurveyOptions, protocol: Protocol) -> SurveyOptions:
    """The options, less those that mean nothing to this protocol."""
    fitted = replace(options, protocol=protocol.name)
    if protocol.reads_everything:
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
    ordinary_only = options.epc_only or not kind_of(link).raw_frames
    chosen = [protocol_named(name) for name in protocols] or [
        protocol for protocol in PROTOCOLS if protocol.needs is Needs.ORDINARY or not ordinary_only
    ]
    tag_list, seed = as_tag_list(tags), resolve_seed(seed)
    rows: list[Comparison] = []
    for protocol in chosen:
        fitted = _fitted(options, protocol)
        try:
            runs = surveys(tag_list, fitted, repeat=repeat, seed=seed, shelf=shelf, link=link)
            rows.append(
                Comparison(
                    protocol.name, protocol.fairness, tuple(runs), None, protocol.reads_everything
                )
            )
        except InputError as error:
            rows.append(Comparison(protocol.name, protocol.fairness, (), str(error)))
        if progress:
            progress(len(rows), len(chosen))
        if any(result.error for result in rows[-1].results):
            break
    if not any(row.results for row in rows):
        raise InputError(rows[0].problem)
    return tuple(rows)
