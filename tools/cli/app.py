"""The `optc` command: its table of commands, and how errors become exit statuses."""

import gc
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cache
from importlib import import_module
from typing import Annotated, Any

import typer

from reader.wording import plain
from tools.cli.help import Command, CommandGroup
from tools.cli.options.groups import expand_groups
from tools.cli.terminal import discard_output, showing_warnings
from tools.cli.termination import unwinding_on_signals
from wire.errors import LinkError, OptcError
from wire.version import VERSION

# Each is the function of that name in tools/cli/commands/NAME.py, or the group `app` there.
_COMMANDS = {
    "Survey a shelf": ("demo", "sample", "size", "plan"),
    "Get answers": ("find", "audit", "watch", "report"),
    "Prepare lists and tags": ("tags", "generate", "inventory", "provision"),
    "Test tags and readers": (
        "conformance",
        "masks",
        "reader",
        "send",
        "decode",
        "diff",
        "wave",
        "emulate",
        "board",
    ),
    "Study protocols": ("compare", "sweep", "reproduce"),
}
_SHARED_FILES = {"demo": "sample", "find": "questions", "audit": "questions"}
_TASKS = {name: task for task, names in _COMMANDS.items() for name in names}


@contextmanager
def _stopping_at_a_closed_pipe() -> Iterator[None]:
    """Exit quietly with status 141 if the block writes to a pipe that has been closed.

    A shell reports 141 for SIGPIPE. typer would exit with 1, which here means "no answer".
    """
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        discard_output()
        raise typer.Exit(141) from None


def _prepared(command: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a command for typer: expand its option groups, and make it stop at a closed pipe."""
    return _stopping_at_a_closed_pipe()(expand_groups(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"optc {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            metavar="",
            is_eager=True,
            callback=_print_version,
            help="Print the version.",
        ),
    ] = False,
) -> None:
    """Sample a few RFID tags from every category, with every bit on the air counted.

    Exit status: 0 done, 1 no answer or a failed check, 2 bad input, 3 the link failed.
    """


@cache
def command_line(only: str | None = None) -> Any:
    """Build the parser of the command line, with every command or with `only` the one named.

    A parser for a single command is much quicker to import and build.
    """
    app = typer.Typer(
        cls=CommandGroup,
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in [only] if only else _TASKS:
        module = import_module(f".commands.{_SHARED_FILES.get(name, name)}", __package__)
        if hasattr(module, "app"):
            group = copy(module.app)
            group.registered_commands = list(map(copy, group.registered_commands))
            for each in group.registered_commands:
                each.callback = _prepared(each.callback)
            app.add_typer(group, name=name, rich_help_panel=_TASKS[name])
        else:
            command = _prepared(getattr(module, name))
            app.command(cls=Command, rich_help_panel=_TASKS[name])(command)
    return typer.main.get_command(app)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `optc` command and return its exit status.

    `arguments` are the words after `optc`, and default to those of the process. An error is printed
    to standard error, and gives status 2 for bad input, 3 for a failed link, or 70 for a fault in
    optc itself.
    """
    gc.set_threshold(100_000)  # at the default, a quarter of planning goes to the collector
    words = list(sys.argv[1:] if arguments is None else arguments)
    name = words[0] if words and words[0] in _TASKS else None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    try:
        with unwinding_on_signals(), showing_warnings():
            command_line(name)(args=arguments, prog_name="optc")
    except SystemExit as stop:
        return int(stop.code or 0)
    except OptcError as error:
        return _fail(str(error), 3 if isinstance(error, LinkError) else 2)
    except MemoryError:
        return _fail("out of memory; try a shorter list or a smaller -c", 2)
    except OSError as error:
        return _fail(str(error), 2)
    except Exception as error:
        if os.environ.get("OPTC_DEBUG"):
            raise
        return _fail(f"a fault in optc itself ({error!r}); OPTC_DEBUG=1 shows where", 70)
    return 0


def _fail(message: str, status: int) -> int:
    """Print an error message to standard error, and return `status`."""
    print(f"error: {plain(message)}", file=sys.stderr)
    return status
