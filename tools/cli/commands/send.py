"""`optc send`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tools.cli.options.common import Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup
from tools.cli.options.shelf import ShelfGroup
from wire.errors import InputError

if TYPE_CHECKING:
    from wire.link import Link


def send(
    *,
    tags: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TAGS]", help="The tags for loopback or a board.", show_default=False
        ),
    ] = None,
    frames: Annotated[
        list[str] | None,
        typer.Argument(metavar="[BITS...]", help="Frames. Default: lines of standard input."),
    ] = None,
    seed: Seed = 0,
    protocol: Annotated[
        str | None, option("--protocol", "FILE.py", "The tags also run this protocol's tag side.")
    ] = None,
    shelf_options: ShelfGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Send raw frames to the tags, and print each reply's bits, - or collision.

    A line may also be a trace's, or `carrier off`, `carrier on` or `wait MILLISECONDS`.
    """
    from tools.files.traces import at_place, numbered_lines
    from tools.jobs.surveys import open_tags

    if tags and not str(tags).strip("01_ ") and not tags.exists():
        tags, frames = None, [str(tags), *(frames or ())]  # the link has tags of its own
    listed = list_format.load(tags) if tags else None
    given = [(f"frame {number}", text) for number, text in enumerate(frames or (), start=1)]
    with open_tags(
        listed, seed=seed, shelf=shelf_options.load(), link=link, protocol=protocol
    ) as opened:
        for place, text in given or numbered_lines(sys.stdin.buffer, "standard input"):
            with at_place(place):
                _obey(opened, text)


def _obey(link: "Link", text: str) -> None:
    from tools.files.traces import parse_line

    if text in ("carrier on", "carrier off"):
        link.carrier(text == "carrier on")
    elif wait := re.fullmatch("wait ([0-9]{1,9})", text):
        link.wait(int(wait[1]))
    elif text.startswith(("wait", "carrier")):
        raise InputError("write `carrier on`, `carrier off`, or `wait` and up to 9 digits of ms")
    elif (line := parse_line(text)).dir == "down" and line.bits:  # a recording's marks have none
        reply = link.exchange(line.bits)
        heard = "-" if reply is None else "collision" if reply.collided else reply.bits.to01()
        print(heard, flush=True)
