"""The options that say how to reach the tags."""

from pathlib import Path
from typing import Annotated

from tools.cli.options.common import option
from tools.cli.options.groups import OptionGroup
from tools.links.options import LOOPBACK, LinkOptions

_LINK = "Link"
_URLS = (
    "loopback (default), a serial port or URL, line:PORT, llrp(s)://HOST, exec:COMMAND or "
    "hdl:FILE.toml. Repeat it to join bit-level links, or readers."
)


def _link(
    link: Annotated[
        list[str] | None,
        option("--link", "URL", _URLS, _LINK),
    ] = None,
    timeout: Annotated[
        float | None, option("--timeout", "SECONDS", "How long to wait for an answer.", _LINK)
    ] = None,
    baud: Annotated[int, option("--baud", "N", "Serial: speed. Default: 115200.", _LINK)] = 115200,
    dtr: Annotated[bool | None, option("--dtr/--no-dtr", None, "Serial: set DTR.", _LINK)] = None,
    rts: Annotated[bool | None, option("--rts/--no-rts", None, "Serial: set RTS.", _LINK)] = None,
    antenna: Annotated[
        list[int] | None,
        option("--antenna", "N", "LLRP: a port to use; may be repeated. Default: all.", _LINK),
    ] = None,
    power: Annotated[float | None, option("--power", "DBM", "LLRP: transmit power.", _LINK)] = None,
    session: Annotated[
        int | None, option("--session", "0-3", "LLRP: Gen2 session. Default: 0.", _LINK)
    ] = None,
    mode: Annotated[
        int | None, option("--mode", "ID", "LLRP: the reader's RF mode.", _LINK)
    ] = None,
    take_over: Annotated[
        bool, option("--take-over", None, "LLRP: delete other people's specs.", _LINK)
    ] = False,
    ca_file: Annotated[
        Path | None, option("--ca-file", "FILE", "llrps: the certificate to trust.", _LINK)
    ] = None,
    vcd: Annotated[
        Path | None, option("--vcd", "FILE", "hdl: save the design's signals.", _LINK)
    ] = None,
) -> LinkOptions:
    """Build `LinkOptions` from `--link`, which defaults to loopback, and the link's settings."""
    return LinkOptions(
        urls=tuple(link or [LOOPBACK]),
        timeout=timeout,
        baud=baud,
        dtr=dtr,
        rts=rts,
        antennas=tuple(antenna or ()),
        power=power,
        session=session,
        mode=mode,
        take_over=take_over,
        vcd=vcd,
        ca_file=ca_file,
    )


LinkGroup = Annotated[LinkOptions, OptionGroup(_link)]
