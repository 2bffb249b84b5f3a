"""`optc send`."""

import os
import sys
from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from tools.cli.options.common import Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup
from tools.cli.options.shelf import ShelfGroup
from wire.errors import InputError

_HOW_TO_REPEAT = "Replies repeat only with the list, --seed and shelf options that made the trace."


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
        typer.Argument(metavar="[BITS...]", help="Frames, or traces. Default: standard input."),
    ] = None,
    seed: Seed = 0,
    protocol: Annotated[
        str | None, option("--protocol", "FILE.py", "The tags also run this protocol's tag side.")
    ] = None,
    check: Annotated[
        bool, option("--check", None, "Compare each reply with the one that the trace recorded.")
    ] = False,
    shelf_options: ShelfGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Send raw frames to the tags, and print each reply's bits, - or collision.

    A line may also be a trace's, or `carrier off`, `carrier on` or `wait MILLISECONDS`. With
    --check, the exit status is 1 at the first reply that differs from the trace.
    """
    from reader.traces.files import LinePlace, file_lines, starts_like_a_trace
    from reader.traces.replay import check_replay, replay
    from tools.jobs.surveys import open_tags

    if tags and (starts_like_a_trace(tags) or not (str(tags).strip("01_ ") or tags.exists())):
        tags, frames = None, [str(tags), *(frames or ())]  # the link has tags of its own
    listed = list_format.load(tags) if tags else None
    shelf = shelf_options.load()
    if check and shelf.scene:
        raise InputError(
            "--check cannot follow --air, because a trace does not record the channels"
        )
    lines = chain.from_iterable(
        file_lines(text) if text == "-" or os.path.exists(text) else [(LinePlace("", number), text)]
        for number, text in enumerate(frames or ["-"], start=1)
    )
    with open_tags(listed, seed=seed, shelf=shelf, link=link, protocol=protocol) as opened:
        if not check:
            for reply in replay(opened, lines):
                heard = (
                    "-" if reply is None else "collision" if reply.collided else reply.bits.to01()
                )
                print(heard, flush=True)
            return
        difference = check_replay(opened, lines)
    print(difference)
    if difference:
        print(_HOW_TO_REPEAT, file=sys.stderr)
        raise typer.Exit(1)
