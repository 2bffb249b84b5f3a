"""`optc watch`."""

import json
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from reader.lists.updating import DEFAULT_RETIRE_AFTER
from reader.result import EMULATED
from reader.wording import counted, plain
from tools.cli.options.common import Json, RetireAfter, Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.shelf import ShelfGroup
from tools.cli.options.survey import ProtocolName, SurveyGroup
from tools.cli.terminal import warn

if TYPE_CHECKING:
    from reader.result import SurveyResult
    from tools.jobs.watching.watch import Watched

_SERVICE = "As a service"
_WARNINGS_REMEMBERED = 200


def watch(
    *,
    tags: TagsArgument,
    every: Annotated[str, option("--every", "TIME", "How often to start a survey: 90, 15m or 2h.")],
    log: Annotated[
        Path | None, option("--log", "FILE", "Add each result to this file, and carry on from it.")
    ] = None,
    repeat: Annotated[
        int | None, option("--repeat", "N", "Stop after N surveys. Default: at Ctrl-C.")
    ] = None,
    refresh: Annotated[
        str | None, option("--refresh", "TIME", "Update the list from an inventory that often.")
    ] = None,
    retire_after: RetireAfter = DEFAULT_RETIRE_AFTER,
    where: Annotated[
        list[str] | None,
        option("--where", '"NAME OP VALUE"', "Tell once of each tag that meets this, as in find."),
    ] = None,
    low_stock: Annotated[
        int | None, option("--low-stock", "N", "Tell when a category surely has under N tags.")
    ] = None,
    notify: Annotated[
        list[str] | None, option("--notify", "URL", "Send changes to this Apprise URL.", _SERVICE)
    ] = None,
    metrics: Annotated[
        str | None, option("--metrics", "[HOST:]PORT", "Serve Prometheus metrics.", _SERVICE)
    ] = None,
    wait: Annotated[
        bool, option("--wait", None, "Wait for a link that is down at the start.", _SERVICE)
    ] = False,
    protocol: ProtocolName = None,
    seed: Seed = None,
    as_json: Json = False,
    options: SurveyGroup,
    shelf_options: ShelfGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Survey again and again, log each result, and print only what changed."""
    from tools.jobs.watching import watch as watching

    listed, shelf = list_format.load(tags), shelf_options.load()
    chosen = replace(options, protocol=protocol)
    steps = watching.watch(
        listed,
        chosen,
        every=every,
        log=log,
        repeat=repeat,
        seed=seed,
        shelf=shelf,
        link=link,
        refresh=refresh,
        retire_after=retire_after,
        where=where or (),
        low_stock=low_stock,
        notify=notify or (),
        metrics=metrics,
        wait=wait,
    )
    warned: dict[str, None] = {}
    greeted = emulated = False
    with closing(steps):
        for step in steps:
            if step.result and not greeted:
                print(_greeting(step.result), file=sys.stderr)
                greeted = True
            for warning in step.result.warnings if step.result else ():
                if warning not in warned:
                    warn(warning)
                    warned = dict.fromkeys([*warned, warning][-_WARNINGS_REMEMBERED:])
            emulated = step.result.emulated if step.result else emulated
            _print_changes(step, as_json, emulated=emulated)


def _greeting(result: "SurveyResult") -> str:
    """Return the line that opens a watch, which sums up its first survey."""
    answered, rate = sum(each.answered for each in result.categories), result.missing_rate
    return (
        f"Watching from survey {result.survey + 1:,} (seed {result.seed}): {answered:,} of "
        f"{counted(len(result.categories), 'category', 'categories')} answered"
        + (f", and about {rate.estimate:.1%} of the tags are missing." if rate else ".")
        + (f" {EMULATED}" if result.emulated else "")
    )


def _print_changes(step: "Watched", as_json: bool, *, emulated: bool) -> None:
    """Print each change that a survey found, with its time, as a line of text or of JSON."""
    for change in step.changes:
        if as_json:
            time = step.time.isoformat(timespec="milliseconds")
            told = {"format": 1, "time": time, **vars(change), "emulated": emulated}
            print(json.dumps(told), flush=True)
        else:
            print(f"{step.time.astimezone():%Y-%m-%d %H:%M:%S}  {plain(change.text)}", flush=True)
