"""The `compare` job, which runs several protocols on the same tags."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reader.collection.context import Progress
from reader.estimates.claims import Fairness
from reader.estimates.fairness import Draws, FairnessTest, check_fairness
from reader.lists.layout import MemoryLayout
from reader.options import Needs, SurveyOptions
from reader.protocols.definition import Protocol, ProtocolLike
from reader.protocols.outcomes import Outcome
from reader.protocols.table import ON_ANY_LIST, PROTOCOLS, installed, protocol_named
from reader.protocols.user.faults import ProtocolError
from reader.result import SurveyResult
from tools.jobs.equal_work import Entrant, left_out
from tools.jobs.surveys import Tags, as_tag_list, watched_surveys
from tools.links.options import LinkLike, LinkOptions, as_link_options
from tools.links.table import kind_of
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError

_DEFAULTS, _FULL_SHELF, _LOOPBACK = SurveyOptions(), Shelf(), LinkOptions()


@dataclass(frozen=True)
class Comparison:
    """How one protocol did in `compare`.

    Attributes:
        protocol: The protocol's name, with any parameters that were given to it.
        fairness: What the protocol claims about the fairness of its samples.
        results: The result of each of its surveys. It is empty if the protocol could not run.
        problem: Why the protocol could not run, or None if it ran.
        reads_everything: Whether the protocol reads every tag instead of a sample.
        fairness_test: A statistical test of the claim of fairness, if there were several surveys.
        left_out: Why the protocol's time should not be ranked with the others', such as that it
            read fewer of its tags. It is None if the protocol did the job as well as they did.
    """

    protocol: str
    fairness: Fairness
    results: tuple[SurveyResult, ...]
    problem: str | None = None
    reads_everything: bool = False
    fairness_test: FairnessTest | None = None
    left_out: str | None = None


class _FirstDraws:
    """Collects each category's samples as first drawn, for the test of fairness.

    Retries are left out, and tags count whether or not they answered.
    """

    def __init__(self) -> None:
        self._indices: dict[int, dict[str, int]] = {}
        self._samples: dict[int, list[list[int]]] = {}

    def add(self, outcome: Outcome) -> None:
        category = outcome.category
        if category.id not in self._indices:
            self._indices[category.id] = {epc: at for at, epc in enumerate(category.epcs)}
        if sample := [self._indices[category.id][tag.epc] for tag in outcome.sampled]:
            self._samples.setdefault(category.id, []).append(sample)

    def by_category(self) -> list[Draws]:
        return [(len(self._indices[key]), np.array(rows)) for key, rows in self._samples.items()]


def fitted(options: SurveyOptions, protocol: Protocol) -> SurveyOptions:
    """Return the options for one protocol, resetting those that do not apply to it."""
    options = replace(options, protocol=protocol)
    if protocol.reads_everything:
        return replace(options, first_answer=False)
    if protocol.needs is Needs.ORDINARY:
        return options
    usual = vars(MemoryLayout())
    return replace(options, collect=None, truncate=False, epc_only=False, max_filters=None, **usual)


def distinct_protocols(protocols: Sequence[ProtocolLike]) -> list[Protocol]:
    """Load every protocol now, so that a bad or repeated name is refused before any runs."""
    if isinstance(protocols, str | Protocol):
        raise InputError("protocols must be a list, even if it holds only one protocol")
    loaded = [protocol_named(given) for given in protocols]
    given_as: dict[str, ProtocolLike] = {}
    for given, protocol in zip(protocols, loaded, strict=True):
        if (other := given_as.setdefault(protocol.label, given)) != given:
            both = " and ".join(
                "an object" if isinstance(p, Protocol) else str(p) for p in (other, given)
            )
            raise InputError(f"{both} are both named {protocol.label}; rename one's Protocol")
    return loaded


def distinct_warnings(protocol: str, warnings: Iterable[str]) -> list[str]:
    """Put the protocol's name before each warning, and drop repeats that differ in numbers."""
    kinds: dict[str, str] = {}
    for warning in dict.fromkeys(warnings):
        named = re.match(rf"{re.escape(protocol)}[ :]", warning)
        kind = re.sub(r"\b[\dA-F]{4,}\b|\d[\d,.]*|(s|ies|y)\b", "", warning)
        kinds.setdefault(kind, warning if named else f"{protocol}: {warning}")
    return list(kinds.values())


def _entrant(row: Comparison) -> Entrant:
    unfair = "no claim of a fair sample" * (row.fairness is Fairness.NEITHER)
    if row.fairness_test and row.fairness_test.flagged:
        unfair = "sample flagged as unfair"
    picks_heard = any(p.asks_only_present for p in PROTOCOLS if p.name == row.protocol)
    return Entrant(row.protocol, row.results, unfair or None, picks_heard)


def compare(
    tags: Tags,
    options: SurveyOptions = _DEFAULTS,
    *,
    protocols: Sequence[ProtocolLike] = (),
    repeat: int = 1,
    seed: int | None = None,
    shelf: Shelf = _FULL_SHELF,
    link: LinkLike = _LOOPBACK,
    progress: Progress | None = None,
) -> tuple[Comparison, ...]:
    """Survey the same tags with several protocols, so that their costs can be compared.

    Args:
        tags: A `TagList`, or the path of a file that holds one.
        options: The options of every survey, such as `c`. Each protocol ignores those that do not
            apply to it.
        protocols: The protocols, each as a name, a file or a `Protocol`. By default they are all
            that suit the tags and the link.
        repeat: How many surveys each protocol makes. More than one also tests its fairness.
        seed: Makes the run repeatable. Every protocol gets the same seed. None picks a new one.
        shelf: What the emulated tags and their air are like.
        link: Where the tags are, as for `sample`. By default they are emulated in this process.
        progress: Called after each protocol, with the number done and the total.

    Returns:
        One `Comparison` for each protocol, in order. A protocol that cannot run has a `problem`
        instead of results. If the link fails, the protocols after that one are not run.

    Raises:
        InputError: An argument cannot be used, or none of the protocols could run.
        ProtocolError: The code of a protocol that was named in `protocols` is faulty.
        LinkError: The link cannot be opened.

    Examples:
        >>> tags = optc.generate(3, 50, seed=1)
        >>> rows = optc.compare(tags, optc.SurveyOptions(c=5), protocols=["opt-c", "tps"], seed=1)
        >>> [(row.protocol, row.results[0].complete) for row in rows]
        [('opt-c', True), ('tps', True)]
    """
    link = as_link_options(link)
    ordinary_only = options.epc_only or not kind_of(link).raw_frames
    chosen: Sequence[Protocol | str] = distinct_protocols(protocols)
    tag_list, seed = as_tag_list(tags), resolve_seed(seed)
    fitting = PROTOCOLS if tag_list.panels else ON_ANY_LIST
    built_in = [p.name for p in fitting if p.needs is Needs.ORDINARY or not ordinary_only]
    chosen = chosen or [*built_in, *(() if ordinary_only else installed())]
    rows: list[Comparison] = []
    for given in chosen:
        row, draws = (
            Comparison(given if isinstance(given, str) else "", Fairness.NEITHER, ()),
            _FirstDraws(),
        )
        try:
            protocol = protocol_named(given)
            row = Comparison(protocol.label, protocol.fairness, ())
            runs = watched_surveys(
                tag_list,
                fitted(options, protocol),
                repeat,
                seed,
                shelf,
                link,
                first_draws=draws.add,
            )
            row = replace(row, results=tuple(runs), reads_everything=protocol.reads_everything)
            if repeat > 1 and protocol.dealt:
                meaning = "nothing to test: its samples were dealt beforehand, and come round again"
                row = replace(
                    row, fairness_test=FairnessTest(row.fairness, repeat, None, False, meaning)
                )
            elif repeat > 1:
                row = replace(row, fairness_test=check_fairness(row.fairness, draws.by_category()))
        except InputError as error:
            if protocols and isinstance(error, ProtocolError):
                raise
            row = replace(row, problem=str(error))
        rows.append(row)
        if progress:
            progress(len(rows), len(chosen))
        if any(result.error for result in rows[-1].results):
            break
    if not any(row.results for row in rows):
        raise InputError(rows[0].problem)
    entrants = [_entrant(row) for row in rows if row.results]
    reasons = left_out(entrants, first_answer=options.first_answer)
    return tuple(replace(row, left_out=reasons.get(row.protocol)) for row in rows)
