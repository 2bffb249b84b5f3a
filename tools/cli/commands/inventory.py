"""`optc inventory`."""

import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from reader.wording import counted
from tools.cli.options.common import Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.shelf import ShelfGroup
from tools.cli.terminal import console, warn
from wire.errors import LinkError

if TYPE_CHECKING:
    from reader.stock.stocktake import Stocktake


def inventory(
    *,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    as_json: Annotated[bool, option("--json", None, "One JSON object instead of CSV.")] = False,
    seed: Seed = None,
    link: LinkGroup,
    shelf_options: ShelfGroup,
) -> None:
    """Write a tag list from the tags in range, with their GS1 kinds as categories."""
    from tools.files.output import replace_file
    from tools.jobs import stock

    shelf = shelf_options.load()
    with ExitStack() as stack:
        stream = sys.stdout
        if output and str(output) != "-":
            stream = stack.enter_context(replace_file(output, inputs=shelf_options.inputs))
        with console(stderr=True).status("Looking for tags") as status:
            found = stock.inventory(
                link=link,
                shelf=shelf,
                seed=seed,
                progress=lambda tags: status.update(f"Found {tags:,} tags"),
            )
        if found.other_lengths:
            warn(
                f"left out {counted(len(found.other_lengths), 'EPC')} that no list can hold "
                f"(1 to 31 whole words), such as {found.other_lengths[0] or 'an empty one'}"
            )
        if not found.tag_list.epcs:
            # Leaving by an exception keeps an earlier list from being replaced by an empty one.
            if found.error:
                raise LinkError(found.error)
            warn("no tag answered, so no list was written")
            raise typer.Exit(1)
        tags = counted(len(found.tag_list.epcs), "tag")
        if found.error and output and output.is_file():
            # An earlier, whole list is worth more than this part of one.
            part = output.with_suffix(f".partial{output.suffix}")
            with replace_file(part, inputs=shelf_options.inputs) as beside:
                _write(found, beside, as_json)
            raise LinkError(
                f"{found.error}; {output} is as it was, and {part} has the {tags} found"
            )
        _write(found, stream, as_json)
    if found.error:
        raise LinkError(f"{found.error}; the list has only the {tags} found until then")
    categories = counted(len(found.tag_list.categories), "category", "categories")
    print(f"Found {tags} in {categories}.", file=sys.stderr)


def _write(found: "Stocktake", stream: IO[str], as_json: bool) -> None:
    from reader.lists.files.table.framing import unmistakable
    from tools.files.output import write_csv

    if as_json:
        print(json.dumps(found.to_json()), file=stream)
    else:
        # No category_id: the tags do not hold one until `optc provision` has written it.
        rows = ((unmistakable(epc), name) for epc, name in found.rows())
        write_csv(stream, ("epc", "category"), rows)
