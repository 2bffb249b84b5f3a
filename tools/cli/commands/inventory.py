"""`optc inventory`."""

import json
import os
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, NoReturn

import typer

from reader.lists.updating import DEFAULT_RETIRE_AFTER, ListUpdate
from reader.result import EMULATED
from reader.wording import counted
from tools.cli.options.common import Quick, RetireAfter, Seed, Thorough, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.shelf import ShelfGroup
from tools.cli.terminal import console, warn
from wire.errors import InputError, LinkError

if TYPE_CHECKING:
    from reader.jobs.stock.stocktake import Stocktake


def inventory(
    *,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    update: Annotated[
        Path | None, option("--update", "LIST", "Amend this list in place, or into --output.")
    ] = None,
    retire_after: RetireAfter = DEFAULT_RETIRE_AFTER,
    as_json: Annotated[bool, option("--json", None, "One JSON object instead of CSV.")] = False,
    tid: Annotated[
        bool, option("--tid", None, "Read each TID, and so tell apart tags that share an EPC.")
    ] = False,
    log: Annotated[
        Path | None, option("--log", "FILE", "Write every read, for --air to replay.")
    ] = None,
    seconds: Annotated[
        float | None,
        option("--seconds", "S", "Read for so long. Default: until every channel is covered."),
    ] = None,
    quick: Quick = False,
    thorough: Thorough = False,
    seed: Seed = None,
    link: LinkGroup,
    shelf_options: ShelfGroup,
) -> None:
    """Write a tag list from the tags in range, with their GS1 kinds as categories.

    With --update, amend a list instead: add the new tags, and retire those that stay unheard.
    """
    from reader.jobs.stock.stocktake import InterruptedStocktake
    from reader.lists.files.products import read_products, with_product_names
    from tools.files.output import replace_file
    from tools.files.read_log import open_read_log
    from tools.jobs import stock
    from tools.jobs.updating import is_named_as_workbook, source_to_update, update_list

    shelf, inputs = shelf_options.load(), shelf_options.inputs
    given_output, output = output, None if str(output) == "-" else output
    if log and os.path.realpath(log) == os.path.realpath(output or "-"):
        raise InputError("--log and the list need a file each")
    list_format = shelf_options.list_format
    # Loading a list has already shown what is amiss with the table of products.
    tell = (lambda _: None) if update or shelf.field else warn
    names = read_products(list_format.products, tell) if list_format.products else {}
    if listed := list_format.load(update) if update else None:
        source_to_update(listed, given_output, retire_after)
        inputs = [*inputs, *filter(None, [update])]
    elif output and is_named_as_workbook(output):
        warn(f"optc writes no workbooks, so {output} will not open as one; name it .csv")
    interrupted = False
    with ExitStack() as stack:
        stream: IO[str] = sys.stdout
        if output and not listed:
            stream = stack.enter_context(replace_file(output, inputs=inputs))
        with ExitStack() as reading:
            reads = reading.enter_context(open_read_log(log, inputs))
            status = reading.enter_context(console(stderr=True).status("Looking for tags"))
            shown = {"tags": "Looking for tags"}

            def show(**parts: str) -> None:
                shown.update(parts)
                status.update("; ".join(shown.values()))

            try:
                found = stock.inventory(
                    link=link,
                    shelf=shelf,
                    seed=seed,
                    progress=lambda tags: show(tags=f"Found {tags:,} tags"),
                    covering=lambda share: show(covered=f"{share:.0%} of the channels asked"),
                    tid=tid,
                    seconds=seconds,
                    log=reads,
                    thorough=thorough,
                    quick=quick,
                )
            except InterruptedStocktake as stop:
                found, interrupted = stop.found, True
            _warn_of(found, thorough=thorough, quick=quick)
            if not found.tag_list.epcs:
                # Leaving by an exception keeps earlier files from being replaced by empty ones.
                if found.error:
                    _fail(found.error, interrupted)
                warn("no tag answered, so no list was written")
                raise typer.Exit(1)
        found = replace(found, tag_list=with_product_names(found.tag_list, names))
        tags = counted(len(found.to_json()["tags"]), "tag")
        if listed:
            done = update_list(listed, found, output=given_output, retire_after=retire_after)
            _tell_of(done, as_json=as_json and str(given_output) != "-")
        elif found.error and output and output.is_file():
            # An earlier, whole list is worth more than this part of one.
            part = output.with_suffix(f".partial{output.suffix}")
            with replace_file(part, inputs=inputs) as beside:
                _write(found, beside, as_json)
            kept = f"{output} is as it was, and {part} has the {tags} found"
            _fail(f"{found.error}; {kept}", interrupted)
        else:
            _write(found, stream, as_json)
    if found.error and listed:
        _fail(f"{found.error}; no tag was retired", interrupted)
    if found.error:
        _fail(f"{found.error}; the list has only the {tags} found until then", interrupted)
    if reads and reads.error:
        raise InputError(f"{reads.error} The list of {tags} was written without its log.")
    categories = counted(len(found.tag_list.categories), "category", "categories")
    print(f"Found {tags} in {categories}." + f" {EMULATED}" * found.emulated, file=sys.stderr)


def _tell_of(update: ListUpdate, *, as_json: bool) -> None:
    """Say on standard error how the list changed. With `as_json`, also print the update as JSON."""
    if as_json:
        print(json.dumps(update.to_json()))
    new = counted(len(update.new_categories), "new category", "new categories")
    text = f"Added {counted(len(update.added), 'tag')} and {new}, "
    text += f"and retired {counted(len(update.retired), 'tag')}."
    if update.unheard:
        text += f" The list keeps {counted(len(update.unheard), 'tag')} that did not answer."
        if not update.complete:
            text += " No miss was counted, because the inventory was partial."
    print(text, file=sys.stderr)


def _fail(message: str, interrupted: bool) -> NoReturn:
    """Raise `LinkError`, or if the user interrupted, warn and raise `KeyboardInterrupt`."""
    if not interrupted:
        raise LinkError(message)
    warn(message)
    raise KeyboardInterrupt


def _warn_of(found: "Stocktake", *, thorough: bool, quick: bool) -> None:
    """Warn of tags that may be unheard, EPCs that were left out or are shared, and unread TIDs."""
    from reader.jobs.stock.everyone import left_warning

    if quick and found.tag_list.epcs and not found.error:
        left = f", at an estimate {found.unheard:,}" if found.unheard else ""
        warn(f"tags may be left unheard{left}; without --quick, optc checks for that")
    elif found.unheard:
        warn(left_warning(found.unheard, thorough=thorough))
    elif found.unheard is None and found.tag_list.epcs and not found.error:
        warn("tags may be left unheard when --seconds runs out; without it, optc checks for that")
    if found.other_lengths:
        warn(
            f"left out {counted(len(found.other_lengths), 'EPC')} that no list can hold "
            f"(1 to 31 whole words), such as {found.other_lengths[0] or 'an empty one'}"
        )
    tids = found.tids or {}
    if shared := [epc for epc in tids if len(tids[epc]) > 1]:
        warn(
            f"several tags share {counted(len(shared), 'EPC')}, such as {shared[0]} with "
            f"{len(tids[shared[0]])} TIDs. Each has a row, but a survey counts them as one"
        )
    if unread := [epc for epc in tids if not tids[epc]]:
        warn(f"no TID was read from {counted(len(unread), 'tag')}, such as {unread[0]}")


def _write(found: "Stocktake", stream: IO[str], as_json: bool) -> None:
    """Write the tags that were found to `stream`, as JSON or as a CSV tag list."""
    from reader.lists.files.table.epc_column import unmistakable
    from tools.files.output import write_csv

    whole = found.to_json()
    if as_json:
        print(json.dumps(whole), file=stream)
    else:
        # No category_id: the tags do not hold one until `optc provision` has written it.
        rows = ((tag | {"epc": unmistakable(tag["epc"])}).values() for tag in whole["tags"])
        write_csv(stream, whole["tags"][0], rows)
