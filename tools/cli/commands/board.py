"""`optc board`: the commands that put a tag on a board, check it, or emulate the board."""

import json
import signal
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from reader.wording import counted, plain
from tools.cli.help import Command, CommandGroup
from tools.cli.options.common import Json, option
from tools.cli.options.groups import OptionGroup, expand_groups
from tools.cli.terminal import print_table, warn
from tools.links.options import LinkOptions
from wire.errors import LinkError

app = typer.Typer(
    cls=CommandGroup,
    no_args_is_help=True,
    help="Write out a tag in C, or install, check and emulate the MicroPython firmware.",
)


def _port(
    port: Annotated[str, typer.Argument(metavar="PORT", help="A device or a pyserial URL.")],
    timeout: Annotated[
        float | None, option("--timeout", "SECONDS", "How long to wait for an answer. Default: 5.")
    ] = None,
    baud: Annotated[int, option("--baud", "N", "The port's speed. Default: 115200.")] = 115200,
    dtr: Annotated[bool | None, option("--dtr/--no-dtr", None, "Set DTR on opening.")] = None,
    rts: Annotated[bool | None, option("--rts/--no-rts", None, "Set RTS on opening.")] = None,
) -> LinkOptions:
    """Build the `LinkOptions` for a board from its port and the serial settings."""
    return LinkOptions(urls=(port,), timeout=timeout, baud=baud, dtr=dtr, rts=rts)


PortGroup = Annotated[LinkOptions, OptionGroup(_port)]


@app.command(cls=Command)
def source(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the files.")],
    epc: Annotated[str | None, option("--epc", "HEX", "The tag's EPC, in 16-bit words.")] = None,
    category_id: Annotated[int, option("--category-id", "N", "Its category's ID. Default: 1.")] = 1,
    info: Annotated[
        str | None, option("--info", "HEX", "The words that it reports to a survey.")
    ] = None,
) -> None:
    """Write out a tag in portable C, with an Arduino sketch and a Makefile."""
    from tools.board.source import DEFAULT_EPC, DEFAULT_INFO, write_board_source

    epc, info = DEFAULT_EPC if epc is None else epc, DEFAULT_INFO if info is None else info
    paths = write_board_source(folder, epc=epc, category_id=category_id, info=info)
    print(plain(f"Wrote {counted(len(paths), 'file')} to {folder}, for the tag {epc.upper()}."))
    print("Open the sketch in the Arduino IDE, or see the Makefile's first lines.")
    (sketch,) = (path for path in paths if path.suffix == ".ino")
    if sketch.stem != folder.resolve().name:
        warn(f"the Arduino IDE will need the folder to be named {sketch.stem}, like its sketch")


@app.command(cls=Command)
@expand_groups
def install(
    *,
    link: PortGroup,
    force: Annotated[
        bool, option("--force", None, "Replace the board's own main.py, keeping a copy.")
    ] = False,
) -> None:
    """Precompile the firmware, copy it to a stock MicroPython board, and start it."""
    from tools.board.install import install as copy_to

    def may_replace_main() -> bool:
        question = "The board has a main.py of its own. Replace it, keeping a copy?"
        return force or (sys.stdin.isatty() and typer.confirm(question, err=True))

    done = copy_to(link.urls[0], link, may_replace_main)
    if done.backup:
        print(f"The board's own main.py is now {done.backup}.")
    print(f"Installed {done.file_count} files, {done.byte_count:,} bytes.")
    print(f"The board answers, and has room for {counted(done.room, 'tag')}.")


@app.command(cls=Command)
@expand_groups
def check(*, link: PortGroup, as_json: Json = False) -> None:
    """Compare a MicroPython board's surveys with loopback's. This replaces the board's tags."""
    from tools.board.self_test import self_test
    from tools.links.serial import connect

    with connect(link.urls[0], link) as board:
        report = self_test(board)
    if as_json:
        print(json.dumps({"passed": report.passed, **asdict(report)}))
    else:
        rows = [(c.name, "pass" if c.passed else "FAIL", c.detail) for c in report.checks]
        print_table(("check", "result", "detail"), rows)
        print(
            f"\nRoom for {report.room} tags at {report.bytes_a_tag} bytes each, of "
            f"{report.free_bytes:,} free. Frames of up to {report.max_frame_bits:,} bits, "
            f"{report.frames_a_second:,.0f} a second with {report.tags} tags."
        )
    if not report.passed:
        raise typer.Exit(1)


@app.command(cls=Command)
@expand_groups
def leave(*, link: PortGroup) -> None:
    """Stop the firmware on a MicroPython board until its next reset, to get the REPL back."""
    from tools.links.serial import leave as leave_firmware

    leave_firmware(link.urls[0], link)


@app.command(cls=Command)
def emulate() -> None:
    """Run the MicroPython firmware on QEMU's Cortex-M0 until Ctrl-C, and print its --link."""
    from tools.board.image import build_image
    from tools.board.qemu import emulated_board

    def note(message: str) -> None:
        print(plain(message), file=sys.stderr)

    # QEMU must not outlive a `kill`.
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        signal.signal(number, signal.default_int_handler)
    image = build_image(note)
    with suppress(KeyboardInterrupt), emulated_board(image) as board:
        print(board.url, flush=True)
        note(f"running {image}; Ctrl-C stops it")
        raise LinkError(f"QEMU stopped with status {board.process.wait()}")
