"""`optc diff`."""

import json
from typing import Annotated

import typer

from tools.cli.options.common import Json, option
from wire.errors import InputError


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help="A trace, or - for standard input.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The other trace.")],
    as_json: Json = False,
    protocol: Annotated[
        str | None, option("--protocol", "FILE.py", "Also know this protocol's own frames.")
    ] = None,
) -> None:
    """Show the first frame, field and bit at which two traces differ."""
    from reader.traces.diff import diff_traces

    if first == second == "-":
        raise InputError("only one of the two traces can come from standard input")
    difference = diff_traces(first, second, protocol=protocol)
    print(json.dumps(difference.to_json()) if as_json else difference)
    if difference:
        raise typer.Exit(1)
