"""`optc plan`."""

import json
from dataclasses import replace
from typing import Annotated

import typer

from tools.cli.options.common import Json, Seed, option
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.survey import DrawingGroup
from tools.cli.terminal import warn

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
    from tools.cli.reports.plan import print_plan
    from tools.jobs import surveys

    planned = surveys.plan(list_format.load(tags), replace(options, protocol=protocol), seed=seed)
    for warning in planned.warnings:
        warn(warning)
    if as_json:
        print(json.dumps(planned.to_json()))
    else:
        print_plan(planned)
    if any(category.problem for category in planned.categories):
        raise typer.Exit(1)
