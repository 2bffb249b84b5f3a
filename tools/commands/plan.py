"""`optc plan`."""

import json
from dataclasses import replace
from typing import Annotated

import typer

from tools.commands.list_options import ListFormatGroup, TagsArgument
from tools.commands.options import DrawingGroup, Json, Seed, option
from tools.terminal import warn

_PROTOCOLS = "select-uniform (default), select-stride, opt-c-impl, random-select or dts."


def plan(
    *,
    tags: TagsArgument,
    protocol: Annotated[str | None, option("--protocol", "NAME", _PROTOCOLS)] = None,
    seed: Seed = None,
    as_json: Json = False,
    options: DrawingGroup,
    list_format: ListFormatGroup,
) -> None:
    """Print the Selects of a Select-only protocol, for any reader's SDK."""
    from tools import surveys
    from tools.reports.plan import print_plan

    planned = surveys.plan(list_format.load(tags), replace(options, protocol=protocol), seed=seed)
    for warning in planned.warnings:
        warn(warning)
    if as_json:
        print(json.dumps(planned.to_json()))
    else:
        print_plan(planned)
    if any(category.problem for category in planned.categories):
        raise typer.Exit(1)
