"""Taking stock: hearing every tag in range, and making a tag list of them."""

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
    """The tags that `inventory` heard, as a tag list, and how complete that list is.

    Attributes:
        tag_list: The tags in EPC order, each in the default category for its EPC.
        other_lengths: The EPCs that no list can hold, because they are empty or are not a whole
            number of words.
        error: Why the inventory ended early or missed one of several readers, or None.
        tids: The TIDs that each EPC gave, or None if TIDs were not asked for. An EPC with several
            TIDs is on that many tags. An EPC with none could not have its TID read.
        unheard: An estimate of how many tags in reach were not heard. It is 0 if every antenna and
            channel was covered, and None if there is no way to tell, as after reading for a fixed
            time.
        hearing: How well the tags were heard, if the inventory kept track of that.
        emulated: Whether optc itself made the tags up for this inventory.
        log_error: Why the log of reads could not be written to its end, or None.
    """

    tag_list: TagList
    other_lengths: tuple[str, ...] = ()
    error: str | None = None
    tids: Mapping[str, tuple[str, ...]] | None = field(default=None, repr=False)
    unheard: int | None = 0
    hearing: Hearing | None = None
    emulated: bool = False
    log_error: str | None = None

    def rows(self) -> list[tuple[str, str]]:
        """Return a pair of an EPC and its category's name for each tag, in EPC order."""
        owners = self.tag_list.category_by_epc()
        return [(epc, owners[epc].name) for epc in self.tag_list.epcs]

    def to_json(self) -> dict[str, Any]:
        """Return the stocktake as the JSON-ready dict that `optc inventory --json` prints."""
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
    """Raised on Ctrl-C during a stocktake. `found` has the tags that were heard until then."""

    def __init__(self, found: Stocktake) -> None:
        super().__init__()
        self.found = found


def distinct(values: Iterable[str]) -> tuple[str, ...]:
    """Return the different values among the hex words that were read from one EPC.

    A value that is only the beginning of another is left out, since it may be a shorter read of the
    same tag.
    """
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
    """Inventory the tags in range, and return them as a tag list.

    Args:
        reader: The interrogator to ask with.
        progress: Called with the number of EPCs that have been found so far.
        tid: Whether to read each tag's TID too.
        seconds: Read for this long, instead of until every tag has been heard.
        log: Called with every read.
        thorough: Whether to cover every antenna and channel, however long that takes.
        quick: Whether to stop early, before every antenna and channel has been covered.
        covering: Called with the share of the antennas and channels that has been covered.

    Raises:
        InterruptedStocktake: The user pressed Ctrl-C.
    """

    # Each EPC's strongest read: its RSSI, its antenna's number and that antenna's reader. The
    # number is negated, so that the lowest antenna wins a tie.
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
        # TIDs are read separately, since an inventory that reads memory lets each tag answer only
        # one antenna.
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
    """Cut a TID bank to 96 bits, or to the end of a longer XTID serial number.

    The words after the serial number are settings (Tag Data Standard 16.2).
    """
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
