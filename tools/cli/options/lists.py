"""The argument and options of every command that reads a tag list."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from reader.lists.tag_list import TagList
from tools.cli.options.groups import OptionGroup
from tools.cli.terminal import warn
from wire.errors import InputError

_PANEL = "Reading the tag list"

TagsArgument = Annotated[
    Path,
    typer.Argument(
        metavar="TAGS", help="A tag list: CSV, a workbook, JSON, XML or a log.", show_default=False
    ),
]
CategoryOption = Annotated[
    str | None,
    typer.Option(
        "--category",
        metavar="SOURCE",
        help="Where categories come from: a column's name or number, gtin, or prefix:BITS. "
        "Default: the category column, or else each tag's GS1 kind.",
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
        help="The sheet of a workbook, by name or by number from 1. Default: the one with EPCs.",
        rich_help_panel=_PANEL,
    ),
]
FilterValueOption = Annotated[
    int | None,
    typer.Option(
        "--filter-value",
        metavar="N",
        help="The filter bits, 0 to 7, that a pure identity URI lacks. Most retail items have 1.",
        rich_help_panel=_PANEL,
    ),
]
CompanyDigitsOption = Annotated[
    int | None,
    typer.Option(
        "--company-digits",
        metavar="N",
        help="The length of the company prefix, 6 to 12, that a GS1 Digital Link lacks.",
        rich_help_panel=_PANEL,
    ),
]
FieldsOption = Annotated[
    str | None,
    typer.Option(
        "--fields",
        metavar="NAME:TYPE,...",
        help="What the information words hold, as in best_before:date,temp:i16*0.1. The types "
        "are uN and iN, of 1 to 32 bits and with an optional *SCALE, date, hex:WORDS and "
        "text:BYTES; skip:N passes over N bits. A list may give them as columns.",
    ),
]
DateOrderOption = Annotated[
    str | None,
    typer.Option(
        "--date-order",
        metavar="ORDER",
        help="dmy or mdy, for a column of dates like 03/02/2027 whose other rows do not settle it.",
        rich_help_panel=_PANEL,
    ),
]
ProductsOption = Annotated[
    Path | None,
    typer.Option(
        "--products",
        metavar="FILE",
        help="A table of GTINs and names, which name the categories.",
        rich_help_panel=_PANEL,
    ),
]


@dataclass(frozen=True)
class ListFormat:
    """The options that say how a command reads its tag lists."""

    category: CategoryOption = None
    epc_column: EpcColumnOption = None
    encoding: EncodingOption = None
    sheet: SheetOption = None
    filter_value: FilterValueOption = None
    company_digits: CompanyDigitsOption = None
    fields: FieldsOption = None
    date_order: DateOrderOption = None
    products: ProductsOption = None

    def load(self, path: Path) -> TagList:
        """Read a tag list, and print its warnings to standard error."""
        from reader.lists.files.read import read_tag_list

        tag_list = read_tag_list(path, **asdict(self))
        for warning in tag_list.warnings:
            warn(warning)
        return tag_list

    def load_field(self, path: Path) -> TagList:
        """Read the list of tags that are really there, dropping options that do not fit its file.

        That file often comes from another program, and lacks the main list's columns or sheet. If
        reading fails, it is tried without `--epc-column` and `--sheet`, then without `--category`,
        then without all three. If every try fails, the first error is raised.
        """
        try:
            return self.load(path)
        except InputError as error:
            lenient = replace(self, epc_column=None, sheet=None)
            others = (lenient, replace(self, category=None), replace(lenient, category=None))
            for other in dict.fromkeys(other for other in others if other != self):
                with suppress(InputError):
                    return other.load(path)
            raise error


ListFormatGroup = Annotated[ListFormat, OptionGroup(ListFormat)]
