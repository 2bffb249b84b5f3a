"""`optc report`."""

from pathlib import Path
from typing import Annotated

import typer

from tools.cli.options.common import option
from tools.cli.options.survey import ReadingOption


def report(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Logs of watch, or --json results of sample, find or audit.",
            show_default=False,
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = Path("report.html"),
    fields: Annotated[
        str | None,
        option("--fields", "NAME:TYPE,...", "What the words hold. Default: as the results say."),
    ] = None,
    reading: ReadingOption = None,
    title: Annotated[str, option("--title", "TEXT", "The page's heading.")] = "Shelf report",
) -> None:
    """Write one HTML page: what needs attention, every category, and plots over time."""
    from tools.files.output import replace_file
    from tools.jobs.report import page

    with replace_file(output, inputs=files) as stream:
        stream.write(page.report(files, fields=fields, title=title, reading=reading or ()))
