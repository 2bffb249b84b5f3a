"""`optc plan`."""

import json
from dataclasses import replace
from typing import Annotated

import typer

from reader.options import DEFAULT_PROFILE
from tools.cli.options.common import Json, Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.survey import CollectOption, DrawingGroup
from tools.cli.terminal import warn
from tools.links.options import LinkOptions

_PROTOCOLS = "select-uniform (default), select-stride, opt-c-impl, random-select or dts."


def plan(
    *,
    tags: TagsArgument,
    protocol: Annotated[str | None, option("--protocol", "NAME", _PROTOCOLS)] = None,
    seed: Seed = None,
    as_json: Json = False,
    collect: CollectOption = None,
    profile: Annotated[
        str, option("--profile", "NAME", "With --collect and no reader: the timing to assume.")
    ] = DEFAULT_PROFILE,
    options: DrawingGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Print the Selects of a Select-only protocol, for any reader's SDK.

    With --collect or --link, show how the planner would get the sample read, and how soon.
    """
    from tools.cli.reports.plan import print_plan
    from tools.jobs import surveys

    chosen = replace(options, protocol=protocol, collect=collect, profile=profile)
    reader = None if link == LinkOptions() else link
    planned = surveys.plan(list_format.load(tags), chosen, seed=seed, link=reader)
    for warning in planned.warnings:
        warn(warning)
    if as_json:
        print(json.dumps(planned.to_json()))
    else:
        print_plan(planned)
    if any(category.problem for category in planned.categories):
        raise typer.Exit(1)
