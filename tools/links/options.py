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
    """Each field is the command-line option of the same name; `urls` holds every `--link`."""

    urls: tuple[str, ...] = (LOOPBACK,)
    timeout: float | None = None
    # Serial ports. None leaves a line as pyserial sets it.
    baud: int = 115200
    dtr: bool | None = None
    rts: bool | None = None
    # LLRP readers. By default all antennas, the reader's own power and mode, and session 0.
    antennas: tuple[int, ...] = ()
    power: float | None = None
    session: int | None = None
    mode: int | None = None
    take_over: bool = False
    # Simulated designs.
    vcd: Path | None = None
    # For llrps://. By default the system's authorities are trusted.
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
        return self.urls == (LOOPBACK,)

    @property
    def is_llrp(self) -> bool:
        return any(url.lower().startswith(("llrp://", "llrps://")) for url in self.urls)


@dataclass(frozen=True, kw_only=True)
class GivenLink(LinkOptions):
    """Stands for a link that the caller has already opened."""

    urls: tuple[str, ...] = ("an open link",)
    link: Link


LinkLike = LinkOptions | Link | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def as_link_options(link: LinkLike) -> LinkOptions:
    """The options for a job's `link`, which may also be a URL, several URLs or an open link."""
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
    try:
        parts = urlsplit("//" + address)
        if parts.hostname and parts.netloc == address and "@" not in address:
            return parts.hostname, parts.port
    except ValueError:
        pass
    return None
