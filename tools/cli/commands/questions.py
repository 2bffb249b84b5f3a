"""`optc find` and `optc audit`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from tools.cli.options.common import Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.questions import AnswerGroup, AskingGroup
from tools.cli.options.shelf import ShelfGroup


def find(
    *,
    tags: Annotated[
        Path | None,
        typer.Argument(metavar="[TAGS]", help="A tag list. --link needs none.", show_default=False),
    ] = None,
    where: Annotated[
        list[str],
        option(
            "--where", '"NAME OP VALUE"', "OP is < <= = != >= or >. If repeated, all must hold."
        ),
    ],
    seed: Seed = None,
    output: AnswerGroup,
    options: AskingGroup,
    shelf_options: ShelfGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Name every tag in range that meets the conditions. Only those tags answer.

    NAME is one of --fields, or the date in a DSGTIN+ EPC: production, packaging, best_before,
    sell_by, expiry, first_freeze or harvest.

    Silence cannot tell a good tag from a missing one.
    """
    from tools.jobs import questions

    listed, shelf = list_format.load(tags) if tags else None, shelf_options.load()
    output.deliver(
        lambda trace, progress: questions.find(
            listed,
            replace(options, fields=list_format.fields),
            where=where,
            seed=seed,
            shelf=shelf,
            link=link,
            trace=trace,
            progress=progress,
        ),
        [*filter(None, [tags]), *shelf_options.inputs],
        checking=False,
        quick=options.quick,
    )


def audit(
    *,
    tags: TagsArgument,
    expect: Annotated[
        Path | None,
        option("--expect", "RESULT.json", "Expect a survey's values. Default: the list's own."),
    ] = None,
    seed: Seed = None,
    output: AnswerGroup,
    options: AskingGroup,
    shelf_options: ShelfGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Name every tag in range that differs from its category's value. Status 1 if there is one.

    Silence cannot tell a good tag from a missing one.
    """
    from tools.jobs import questions

    listed, shelf = list_format.load(tags), shelf_options.load()
    output.deliver(
        lambda trace, progress: questions.audit(
            listed,
            options,
            expect=expect,
            seed=seed,
            shelf=shelf,
            link=link,
            trace=trace,
            progress=progress,
        ),
        [tags, *shelf_options.inputs, *([expect] if expect else [])],
        checking=True,
        quick=options.quick,
    )
