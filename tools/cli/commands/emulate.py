"""`optc emulate`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from tools.cli.options.common import Seed, option
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.options.shelf import ShelfGroup
from wire.errors import InputError

_READER = "The emulated LLRP reader"


def emulate(
    *,
    tags: TagsArgument,
    port: Annotated[
        str | None,
        typer.Argument(metavar="[PORT]", help="With --serial: this port, instead of a new pty."),
    ] = None,
    serial: Annotated[bool, option("--serial", None, "Serve the tags as a board does.")] = False,
    llrp: Annotated[
        str | None,
        option("--llrp", "[HOST:]PORT", "Serve them as an LLRP reader. Port 0 picks a free one."),
    ] = None,
    model: Annotated[
        str | None,
        option("--model", "NAME", "The reader to emulate: r420, fx9600 or strict.", _READER),
    ] = None,
    region: Annotated[
        str | None,
        option("--region", "NAME", "fcc, etsi or etsi-auto: how it changes channel.", _READER),
    ] = None,
    antennas: Annotated[
        int | None,
        option("--antennas", "N", "Antennas connected. Default: 4, or those of --air.", _READER),
    ] = None,
    certificate: Annotated[
        Path | None,
        option("--certificate", "FILE", "Speak TLS, with this PEM certificate and key.", _READER),
    ] = None,
    max_filters: Annotated[
        int | None,
        option("--max-filters", "N", "The most filters in one inventory. Default: 2.", _READER),
    ] = None,
    round_ms: Annotated[
        float | None,
        option("--round-ms", "MS", "What starting a round costs. Default: 19.", _READER),
    ] = None,
    request_ms: Annotated[
        float | None, option("--request-ms", "MS", "What a request costs. Default: 2.", _READER)
    ] = None,
    search: Annotated[
        str | None,
        option("--search", "MODE", "single: a tag once read keeps quiet. Default: dual.", _READER),
    ] = None,
    vendor: Annotated[
        str | None,
        option("--vendor", "NAME", "impinj: take its extensions, on the plain reader.", _READER),
    ] = None,
    baud: Annotated[int, option("--baud", "N", "Serial: speed. Default: 115200.")] = 115200,
    follow: Annotated[
        bool, option("--follow", None, "Take up edits to the file of tags while running.")
    ] = False,
    seed: Seed = 0,
    shelf_options: ShelfGroup,
    list_format: ListFormatGroup,
) -> None:
    """Serve emulated tags until Ctrl-C. The first line out is the --link value to use."""
    from tools.seeds import resolve_seed
    from tools.shelf.stocking import following_field, make_field

    if serial == (llrp is not None):
        raise InputError("give either --serial or --llrp PORT")
    if port and not serial:
        raise InputError(f"unexpected argument {port!r}; a serial port goes with --serial")
    for name, value in {
        "--model": model,
        "--region": region,
        "--antennas": antennas,
        "--air": shelf_options.air,
        "--certificate": certificate,
        "--max-filters": max_filters,
        "--round-ms": round_ms,
        "--request-ms": request_ms,
        "--search": search,
        "--vendor": vendor,
    }.items():
        if value is not None and serial:
            raise InputError(f"{name} needs an LLRP reader, so it goes with --llrp")
    field = (following_field if follow else make_field)(
        list_format.load(tags), shelf_options.load(), resolve_seed(seed)
    )
    with suppress(KeyboardInterrupt):
        if llrp is None:
            from tools.links.serial import serve_serial

            serve_serial(field, port, baud, _announce)
        else:
            from tools.links.emulated_reader import emulated_reader, llrp_server

            row = emulated_reader(
                max_filters, round_ms, request_ms, search, vendor, model, antennas, field, region
            )
            with llrp_server(field, llrp, row, certificate) as server:
                _announce(server.url)
                server.serve()


def _announce(url: str) -> None:
    """Print the URL being served, and flush it so that a waiting program can read it at once."""
    print(url, flush=True)
