"""`optc wave`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from tools.cli.options.common import option
from wire.errors import InputError

_PROFILES = "dense-m4, dense-m8 or paper. Default: what the trace's Query fits, or dense-m4."


def wave(
    trace: Annotated[
        str,
        typer.Argument(
            metavar="TRACE", help="A trace, or - for standard input.", show_default=False
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Ends in .vcd, .sigmf, .cf32, .png or .svg.",
            show_default=False,
        ),
    ],
    frames: Annotated[
        str | None, option("--frames", "A-B", "Only these frames, counted from 1: 5-12, 5- or 5.")
    ] = None,
    rate: Annotated[float, option("--rate", "HZ", "The sample rate in Hz. Default: 2e6.")] = 2e6,
    profile: Annotated[str | None, option("--profile", "NAME", _PROFILES)] = None,
    protocol: Annotated[
        str | None, option("--protocol", "FILE.py", "Also know this protocol's own frames.")
    ] = None,
    no_replies: Annotated[
        bool, option("--no-replies", None, "Leave plain carrier where tags answer.")
    ] = False,
) -> None:
    """Turn a trace into a waveform, or a labelled picture."""
    from tools.jobs.waves import write_wave

    part = re.fullmatch(r"([0-9]{1,12})(-([0-9]{1,12})?)?", "1-" if frames is None else frames)
    if not part:
        raise InputError("write --frames as 5-12, 5- or 5")
    last = part[3] if part[2] else part[1]
    write_wave(
        trace,
        output,
        rate_hz=rate,
        profile=profile,
        protocol=protocol,
        first=int(part[1]),
        last=int(last) if last else None,
        replies=not no_replies,
    )
