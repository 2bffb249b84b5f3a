"""The argument and options of every command that reads a tag list."""

from pathlib import Path
from typing import Annotated

import typer

from reader.tag_list import TagList
from tools.terminal import warn

_PANEL = "Reading the tag list"

TagsArgument = Annotated[
    Path,
    typer.Argument(
        metavar="TAGS", help="A tag list: CSV, xlsx or a reader's export.", show_default=False
    ),
]
CategoryOption = Annotated[
    str | None,
    typer.Option(
        "--category",
        metavar="SOURCE",
        help="Where categories come from: a column's name or number, gtin, or prefix:BITS. "
        "Default: the category column, or else gtin.",
        rich_help_panel=_PANEL,
    ),
]
EpcColumnOption = Annotated[
    str | None,
    typer.Option(
        "--epc-column",
        metavar="COLUMN",
        help="The column of EPCs, by name or by number from 1. Default: detected.",
        rich_help_panel=_PANEL,
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        help="The file's text encoding, such as cp1252 or shift_jis. Default: detected.",
        rich_help_panel=_PANEL,
    ),
]
SheetOption = Annotated[
    str | None,
    typer.Option(
        "--sheet",
        metavar="SHEET",
        help="The sheet of an xlsx file, by name or by number from 1. Default: the one with EPCs.",
        rich_help_panel=_PANEL,
    ),
]


def load_list(
    path: Path,
    category: str | None = None,
    epc_column: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> TagList:
    """Read a tag list, and print its warnings to standard error."""
    from reader.list_files.read import read_tag_list

    tag_list = read_tag_list(
        path, category=category, epc_column=epc_column, encoding=encoding, sheet=sheet
    )
    for warning in tag_list.warnings:
        warn(warning)
    return tag_list
