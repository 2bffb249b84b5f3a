"""The options that several commands share."""

from typing import Annotated, Any

import typer


def option(name: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    """Declare a typer option with the help `text`, listed under `panel`, with no default shown."""
    # A flag has no metavar, and left at None typer would show it as taking a <bool>.
    return typer.Option(
        name, metavar=metavar or "", help=text, rich_help_panel=panel, show_default=False
    )


Seed = Annotated[int | None, option("--seed", "N", "Make the run repeatable.")]
Json = Annotated[
    bool, option("--json", None, "Print JSON, one object per line, instead of the table.")
]
Repeat = Annotated[int, option("--repeat", "N", "Run N surveys, each with a fresh sample.")]
Jobs = Annotated[
    int | None, option("--jobs", "N", "How many processes to use. Default: one per core.")
]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster, in place of --jobs.")
]
Thorough = Annotated[
    bool, option("--thorough", None, "Ask on every antenna and channel, however long that takes.")
]
RetireAfter = Annotated[
    int,
    option("--retire-after", "N", "Drop a tag that N updates in a row have not heard. Default: 3."),
]
Quick = Annotated[
    bool,
    option("--quick", None, "Stop when further channels find no new tag. This may miss tags."),
]
