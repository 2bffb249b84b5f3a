"""How to reach the tags."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from wire.errors import InputError, described
from wire.link import Link
from wire.paths import as_path

LOOPBACK = "loopback"


@dataclass(frozen=True, kw_only=True)
class LinkOptions:
    """How to reach the tags. Give it to a job as its `link` when a plain URL is not enough.

    Attributes:
        urls: One URL for each link, as `--link` takes them: "loopback", a serial port,
            "llrp://HOST" and so on.
        timeout: How many seconds to wait for an answer. By default it is 5 for serial ports and
            readers, 10 for a program and 60 for a simulated design.
        baud: The speed of a serial port.
        dtr: The level of a serial port's DTR line. None leaves it as pyserial sets it.
        rts: The same for its RTS line.
        antennas: The antenna ports that an LLRP reader uses. By default it uses them all.
        power: An LLRP reader's transmit power, in dBm. None keeps the reader's own.
        session: The Gen2 session, 0 to 3, that an LLRP reader uses. The default is 0.
        mode: The ID of an LLRP reader's RF mode. None keeps the reader's own.
        take_over: Delete the specs that other programs have left on an LLRP reader.
        vcd: A file in which to save the signals of an `hdl:` link.
        ca_file: The certificate to trust for `llrps://`. By default the system's authorities are
            trusted.

    Raises:
        InputError: An option does not suit the kind of link, or the links cannot be joined.

    Examples:
        >>> optc.LinkOptions(urls=("llrp://reader",), antennas=(1, 2)).is_llrp
        True
    """

    urls: tuple[str, ...] = (LOOPBACK,)
    timeout: float | None = None
    baud: int = 115200
    dtr: bool | None = None
    rts: bool | None = None
    antennas: tuple[int, ...] = ()
    power: float | None = None
    session: int | None = None
    mode: int | None = None
    take_over: bool = False
    vcd: Path | None = None
    ca_file: Path | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "urls", _as_urls(self.urls))
        for name in ("vcd", "ca_file"):
            if (path := getattr(self, name)) is not None:
                object.__setattr__(self, name, Path(as_path(path, name)))
        if not self.urls or not all(self.urls):
            raise InputError("--link needs a value: loopback, a serial port or llrp://HOST")
        if len(set(self.urls)) < len(self.urls):
            raise InputError("the same --link is given twice")
        if self.is_llrp and not all(scheme_of(url) in ("llrp", "llrps") for url in self.urls):
            raise InputError(
                "an LLRP reader can be joined only with other readers, not with bit-level links"
            )
        for_readers = (self.power, self.session, self.mode)
        if not self.is_llrp and (self.antennas or self.take_over or for_readers != (None,) * 3):
            raise InputError(
                "--antenna, --power, --session, --mode and --take-over need --link llrp://HOST"
            )
        if self.ca_file and "llrps" not in map(scheme_of, self.urls):
            raise InputError("--ca-file needs --link llrps://HOST")
        if self.vcd and not self.design_url:
            raise InputError("--vcd needs --link hdl:FILE.toml")
        if self.timeout is not None and not 0 < self.timeout <= 3600:
            raise InputError(f"--timeout must be above 0 and at most 3600 s, not {self.timeout}")

    @property
    def scheme(self) -> str:
        """What stands before the first URL's colon, in lower case; empty if it has none."""
        return scheme_of(self.urls[0])

    @property
    def design_url(self) -> str | None:
        """The first `hdl:` link, whose signals `vcd` saves; None if there is none."""
        return next((url for url in self.urls if scheme_of(url) == "hdl"), None)

    @property
    def is_loopback(self) -> bool:
        """Whether the only link is loopback, so that all the tags are emulated in this process."""
        return self.urls == (LOOPBACK,)

    @property
    def is_llrp(self) -> bool:
        """Whether the links are LLRP readers."""
        return any(url.lower().startswith(("llrp://", "llrps://")) for url in self.urls)


@dataclass(frozen=True, kw_only=True)
class GivenLink(LinkOptions):
    """Stands for a link that the caller has already opened."""

    urls: tuple[str, ...] = ("an open link",)
    link: Link


LinkLike = LinkOptions | Link | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def as_link_options(link: LinkLike) -> LinkOptions:
    """Return a job's `link` as options. It may also be a URL, several URLs or an open link."""
    if isinstance(link, LinkOptions):
        return link
    if isinstance(link, Link):
        return GivenLink(link=link)
    return LinkOptions(urls=_as_urls(link))


def _as_urls(given: object) -> tuple[str, ...]:
    urls: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(url, str | os.PathLike) for url in urls):
        raise InputError(
            'a link is a URL such as "loopback" or "llrp://reader", a list of them, '
            f"LinkOptions or an open Link, not {described(given)}"
        )
    return tuple(map(os.fsdecode, urls))


def scheme_of(url: str) -> str:
    """Return what stands before a URL's colon, in lower case, or "" if it has none."""
    scheme, colon, _ = url.partition(":")
    return scheme.lower() if colon else ""


def host_and_port(address: str) -> tuple[str, int | None] | None:
    """Split "HOST[:PORT]" into its host and port, or return None if it is anything else."""
    try:
        parts = urlsplit("//" + address)
        if parts.hostname and parts.netloc == address and "@" not in address:
            return parts.hostname, parts.port
    except ValueError:
        pass
    return None
