"""`optc find` and `optc audit`."""

from pathlib import Path
from typing import Annotated

from tools.cli.options.common import Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.questions import AnswerGroup, AskingGroup
from tools.cli.options.shelf import ShelfGroup


def find(
    *,
    tags: TagsArgument,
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
    """Name every tag in range whose --fields meet the conditions. Only those tags answer.

    Silence cannot tell a good tag from a missing one.
    """
    from tools.jobs import questions

    listed, shelf = list_format.load(tags), shelf_options.load()
    output.deliver(
        lambda trace, progress: questions.find(
            listed,
            options,
            where=where,
            seed=seed,
            shelf=shelf,
            link=link,
            trace=trace,
            progress=progress,
        ),
        [tags, *shelf_options.inputs],
        checking=False,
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
    )
