"""The `optc` command: its table of commands, and how errors become exit statuses."""

import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from tools.cli.commands import board
from tools.cli.commands.compare import compare
from tools.cli.commands.conformance import conformance
from tools.cli.commands.decode import decode
from tools.cli.commands.emulate import emulate
from tools.cli.commands.generate import generate
from tools.cli.commands.inventory import inventory
from tools.cli.commands.plan import plan
from tools.cli.commands.provision import provision
from tools.cli.commands.questions import audit, find
from tools.cli.commands.report import report
from tools.cli.commands.reproduce import reproduce
from tools.cli.commands.sample import demo, sample
from tools.cli.commands.send import send
from tools.cli.commands.size import size
from tools.cli.commands.tags import tags
from tools.cli.commands.watch import watch
from tools.cli.commands.wave import wave
from tools.cli.help import Command, CommandGroup
from tools.cli.options.groups import expand_groups
from tools.cli.terminal import discard_output, plain, showing_warnings
from tools.cli.termination import unwinding_on_signals
from wire.errors import LinkError, OptcError

_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Survey a shelf": (demo, sample, size, plan),
    "Get answers": (find, audit, watch, report),
    "Prepare lists and tags": (tags, generate, inventory, provision),
    "Test tags and readers": (conformance, send, decode, wave, emulate),
    "Study protocols": (compare, reproduce),
}

app = typer.Typer(
    cls=CommandGroup,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@contextmanager
def _stopping_at_a_closed_pipe() -> Iterator[None]:
    """With the shell's status for it; typer's is 1, which here means "no answer"."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        discard_output()
        raise typer.Exit(141) from None


for task, commands in _COMMANDS.items():
    for command in commands:
        app.command(cls=Command, rich_help_panel=task)(
            _stopping_at_a_closed_pipe()(expand_groups(command))
        )
app.add_typer(board.app, name="board", rich_help_panel="Test tags and readers")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"optc {version('optc')}")
        raise typer.Exit


@app.callback()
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


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    try:
        with unwinding_on_signals(), showing_warnings():
            app(args=arguments, prog_name="optc")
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
    print(f"error: {plain(message)}", file=sys.stderr)
    return status
