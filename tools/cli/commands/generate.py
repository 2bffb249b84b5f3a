"""`optc generate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wire.errors import InputError


def generate(
    categories: Annotated[
        int | None,
        typer.Option("--categories", "-k", help="How many categories. Default: 10, or one a size."),
    ] = None,
    size: Annotated[
        str,
        typer.Option(
            "--size", "-n", metavar="N[,N...]", help="Tags in every category, or in each in turn."
        ),
    ] = "100",
    kind: Annotated[
        str,
        typer.Option(
            "--kind", metavar="KIND", help="The EPCs: random, consecutive, sgtin or dsgtin."
        ),
    ] = "random",
    seed: Annotated[
        int | None, typer.Option("--seed", help="The same seed gives the same list.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
) -> None:
    """Write a made-up tag list: random, consecutive, SGTIN or DSGTIN+ EPCs."""
    from tools.files.output import replace_file, write_tag_list
    from tools.jobs.generate import generate as make_up

    try:
        sizes = [int(part) for part in size.split(",")]
    except ValueError:
        raise InputError(
            f"--size takes whole numbers, as in 100 or 20,5,75; not {size!r}."
        ) from None
    if len(sizes) > 1 and any(part.startswith("0") for part in size.split(",")):
        raise InputError(f"--size {size}: commas separate sizes, so write a thousand as 1000.")
    if categories is None:
        categories = len(sizes) if len(sizes) > 1 else 10
    tag_list = make_up(categories, sizes if len(sizes) > 1 else sizes[0], kind=kind, seed=seed)
    if output is None or str(output) == "-":
        write_tag_list(sys.stdout, tag_list)
        return
    with replace_file(output) as stream:
        write_tag_list(stream, tag_list)
