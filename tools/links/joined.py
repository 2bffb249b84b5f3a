"""One field from several bit-level links, or from one serial port.

Some links hold tags of their own: programs, designs, `line:` boards and served fields. The listed
tags that those do not hold go onto any MicroPython boards, and loopback emulates the rest.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import combinations

import numpy as np

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.drivers.gen2.inventory import Inventory
from reader.interrogator import Interrogator
from reader.links.serial.field import SerialField
from reader.links.serial.link import SerialLink
from reader.lists.tag_list import TagList
from reader.meter import Meter
from reader.options import DEFAULT_PROFILE
from reader.result import Overhead
from tools.links.kinds import LOOPBACK_KIND, SERIAL_KIND, kind_of_url
from tools.links.opening import Opening
from tools.links.options import LOOPBACK
from tools.links.serial import connect
from tools.seeds import tag_seed
from tools.shelf.options import AIR_OPTIONS, STOCK_OPTIONS, Shelf
from tools.shelf.stocking import make_field, stock
from wire.errors import InputError, LinkError
from wire.gen2.timing import PROFILES
from wire.joined_link import JoinedLink
from wire.link import Link, restart_tags
from wire.tags.images import TagImages

_POWER_OFF_MS = 2  # the carrier must stay off for at least 1 ms


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Open every `--link`, share the listed tags out among them, and join them in one field."""
    options, shelf = opening.options, opening.shelf
    source, emulates = opening.listed or shelf.field, LOOPBACK in options.urls
    if emulates and source is None:
        raise InputError("loopback has no tags of its own; give --field FILE, or leave it out")
    if not emulates and (shelf.scene or any(shelf.air.values())):
        raise InputError(
            "--air, --burst, --dropout, --capture, --ber and --loss apply to emulated tags only; "
            "add --link loopback, or give them to `optc emulate`"
        )
    with ExitStack() as stack:
        ports = [
            stack.enter_context(connect(url, options))
            for url in options.urls
            if kind_of_url(url) == SERIAL_KIND
        ]
        boards = SerialField([port for port in ports if port.hello.loadable])
        is_shared = source is not None and (emulates or bool(boards.boards))
        if not is_shared:
            _refuse_what_needs_a_list(opening, boards)

        # Two copies of one sketch are an easy mistake, so tags are named even with no list.
        takes_inventory = is_shared or len(ports) < len(options.urls)
        links: list[Link] = [boards] if boards.boards else []
        held: dict[str, set[str]] = {}
        for server in (port for port in ports if not port.hello.loadable):
            restart_tags(server, tag_seed(opening.seed))
            if takes_inventory:
                held[server.url] = _epcs_behind(server, server.url, opening.seed)
            links.append(server)
        readers = []
        for url in options.urls:
            if kind_of_url(url) not in (SERIAL_KIND, LOOPBACK_KIND):
                readers.append(_open_alone(url, opening, stack, held if takes_inventory else None))
                links.append(readers[-1].frames)

        _warn_of_twins(held)
        own_epcs = set[str]().union(*held.values())
        real_epcs = None
        if source is not None and is_shared:
            rest = _not_held(source, opening, held)
            on_boards = boards.load(rest, or_fewer=emulates) if boards.boards else 0
            if emulates:
                real_epcs = own_epcs.union(_epcs(rest)[:on_boards])
                emulated = rest.take(np.arange(on_boards, len(rest)))
                links.append(make_field(source, shelf, opening.seed, emulated))
        restart_tags(boards, tag_seed(opening.seed))  # tags that they kept may be in any state
        field = (
            JoinedLink(links, real_epcs, own_epcs) if readers or emulates else SerialField(ports)
        )
        yield Gen2Interrogator(field, _overhead_of(ports, readers))


def _refuse_what_needs_a_list(opening: Opening, boards: SerialField) -> None:
    """Refuse options that shape listed tags, and empty boards, when no list will be loaded."""
    is_shaped = opening.shelf != Shelf()
    if is_shaped and not boards.boards:
        raise InputError(
            f"{opening.url} has tags of its own; {STOCK_OPTIONS} shape emulated tags, and "
            f"{AIR_OPTIONS} their air. Add --link loopback, or give them to `optc emulate`"
        )
    if is_shaped:
        raise InputError(
            "--missing, --strays, --no-user-memory, --user-words and --locked "
            "need --field FILE here"
        )
    is_all_boards = len(boards.boards) == len(opening.options.urls)
    if is_all_boards and not any(board.tag_count for board in boards.boards):
        raise InputError(f"{opening.url} holds no tags yet; load some: --field FILE")


def _open_alone(
    url: str, opening: Opening, stack: ExitStack, held: dict[str, set[str]] | None
) -> Interrogator:
    """Open a link that has tags of its own, and note their EPCs in `held` if that is given."""
    kind = kind_of_url(url)
    vcd = opening.options.vcd if url == opening.options.design_url else None
    alone = Opening(replace(opening.options, urls=(url,), vcd=vcd), None, Shelf(), opening.seed)
    if held is not None and kind.seeded_as_it_starts:
        # The inventory uses up random numbers, which only a second start can give back.
        with kind.open(alone) as reader:
            held[url] = _epcs_behind(reader.frames, url, opening.seed)
    reader = stack.enter_context(kind.open(alone))
    if held is not None and url not in held:
        held[url] = _epcs_behind(reader.frames, url, opening.seed)
    return reader


def _epcs_behind(link: Link, url: str, seed: int) -> set[str]:
    """Inventory one link's tags and return their EPCs, leaving the tags as they were.

    No Select is sent, because these may be the very tags whose Select is in doubt. Only session 0
    is used, whose flag a moment without power restores.
    """
    meter = Meter(link, PROFILES[DEFAULT_PROFILE])
    rounds = (Inventory(meter, expected_tags=1, target=target) for target in (0, 1))
    epcs = {tag.epc for inventory in rounds for tag in inventory}
    if not epcs:
        # Emulating its tag instead would give a good result that says nothing about the board.
        raise LinkError(f"{url}: no tag answers there; try `optc conformance` on that link alone")
    link.carrier(False)
    link.wait(_POWER_OFF_MS)
    link.carrier(True)
    link.seed(tag_seed(seed))
    return epcs


def _warn_of_twins(held: Mapping[str, set[str]]) -> None:
    """Warn of any two links that hold a tag with the same EPC."""
    for first, second in combinations(held, 2):
        if shared := held[first] & held[second]:
            logging.getLogger("optc").warning(
                f"{first} and {second} both hold {min(shared)}, so their replies cannot be told "
                "apart; give each tag an EPC of its own, as with `optc board source --epc`"
            )


def _not_held(source: TagList, opening: Opening, held: Mapping[str, set[str]]) -> TagImages:
    """Make the tags that the shelf should have, less those that the links hold already."""
    images = stock(source, opening.shelf, opening.seed)
    if not held:
        return images
    listed = {*source.epcs, *(opening.shelf.field or source).epcs}
    for url, epcs in held.items():
        if listed.isdisjoint(epcs):
            logging.getLogger("optc").warning(
                f"{url} holds {min(epcs)} and no listed tag, so it joins them as a stray"
            )
    taken = set().union(*held.values())
    return images.take(np.flatnonzero([epc not in taken for epc in _epcs(images)]))


def _epcs(images: TagImages) -> list[str]:
    rows = images.epcs
    return [rows.one(index).hex().upper() for index in range(len(images))]


def _overhead_of(
    ports: list[SerialLink], readers: list[Interrogator]
) -> Callable[[], Overhead] | None:
    """Return a function that adds up the traffic on all the cables, or None if there are none."""
    cabled: list[SerialLink | Interrogator] = [*ports, *(r for r in readers if r.overhead)]
    if not cabled:
        return None
    return lambda: sum((each.overhead or Overhead() for each in cabled), Overhead())
