"""Both ends of a serial link, as the commands use them."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from reader.gen2.interrogator import Gen2Interrogator
from reader.interrogator.contract import Interrogator
from reader.links.serial.field import SerialField
from reader.links.serial.link import SerialLink
from reader.links.serial.port import SerialPort
from reader.links.serial.session import DEFAULT_TIMEOUT_SECONDS, SerialSession
from reader.lists.tag_list import TagList
from tag_emulator.field.field import Field
from tag_emulator.serial_server import new_pty, serve
from tools.links.opening import Opening
from tools.links.options import LinkOptions
from tools.seeds import tag_seed
from tools.shelf.options import STOCK_OPTIONS, Shelf
from tools.shelf.stocking import stock
from wire.errors import InputError
from wire.link import restart_tags


def open_session(url: str, options: LinkOptions) -> SerialSession:
    timeout = options.timeout or DEFAULT_TIMEOUT_SECONDS
    port = SerialPort(
        url, baud=options.baud, dtr=options.dtr, rts=options.rts, write_timeout=timeout
    )
    return SerialSession(port, timeout)


def connect(url: str, options: LinkOptions) -> SerialLink:
    """One board, with its tags as they are."""
    return SerialLink(open_session(url, options))


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Boards are loaded from the list, if there is one. A served field keeps its own tags."""
    options, listed, shelf, seed = opening.options, opening.listed, opening.shelf, opening.seed
    if shelf.scene or any(shelf.air.values()):
        raise InputError(
            "--air, --burst, --dropout, --capture, --ber and --loss do not apply over serial; "
            "give them to `optc emulate`"
        )
    with ExitStack() as stack:
        field = SerialField([stack.enter_context(connect(url, options)) for url in options.urls])
        _load(field, listed or shelf.field, shelf, seed)
        restart_tags(field, tag_seed(seed))  # tags that a board kept may be in any state
        yield Gen2Interrogator(field, lambda: field.overhead)


def _load(field: SerialField, source: TagList | None, shelf: Shelf, seed: int) -> None:
    served = [board.url for board in field.boards if not board.hello.loadable]
    if served and shelf != Shelf():
        raise InputError(
            f"{served[0]} serves tags of its own; give {STOCK_OPTIONS} to `optc emulate`"
        )
    if len(served) == len(field.boards):
        return
    if source is None:
        if shelf != Shelf():
            raise InputError(
                "--missing, --strays, --no-user-memory, --user-words and --locked "
                "need --field FILE here"
            )
        if not any(board.tag_count for board in field.boards):
            raise InputError(f"{field.boards[0].url} holds no tags yet; load some: --field FILE")
    elif served:
        raise InputError(
            f"{served[0]} serves tags of its own, so it cannot share a list with a board"
        )
    else:
        field.load(stock(source, shelf, seed))


def serve_serial(
    field: Field, port: str | None, baud: int, announce: Callable[[str], None]
) -> None:
    """Serve one client after another until interrupted, on a new pty if no port is named."""
    if port is None:
        with new_pty() as (descriptor, device):
            announce(device)
            serve(field, partial(os.read, descriptor, 4096), partial(os.write, descriptor))
    else:
        with closing(SerialPort(port, baud=baud)) as opened:
            announce(port)
            serve(field, opened.read, opened.write)
