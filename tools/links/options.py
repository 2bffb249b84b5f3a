"""How to reach the tags."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from wire.errors import InputError

LOOPBACK = "loopback"
ONLY_BOARDS_JOIN = "only serial boards can be joined by giving --link several times"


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
        if not self.urls or not all(self.urls):
            raise InputError("--link needs a value: loopback, a serial port or llrp://HOST")
        if len(set(self.urls)) < len(self.urls):
            raise InputError("the same --link is given twice")
        if len(self.urls) > 1 and (LOOPBACK in self.urls or self.is_llrp):
            raise InputError(ONLY_BOARDS_JOIN)
        for_readers = (self.power, self.session, self.mode)
        if not self.is_llrp and (self.antennas or self.take_over or for_readers != (None,) * 3):
            raise InputError(
                "--antenna, --power, --session, --mode and --take-over need --link llrp://HOST"
            )
        if self.ca_file and self.scheme != "llrps":
            raise InputError("--ca-file needs --link llrps://HOST")
        if self.vcd and self.scheme != "hdl":
            raise InputError("--vcd needs --link hdl:FILE.toml")
        if self.timeout is not None and not 0 < self.timeout <= 3600:
            raise InputError(f"--timeout must be above 0 and at most 3600 s, not {self.timeout}")

    @property
    def scheme(self) -> str:
        """What stands before the first URL's colon, in lower case; empty if it has none."""
        scheme, colon, _ = self.urls[0].partition(":")
        return scheme.lower() if colon else ""

    @property
    def is_loopback(self) -> bool:
        return self.urls == (LOOPBACK,)

    @property
    def is_llrp(self) -> bool:
        return any(url.lower().startswith(("llrp://", "llrps://")) for url in self.urls)


def host_and_port(address: str) -> tuple[str, int | None] | None:
    try:
        parts = urlsplit("//" + address)
        if parts.hostname and parts.netloc == address and "@" not in address:
            return parts.hostname, parts.port
    except ValueError:
        pass
    return None
