"""`optc conformance`: the command that runs the conformance suite and prints its report."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from reader.wording import counted
from tools.cli.options.common import Json, Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup
from tools.cli.options.shelf import ShelfGroup
from tools.cli.terminal import progress_bar, warn
from wire.errors import InputError

_CHECKS_A_LINE = 10


def conformance(
    *,
    tags: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TAGS]",
            help="Tags to put on loopback or a board. Default: three built-in tags.",
            show_default=False,
        ),
    ] = None,
    count: Annotated[int | None, option("-c", "N", "Tags to examine. Default: 3.")] = None,
    seed: Seed = None,
    as_json: Json = False,
    junit: Annotated[Path | None, option("--junit", "FILE", "Also write JUnit XML.")] = None,
    memory: Annotated[
        list[str] | None,
        option("--memory", "BANK=HEX", "What epc, tid or user holds, if it cannot be read."),
    ] = None,
    only: Annotated[
        list[str] | None, option("--only", "GLOB", "Run only these checks, as in 'action-*'.")
    ] = None,
    skip: Annotated[list[str] | None, option("--skip", "GLOB", "Leave out these checks.")] = None,
    sampling: Annotated[
        bool, typer.Option("--sampling", help="Also check the frames of OPT-C and OPT-S.")
    ] = False,
    list_all: Annotated[
        bool, typer.Option("--all", help="List the passes too, and shorten nothing.")
    ] = False,
    shelf_options: ShelfGroup,
    link: LinkGroup,
    list_format: ListFormatGroup,
) -> None:
    """Check the Select behaviour of the tags behind --link. Never writes, locks or kills."""
    from tools.cli.reports.conformance import junit_xml, print_report
    from tools.conformance import suite
    from tools.files.output import replace_file
    from tools.links.table import kind_of

    listed, shelf = list_format.load(tags) if tags else None, shelf_options.load()
    if tags and not kind_of(link).takes_tags:
        warn(f"{tags} is not used: this link has tags of its own")
    inputs = [*shelf_options.inputs, *([tags] if tags else [])]
    # Opened first, so that a bad path is refused before a long run.
    with replace_file(junit, inputs=inputs) if junit else nullcontext() as stream:
        with progress_bar("Checking") as bar:
            # A simulation can take minutes, which a CI log must not pass in silence.
            is_slow = bool(link.design_url) and not sys.stderr.isatty()
            report = suite.conformance(
                listed,
                count=suite.DEFAULT_TAG_COUNT if count is None else count,
                link=link,
                shelf=shelf,
                seed=seed,
                progress=_progress_lines() if is_slow else bar,
                memory=_stated(memory or []),
                only=only or (),
                skip=skip or (),
                sampling=sampling,
            )
        if stream:
            stream.write(junit_xml(report))
    if as_json:
        print(json.dumps(report.to_json()))
    else:
        print_report(report, list_all=list_all)
    if report.unsteady:
        warn(
            f"{counted(report.unsteady, 'case')} failed, then passed when repeated: "
            "frames are being lost, or a tag has a fault that comes and goes"
        )
    if link.vcd and report.passed:
        warn(f"{link.vcd} is not written: it would show the first failure, and there is none")
    if not report.passed:
        raise typer.Exit(1)


def _progress_lines() -> Callable[[int, int], None]:
    """Return a progress callback that prints a line to standard error every ten checks."""
    started, shown = time.monotonic(), 0

    def update(done: int, total: int) -> None:
        nonlocal shown
        if done >= shown + _CHECKS_A_LINE:
            shown, seconds = done, time.monotonic() - started
            print(f"{done} of {total} checks done in {seconds:.0f} s", file=sys.stderr)

    return update


def _stated(given: list[str]) -> dict[str, str]:
    """Parse the `--memory BANK=HEX` values into hex words, keyed by the bank's lower-case name."""
    stated: dict[str, str] = {}
    for text in given:
        bank, equals, words = text.partition("=")
        if not equals or bank.lower() in stated:
            raise InputError(f"--memory {text}: write BANK=HEX, once for each bank")
        stated[bank.lower()] = words
    return stated
