"""`optc reader`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from reader.wording import plain
from tools.cli.help import Command, CommandGroup
from tools.cli.options.common import Json, option
from tools.cli.terminal import heading, print_table, progress_bar
from tools.links.options import LinkOptions
from wire.errors import LinkError

app = typer.Typer(cls=CommandGroup, no_args_is_help=True, help="Check a commercial reader.")


@app.command(cls=Command)
def check(
    url: Annotated[str, typer.Argument(metavar="URL", help="llrp://HOST or llrps://HOST.")],
    as_json: Json = False,
    timeout: Annotated[
        float | None, option("--timeout", "SECONDS", "How long to wait for an answer.")
    ] = None,
    antenna: Annotated[
        list[int] | None, option("--antenna", "N", "A port to use; may be repeated. Default: all.")
    ] = None,
    power: Annotated[float | None, option("--power", "DBM", "Transmit power.")] = None,
    mode: Annotated[int | None, option("--mode", "ID", "The reader's RF mode.")] = None,
    take_over: Annotated[bool, option("--take-over", None, "Delete other people's specs.")] = False,
    ca_file: Annotated[
        Path | None, option("--ca-file", "FILE", "llrps: the certificate to trust.")
    ] = None,
) -> None:
    """Try each thing that optc relies on. It needs a few tags in range, and writes to none."""
    from tools.conformance.results import Verdict
    from tools.reader_check.job import check_reader

    link = LinkOptions(
        urls=(url,),
        timeout=timeout,
        antennas=tuple(antenna or ()),
        power=power,
        mode=mode,
        take_over=take_over,
        ca_file=ca_file,
    )
    with progress_bar("Checking") as progress:
        report = check_reader(link, progress=progress)
    if as_json:
        print(json.dumps(report.to_json()))
    else:
        heading("Maker {maker}, model {model}, firmware {firmware}".format_map(report.reader))
        failed = [each for each in report.checks if each.verdict is Verdict.FAILED]
        rows = [
            (each.name, each.verdict.value, "see below" if each in failed else each.detail or "")
            for each in report.checks
        ]
        print_table(("check", "result", "detail"), rows)
        for each in failed:
            heading(f"FAILED {each.name}: {each.rule}", "bold red")
            print(f"  {plain(each.detail or '')}.")
    if report.error:
        raise LinkError(report.error)
    if not report.passed:
        raise typer.Exit(1)
