"""`optc inventory`."""

import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from tools.commands.options import LinkGroup, Seed, ShelfGroup, option
from tools.terminal import console, counted, warn
from wire.errors import LinkError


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
    """Write a tag list from the tags in range, with each tag's GTIN as its category."""
    from tools import stock_jobs
    from tools.output_files import replace_file, write_csv

    shelf = shelf_options.load()
    with ExitStack() as stack:
        stream = sys.stdout
        if output and str(output) != "-":
            stream = stack.enter_context(replace_file(output, inputs=shelf_options.inputs))
        with console(stderr=True).status("Looking for tags") as status:
            found = stock_jobs.inventory(
                link=link,
                shelf=shelf,
                seed=seed,
                progress=lambda tags: status.update(f"Found {tags:,} tags"),
            )
        if found.other_lengths:
            warn(
                f"left out {counted(len(found.other_lengths), 'EPC')} of another length than "
                f"96 bits, such as {found.other_lengths[0] or 'an empty one'}"
            )
        if not found.tag_list.epcs:
            # Leaving by an exception keeps an earlier list from being replaced by an empty one.
            if found.error:
                raise LinkError(found.error)
            warn("no tag answered, so no list was written")
            raise typer.Exit(1)
        if as_json:
            print(json.dumps(found.to_json()), file=stream)
        else:
            # No category_id: the tags do not hold one until `optc provision` has written it.
            write_csv(stream, ("epc", "category"), found.rows())
    tags = counted(len(found.tag_list.epcs), "tag")
    if found.error:
        raise LinkError(f"{found.error}; the list has only the {tags} found until then")
    categories = counted(len(found.tag_list.categories), "category", "categories")
    print(f"Found {tags} in {categories}.", file=sys.stderr)
