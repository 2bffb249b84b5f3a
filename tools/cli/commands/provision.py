"""`optc provision`."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from reader.wording import counted
from tools.cli.options.common import Json, Seed, option
from tools.cli.options.link import LinkGroup
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.shelf import ShelfGroup
from tools.cli.terminal import plain, progress_bar
from wire.errors import LinkError
from wire.memory import INFO_WORD

_RUN_AGAIN = "run the same command again to write the rest"


def provision(
    *,
    tags: TagsArgument,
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
    info_address: Annotated[
        int, option("--info-address", "WORD", "First User word of the information. Default: 1.")
    ] = INFO_WORD,
    everything: Annotated[bool, option("--all", None, "List every tag, not the first 20.")] = False,
    as_json: Json = False,
    seed: Seed = None,
    link: LinkGroup,
    shelf_options: ShelfGroup,
    list_format: ListFormatGroup,
) -> None:
    """Write each tag's category ID, and the list's info column, to its User memory."""
    from reader.stock.provisioning import Provisioning, TagState
    from tools.cli.reports.provisioning import print_changes, print_problems, print_summary
    from tools.files.output import replace_file, write_tag_list
    from tools.jobs import stock

    listed, shelf = list_format.load(tags), shelf_options.load()
    saved = output or tags.with_suffix(".provisioned.csv")
    results, list_is_result = sys.stdout, str(saved) == "-"
    with ExitStack() as stack:
        if as_json or list_is_result:
            stack.enter_context(redirect_stdout(sys.stderr))
        # Opened first, so that a name that cannot be used is refused before the reader is touched.
        draft, stream = stack.enter_context(ExitStack()), results
        if not (dry_run or list_is_result):
            stream = draft.enter_context(replace_file(saved, inputs=[tags, *shelf_options.inputs]))

        def confirm(changes: Provisioning) -> bool:
            print_changes(changes, everything=everything)
            if dry_run:
                return False
            if not yes and (waiting := changes.having(TagState.TO_WRITE)):
                print_summary(changes)
                _ask(f"Write to {counted(len(waiting), 'tag')}?")
            # Saved before any tag is written: the IDs must outlive an interruption.
            write_tag_list(stream, listed)
            draft.close()
            if not list_is_result:
                print(f"Saved the list, with its category IDs, as {plain(str(saved))}.")
            return True

        result = stock.provision(
            listed,
            confirm=confirm,
            info_address=info_address,
            link=link,
            shelf=shelf,
            seed=seed,
            progress=stack.enter_context(_writing_progress()),
        )
        print_problems(result, everything=everything)
        print_summary(result)
        if len(lengths := {len(info) // 4 for info in listed.infos.values()}) == 1 and not dry_run:
            print(f"Survey with --info-words {lengths.pop()}, to read no older words after these.")
    if as_json:
        print(json.dumps(result.to_json()))
    if result.error:
        raise LinkError(f"{result.error}; {_RUN_AGAIN}")
    if result.having(TagState.FAILED, TagState.ABSENT):
        raise typer.Exit(1)


@contextmanager
def _writing_progress() -> Iterator[Callable[[int, int], None]]:
    """A progress bar that says how far the writing got, if Ctrl-C or SIGTERM cuts it short."""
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
    sys.stdout.flush()
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        print("Nothing was written. --yes skips this question.", file=sys.stderr)
        raise typer.Exit(1)
