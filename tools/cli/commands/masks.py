"""`optc masks`."""

import json
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from tools.cli.help import Command, CommandGroup
from tools.cli.options.common import Json, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup
from tools.cli.terminal import warn
from wire.errors import InputError

app = typer.Typer(
    cls=CommandGroup, no_args_is_help=True, help="Check your Select masks, or have them made."
)

_MASKS = "A table of bank, pointer, length, mask and action, or the JSON of plan or masks make."

_Value = TypeVar("_Value")


def _once(name: str, values: list[_Value]) -> _Value:
    """Return an option's only value, and raise `InputError` if the option was repeated.

    These options name tags, so keeping only the last value would silently lose some tags.
    """
    if len(values) > 1:
        raise InputError(
            f"{name} may be given only once. Put the tags in one list, or run once for each."
        )
    return values[0]


@app.command(cls=Command)
def check(
    *,
    context: typer.Context,
    masks: Annotated[Path, typer.Argument(metavar="MASKS", help=_MASKS, show_default=False)],
    tags: Annotated[
        Path | None,
        typer.Argument(metavar="TAGS", help="The tags that are there.", show_default=False),
    ] = None,
    expect: Annotated[
        list[Path] | None,
        option("--expect", "LIST", "The tags that the passes together should select."),
    ] = None,
    show_all: Annotated[bool, option("--all", None, "Show every Select and every tag.")] = False,
    as_json: Json = False,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Say what each Select means, what is wrong with it, and which listed tags it selects.

    With --link, also send the passes, and hold the tags that answer against the prediction.
    """
    from reader.jobs.masks import checking
    from reader.jobs.masks.written import read_masks
    from tools.cli.reports.masks import print_check

    passes = read_masks(masks, list_format.encoding)
    listed = list_format.load(tags) if tags else None
    expected = list_format.load_field(_once("--expect", expect)) if expect else None
    if context.params["link"]:
        from tools.jobs.masks import check_over_link

        result = check_over_link(passes, listed, expected, link)
    else:
        result = checking.check(passes, listed, expected)
    if as_json:
        print(json.dumps(result.to_json()))
    else:
        print_check(result, show_all=show_all)
    if not result.ok:
        raise typer.Exit(1)


@app.command(cls=Command)
def make(
    *,
    tags: Annotated[
        Path | None,
        typer.Argument(metavar="TAGS", help="The tags that are wanted.", show_default=False),
    ] = None,
    gtin: Annotated[
        list[str] | None,
        option("--gtin", "GTIN", "In place of TAGS: the SGTIN-96s of this product."),
    ] = None,
    serials: Annotated[
        list[str] | None, option("--serials", "A..B", "With --gtin: only the serials from A to B.")
    ] = None,
    among: Annotated[
        list[Path] | None,
        option("--among", "LIST", "Only tell the wanted tags from the others of this list."),
    ] = None,
    max_filters: Annotated[
        int | None, option("--max-filters", "N", "At most N Selects in one inventory.")
    ] = None,
    sdk: Annotated[
        str | None, option("--for", "SDK", "Print code for llrp, octane, mercury or sllurp.")
    ] = None,
    as_json: Json = False,
    list_format: ListFormatGroup,
) -> None:
    """Print the fewest Selects that pick some tags, a GTIN, or a range of its serials.

    With --gtin, give --company-digits and --filter-value if you know them, to need fewer Selects.
    """
    from reader.jobs.masks.making import make_masks
    from tools.cli.reports.masks import print_masks

    made = make_masks(
        list_format.load_field(tags) if tags else None,
        gtin=_once("--gtin", gtin) if gtin else None,
        serials=_once("--serials", serials) if serials else None,
        among=list_format.load_field(_once("--among", among)) if among else None,
        company_digits=list_format.company_digits,
        filter_value=list_format.filter_value,
        max_filters=max_filters,
        sdk=sdk,
    )
    for warning in made.warnings:
        warn(warning)
    if as_json:
        print(json.dumps(made.to_json()))
    elif made.code:
        print(made.code)
    else:
        print_masks(made)
