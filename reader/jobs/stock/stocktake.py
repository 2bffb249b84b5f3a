"""From the tags in range to a tag list."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from math import inf
from typing import Any

from reader.interrogator import Interrogator, Sighting, outage_warnings
from reader.jobs.stock.everyone import hear_everyone
from reader.lists.files.table.categories import default_category
from reader.lists.layout import MemoryLayout
from reader.lists.tag_list import Category, TagList, is_epc
from reader.presence.ledger import Hearing
from reader.result import FORMAT
from wire.errors import LinkError
from wire.version import VERSION

_TID_BANK = MemoryLayout(info_bank="tid", info_address=0)


@dataclass(frozen=True)
class Stocktake:
    """`tag_list` is in EPC order, in default categories.

    `other_lengths` has the EPCs that no list can hold: empty ones, and those of part of a word.
    `error` is set when the link failed part-way. `tids` is None unless they were asked for; an
    EPC with several is that many tags, and one whose TID could not be read has none.
    """

    tag_list: TagList
    other_lengths: tuple[str, ...] = ()
    error: str | None = None
    tids: Mapping[str, tuple[str, ...]] | None = field(default=None, repr=False)
    # 0 if every antenna and channel was covered. Otherwise an estimate of how many tags in reach
    # are left, or None where nobody knows, as when the reading was for a fixed time.
    unheard: int | None = 0
    hearing: Hearing | None = None
    emulated: bool = False  # whether optc itself made the tags up for this inventory
    log_error: str | None = None  # why the log of reads could not be written to its end

    def rows(self) -> list[tuple[str, str]]:
        """Each EPC with the name of its category."""
        owners = self.tag_list.category_by_epc()
        return [(epc, owners[epc].name) for epc in self.tag_list.epcs]

    def to_json(self) -> dict[str, Any]:
        antennas, readers = self.tag_list.antennas, self.tag_list.readers
        tags: list[dict[str, Any]] = []
        for epc, name in self.rows():
            tag = {"epc": epc, "category": name} | ({"antenna": antennas[epc]} if antennas else {})
            tag |= {"reader": readers[epc]} if readers else {}
            if self.tids is None:
                tags.append(tag)
            else:
                tags += [tag | {"tid": tid} for tid in self.tids[epc] or (None,)]
        return {
            "format": FORMAT,
            "tags": tags,
            "other_lengths": list(self.other_lengths),
            "error": self.error,
            "unheard": self.unheard,
            "hearing": asdict(self.hearing) if self.hearing else None,
            "emulated": self.emulated,
            "version": VERSION,
        }


class InterruptedStocktake(KeyboardInterrupt):
    """Ctrl-C, with what had been `found` until then."""

    def __init__(self, found: Stocktake) -> None:
        super().__init__()
        self.found = found


def distinct(values: Iterable[str]) -> tuple[str, ...]:
    """Hex words that one EPC gave. A shorter read of the same words is no other tag."""
    ordered = sorted(set(filter(None, values)))
    return tuple(a for a, b in pairwise([*ordered, ""]) if not b.startswith(a))


def take_stock(
    reader: Interrogator,
    progress: Callable[[int], object] | None = None,
    *,
    tid: bool = False,
    seconds: float | None = None,
    log: Callable[[Sighting], object] | None = None,
    thorough: bool = False,
    quick: bool = False,
    covering: Callable[[float], object] | None = None,
) -> Stocktake:
    """`progress` is called with the number of EPCs found so far, and `log` with every read.

    `covering` is called with the share of the antennas and channels that has been covered.
    """

    # The peak RSSI, and then the antenna's number negated, so that the first of equals wins.
    # Last comes the antenna's reader.
    best: dict[str, tuple[float, int, str]] = {}
    tids: dict[str, set[str]] = defaultdict(set)
    others = False
    left: tuple[int | None, Hearing | None] = None, None

    def so_far(error: str | None = None) -> Stocktake:
        epcs = sorted(filter(is_epc, best))
        antennas = {epc: reader.own_antenna(-best[epc][1]) for epc in epcs}
        readers = {epc: best[epc][2] for epc in epcs if best[epc][2]}
        # A reader that names only its first antenna may have no others, or not tell them apart.
        tag_list = TagList(
            _categories(epcs), tuple(epcs), antennas=antennas if others else {}, readers=readers
        )
        if outages := outage_warnings(reader):
            error = error or "; ".join(outages)
        read = {epc: distinct(tids[epc]) for epc in epcs} if tid else None
        return Stocktake(
            tag_list,
            tuple(sorted(best.keys() - epcs)),
            error,
            read,
            None if outages else left[0],
            left[1],
        )

    def note(each: Sighting) -> None:
        nonlocal others
        strength = -inf if each.rssi is None else each.rssi, -each.antenna, each.reader
        best[each.epc] = max(strength, best.get(each.epc, strength))
        own_antenna = reader.own_antenna(each.antenna)
        others |= own_antenna != reader.own_antenna(reader.abilities.antennas[0])
        if each.words:
            tids[each.epc].add(_to_end_of_serial(each.words))
        if log:
            log(each._replace(antenna=own_antenna))
        if progress:
            progress(len(best))

    try:
        if seconds is None:
            left = hear_everyone(
                reader, None, note, quick=quick, thorough=thorough, progress=covering
            )
        else:
            deque(map(note, reader.inventory_for(seconds)), maxlen=0)
        # Apart, since an inventory that reads memory lets each tag answer only one antenna.
        if tid:
            hear_everyone(reader, _TID_BANK, note, quick=not thorough, thorough=thorough)
            if not (quick or thorough or seconds or all(tids[epc] for epc in best)):
                hear_everyone(reader, _TID_BANK, note, progress=covering)
    except LinkError as failure:
        return so_far(str(failure))
    except KeyboardInterrupt:
        raise InterruptedStocktake(so_far("interrupted")) from None
    return so_far()


def _to_end_of_serial(bank: str) -> str:
    """96 bits, or to the end of a longer XTID serial (Tag Data Standard 16.2). Settings follow."""
    words = 6
    if bank.startswith("E2") and len(bank) > 4 * words and int(bank[2], 16) & 8:
        words = max(words, 5 + (int(bank[8], 16) >> 1))
    return bank[: 4 * words]


def _categories(epcs: Iterable[str]) -> tuple[Category, ...]:
    groups: dict[str, list[str]] = defaultdict(list)
    for epc in epcs:
        groups[default_category(epc)].append(epc)
    return tuple(
        Category(name, number, tuple(members))
        for number, (name, members) in enumerate(groups.items(), start=1)
    )
