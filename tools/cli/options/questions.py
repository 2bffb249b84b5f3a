"""The options of `find` and `audit`: how to ask, and where the answer goes."""

import json
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reader.options import DEFAULT_PROFILE, SurveyOptions
from tools.cli.options.common import Json, Quick, Thorough, option
from tools.cli.options.groups import OptionGroup
from tools.cli.options.layout import LayoutGroup
from tools.cli.options.output import TraceFile, open_files
from tools.cli.terminal import progress_bar, warn
from wire.errors import LinkError

if TYPE_CHECKING:
    from reader.collection.context import Progress
    from reader.jobs.questions.answer import Answer
    from reader.meter import Tracer

_ASK = "Asking"


def _asking(
    *,
    collect: Annotated[
        str | None, option("--collect", "WAY", "How to read: auto (default), masks or sweep.", _ASK)
    ] = None,
    max_filters: Annotated[
        int | None, option("--max-filters", "N", "At most N Selects in one inventory.", _ASK)
    ] = None,
    epc_only: Annotated[
        bool, option("--epc-only", None, "Trust no category ID on the tags.", _ASK)
    ] = False,
    profile: Annotated[
        str, option("--profile", "NAME", "Timing: dense-m4 (default), dense-m8 or paper.", _ASK)
    ] = DEFAULT_PROFILE,
    quick: Quick = False,
    thorough: Thorough = False,
    layout: LayoutGroup,
) -> SurveyOptions:
    """Build `SurveyOptions` from the options that say how `find` and `audit` ask the tags."""
    return SurveyOptions(
        **vars(layout),
        collect=collect,
        max_filters=max_filters,
        epc_only=epc_only,
        profile=profile,
        thorough=thorough,
        quick=quick,
    )


AskingGroup = Annotated[SurveyOptions, OptionGroup(_asking)]


@dataclass(frozen=True)
class AnswerOutput:
    """The options that say how an answer is printed, and which files it is written to."""

    as_json: Json = False
    csv: Annotated[Path | None, option("--csv", "FILE", "Write a row for each tag named.")] = None
    trace: TraceFile = None
    everything: Annotated[
        bool, option("--all", None, "List every tag, with its hex words, not only each product.")
    ] = False

    def deliver(
        self,
        ask: "Callable[[Tracer | None, Progress], Answer]",
        inputs: Sequence[Path],
        *,
        checking: bool,
        quick: bool,
    ) -> None:
        """Call `ask(trace, progress)`, save and print its answer, and exit if the answer fails.

        A failed link raises `LinkError`. The exit status is 1 if tags may have been missed. When
        `checking`, it is also 1 if any tag matches or could not be read. A `quick` answer is never
        sure, which is no failure as long as some tag was heard.
        """
        from reader.jobs.questions.answer import SILENCE
        from tools.cli.reports.answer import csv_table, print_answer
        from tools.files.output import write_csv

        with ExitStack() as stack:
            csv, trace = open_files(stack, self.csv, self.trace, inputs)
            answer = ask(trace, stack.enter_context(progress_bar("Asking")))
            if csv:
                write_csv(csv, *csv_table(answer))
        for warning in answer.warnings:
            warn(warning)
        if self.as_json:
            print(json.dumps(answer.to_json()))
            print(SILENCE, file=sys.stderr)
        else:
            print_answer(answer, everything=self.everything)
        if answer.error:
            raise LinkError(answer.error)
        if not (answer.sure or (quick and answer.hearing)) or (
            checking and (answer.matches or answer.unread)
        ):
            raise typer.Exit(1)


AnswerGroup = Annotated[AnswerOutput, OptionGroup(AnswerOutput)]
