"""`optc provision`."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from reader.wording import counted, plain
from tools.cli.options.common import Json, Seed, Thorough, option
from tools.cli.options.layout import LayoutGroup
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup
from tools.cli.options.shelf import ShelfGroup
from tools.cli.terminal import progress_bar
from wire.errors import InputError, LinkError

_RUN_AGAIN = "run the same command again to write the rest"


def provision(
    *,
    tags: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TAGS]", help="A tag list. --restore needs none.", show_default=False
        ),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Write without asking.")] = False,
    dry_run: Annotated[
        bool, option("--dry-run", None, "Show what would change; write no tag and no file.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Where to save the list with its category IDs. Default: NAME.provisioned.csv.",
        ),
    ] = None,
    panels: Annotated[
        int | None, option("--panels", "N", "Deal N samples, for --protocol panel.")
    ] = None,
    c: Annotated[
        int | None, option("-c", "N", "Tags of each category in a panel. Default: 5.")
    ] = None,
    backup: Annotated[
        Path | None,
        option("--backup", "FILE", "Where to save what is overwritten. Default: NAME.backup.json."),
    ] = None,
    restore: Annotated[
        Path | None, option("--restore", "FILE", "Put back what an earlier run overwrote.")
    ] = None,
    everything: Annotated[bool, option("--all", None, "List every tag, not the first 20.")] = False,
    as_json: Json = False,
    thorough: Thorough = False,
    seed: Seed = None,
    layout: LayoutGroup,
    link: LinkGroup,
    shelf_options: ShelfGroup,
    list_format: ListFormatGroup,
) -> None:
    """Write each tag's category ID, and the list's info column, to its User memory."""
    from reader.jobs.stock.changes import Provisioning, TagState
    from reader.lists.files.editing import own_columns
    from tools.cli.reports.provisioning import print_changes, print_problems, print_summary
    from tools.files.backups import unused_name
    from tools.files.output import replace_file, write_list_with
    from tools.jobs import stock

    saved, columns = None, []
    if restore:
        if output or panels is not None or c is not None:
            raise InputError("--restore only puts words back, so -o, --panels and -c do not apply")
        job = partial(stock.restore, restore)
    elif tags:
        columns = own_columns(listed := list_format.load(tags))
        job = partial(
            stock.provision,
            listed,
            **vars(layout),
            panels=panels,
            c=c,
        )
        saved = output or tags.with_suffix(".provisioned.csv")
    else:
        raise InputError("give a tag list to write, or --restore FILE")
    shelf, results, list_is_result = shelf_options.load(), sys.stdout, str(saved) == "-"
    in_a_folder = output and output.suffix and not list_is_result
    backup = backup or unused_name(restore or (output if in_a_folder else tags) or Path("tags"))
    if saved and os.path.realpath(saved) == os.path.realpath(backup):
        raise InputError(f"-o and --backup both name {backup}; give each its own file")

    with ExitStack() as stack:
        if as_json or list_is_result:
            stack.enter_context(redirect_stdout(sys.stderr))
        # Opened first, so that a name that cannot be used is refused before the reader is touched.
        saving, stream = stack.enter_context(ExitStack()), results
        if saved and tags and not (dry_run or list_is_result):
            inputs = [tags, *shelf_options.inputs]
            stream = saving.enter_context(replace_file(saved, inputs=inputs))

        def confirm(changes: Provisioning) -> bool:
            print_changes(changes, everything=everything)
            if dry_run:
                return False
            waiting = changes.having(TagState.TO_WRITE)
            if waiting and not yes:
                print_summary(changes)
                _ask(f"Write to {counted(len(waiting), 'tag')}?")
            # Saved before any tag is written: the IDs must outlive an interruption.
            if changes.tag_list:
                write_list_with(stream, changes.tag_list, columns)
                saving.close()
            if saved and not list_is_result:
                print(f"Saved the list, with its category IDs, as {plain(str(saved))}.")
            if waiting:
                print(f"What is overwritten goes to {plain(str(backup))}; --restore puts it back.")
            return True

        result = job(
            confirm=confirm,
            link=link,
            shelf=shelf,
            seed=seed,
            progress=stack.enter_context(_writing_progress()),
            password=shelf.password or shelf_options.password.load(),  # a pipe is read once
            backup=backup,
            thorough=thorough,
        )
        print_problems(result, everything=everything, thorough=thorough)
        print_summary(result)
    if as_json:
        print(json.dumps(result.to_json()))
    if result.error:
        raise LinkError(f"{result.error}; {_RUN_AGAIN}")
    if result.having(TagState.FAILED, TagState.ABSENT):
        raise typer.Exit(1)


@contextmanager
def _writing_progress() -> Iterator[Callable[[int, int], None]]:
    """Yield the callback of a progress bar, and say how far writing got if it is interrupted.

    Both Ctrl-C and SIGTERM count as interruptions.
    """
    reached = ""
    try:
        with progress_bar("Writing") as show:

            def update(done: int, total: int) -> None:
                nonlocal reached
                reached = f"{done:,} of {counted(total, 'tag')}" if done < total else ""
                show(done, total)

            yield update
    except (KeyboardInterrupt, SystemExit):
        if reached:
            print(f"Stopped after {reached}; {_RUN_AGAIN}.", file=sys.stderr)
        raise


def _ask(question: str) -> None:
    """Ask a question on standard error, and exit with status 1 unless the answer is yes."""
    sys.stdout.flush()
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        print("Nothing was written. --yes skips this question.", file=sys.stderr)
        raise typer.Exit(1)
