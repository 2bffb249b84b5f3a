"""Making the fewest Selects for some tags, a GTIN, or a range of serials."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from reader.jobs.masks import chains
from reader.jobs.masks.inputs import Tags, as_tags
from reader.jobs.masks.sgtin import Sgtins
from reader.jobs.masks.spelling import SDKS
from reader.lists.layout import check_range
from reader.selects.plan import select_json
from reader.wording import counted
from wire.errors import InputError
from wire.gen2.commands import Select
from wire.limits import MAX_TAGS
from wire.version import VERSION

_MANY_SELECTS = 1000
_USUAL_FILTERS = 2  # what an Impinj R420 with firmware 5.14 says that it takes


@dataclass(frozen=True)
class MaskSet:
    """The result of `make_masks`. Iterating over it gives its passes, so it can be checked.

    Attributes:
        passes: For each pass, the Selects to send before one inventory of the tags with SL
            asserted. Every wanted tag is selected by exactly one pass.
        exact: Whether no other EPC of the same length can be selected. If False, the masks hold
            only among the listed tags.
        guarantee: A sentence that says which of those two it is.
        code: The passes as code for the SDK that was asked for, or None if none was.
        warnings: What the caller should know before using the passes.
    """

    passes: tuple[tuple[Select, ...], ...]
    exact: bool
    guarantee: str
    code: str | None = None
    warnings: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[tuple[Select, ...]]:
        return iter(self.passes)

    def to_json(self) -> dict[str, Any]:
        """The object that `optc masks make --json` prints, which is itself a file of masks."""
        return {
            "format": 1,
            "version": VERSION,
            "exact": self.exact,
            "guarantee": self.guarantee,
            "warnings": list(self.warnings),
            "passes": [{"selects": list(map(select_json, each))} for each in self.passes],
            "code": self.code,
        }


def make_masks(
    tags: Tags | None = None,
    *,
    gtin: str | None = None,
    serials: str | range | None = None,
    among: Tags | None = None,
    company_digits: int | None = None,
    filter_value: int | None = None,
    max_filters: int | None = None,
    sdk: str | None = None,
) -> MaskSet:
    """Find the fewest Selects that pick some tags, or the SGTIN-96s of one GTIN.

    Args:
        tags: The wanted tags, as a `TagList`, the path of a tag list, or EPCs in hex.
        gtin: In place of `tags`, the GTIN whose SGTIN-96s are wanted.
        serials: With `gtin`, the serials that are wanted, as "1005..1030" or range(1005, 1031).
        among: A list of the tags that are there. The masks then need only tell the wanted tags from
            the others of this list. Without it, they select no other EPC of the same length.
        company_digits: The length of the GTIN's company prefix. By default any length is selected.
        filter_value: The filter value of the GTIN's tags. By default any value is selected.
        max_filters: The most Selects that one pass may have.
        sdk: "llrp", "octane", "mercury" or "sllurp", to get `code` within the limits of that SDK.

    Returns:
        The passes, and a statement of where they hold.

    Raises:
        InputError: An argument or a list cannot be used, or the SDK cannot express the masks.
    """
    if tags is None and gtin is None:
        raise InputError("name the wanted tags, either with a tag list or with --gtin")
    if tags is not None and gtin is not None:
        raise InputError("give either a list of the wanted tags or --gtin, but not both")
    if serials is not None and gtin is None:
        raise InputError("--serials needs --gtin")
    limit = _most_filters(max_filters, sdk)
    listed = None if among is None else as_tags(among, filter_value, company_digits).epcs
    warnings: list[str] = []
    wanted: Sequence[str] | Sgtins
    if tags is not None:
        wanted = as_tags(tags, filter_value, company_digits).epcs
    else:
        wanted = Sgtins.of(str(gtin), serials, company_digits, filter_value)
        if listed is not None:
            wanted = wanted.among(listed)
        elif company_digits is None:
            warnings.append(
                "a GTIN does not say how long its company prefix is, so the masks allow for all "
                "seven lengths. With --company-digits they are far fewer."
            )
    if not wanted:
        raise InputError(
            f"no tag of the --among list is wanted: none is an SGTIN-96 of GTIN {gtin}"
            + (" with one of those serials" if serials is not None else "")
            + (f", at filter value {filter_value}" if filter_value is not None else "")
            if gtin
            else "no tag is wanted"
        )

    others = None
    guarantee = "These masks are exact: they select no other EPC of the same length."
    if listed is not None and not isinstance(wanted, Sgtins):
        chosen = set(wanted)
        others = [epc for epc in listed if epc not in chosen]
        if unlisted := len(wanted) + len(others) - len(listed):
            warnings.append(f"the --among list lacks {counted(unlisted, 'wanted tag')}.")
        known = counted(len(wanted) + len(others), "listed tag")
        guarantee = f"These masks hold only among the {known}. Other tags may be selected too."

    with _collector_paused():
        if sdk and SDKS[sdk].hex_prefixes_only:
            found = chains.hex_prefixes(wanted, others)
        elif isinstance(wanted, Sgtins):
            found = chains.for_sgtins(wanted, limit)
        else:
            found = chains.for_epcs(wanted, others, limit)
        passes = tuple(each.selects() for each in found)
    warnings[:0] = _about_size(passes, limit, sdk)
    code = SDKS[sdk].code(passes, guarantee) if sdk else None
    return MaskSet(passes, others is None, guarantee, code, tuple(warnings))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Keep Python's cycle collector from running.

    The search makes millions of tuples and no cycles. On a million tags, the collector would spend
    a third of the time looking through them.
    """
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _most_filters(max_filters: int | None, sdk: str | None) -> int | None:
    if max_filters is not None:
        check_range("--max-filters", max_filters, 1, MAX_TAGS)
    if sdk is None:
        return max_filters
    if sdk not in SDKS:
        raise InputError(f"--for must be one of {', '.join(SDKS)}, not {sdk!r}")
    if max_filters and max_filters > (SDKS[sdk].most_filters or max_filters):
        raise InputError(f"--max-filters {max_filters} is too many for {sdk}: {SDKS[sdk].limit}")
    return max_filters or SDKS[sdk].usual_filters


def _about_size(
    passes: Sequence[Sequence[Select]], limit: int | None, sdk: str | None
) -> Iterator[str]:
    if (total := sum(map(len, passes))) >= _MANY_SELECTS:
        yield (
            f"this takes {total:,} Selects, because the wanted tags have little in common. "
            "Reading every tag and keeping the wanted ones may well be quicker."
        )
    if sdk and limit is None and (longest := max(map(len, passes))) > _USUAL_FILTERS:
        yield (
            f"a pass has {longest:,} filters, and some readers take only {_USUAL_FILTERS}. "
            "Give your reader's limit with --max-filters."
        )
