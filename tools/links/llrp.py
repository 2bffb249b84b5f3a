"""Both ends of `llrp://`: opening a reader, and serving emulated tags as one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from urllib.parse import urlsplit

from reader.gen2.interrogator import fresh_round
from reader.gen2.singulated import Singulated
from reader.links.llrp.capabilities import RadioSettings
from reader.links.llrp.client import LlrpReader, connect
from reader.meter import Meter
from reader.options import DEFAULT_PROFILE
from tag_emulator.llrp.capabilities import Limits
from tag_emulator.llrp.server import Server
from tools.links.opening import Opening
from wire.errors import InputError
from wire.gen2 import Select
from wire.link import Link
from wire.llrp import PORT
from wire.timing import PROFILES, Profile

DEFAULT_TIMEOUT_SECONDS = 5.0


class LinkRadio:
    """Our own Gen2 interrogator as the emulated reader's radio."""

    def __init__(self, link: Link) -> None:
        self._link, self._meter = link, Meter(link, PROFILES[DEFAULT_PROFILE])

    @property
    def air_us(self) -> float:
        return self._meter.air_us

    def rest(self, milliseconds: int) -> None:
        self._link.carrier(False)
        self._link.wait(milliseconds)
        self._link.carrier(True)

    def round(
        self, selects: Sequence[Select], session: int, population: int, profile: Profile
    ) -> Iterator[Singulated]:
        self._meter.profile = profile
        return iter(fresh_round(self._meter, selects, session=session, expected_tags=population))


def _host_and_port(address: str) -> tuple[str, int | None] | None:
    try:
        parts = urlsplit("//" + address)
        if parts.hostname and parts.netloc == address and "@" not in address:
            return parts.hostname, parts.port
    except ValueError:
        pass
    return None


@contextmanager
def open_link(opening: Opening) -> Iterator[LlrpReader]:
    opening.refuse_shelf("over LLRP, give them to `optc emulate`")
    options = opening.options
    (url,) = options.urls
    place = _host_and_port(url[len("llrp://") :].removesuffix("/"))
    if place is None or place[1] == 0 or not options.is_llrp:
        raise InputError(f"--link {url}: write llrp://HOST or llrp://HOST:PORT")
    radio = RadioSettings(
        antennas=options.antennas,
        power_dbm=options.power,
        session=options.session or 0,
        mode=options.mode,
    )
    host, port = place[0], place[1] or PORT
    timeout = options.timeout or DEFAULT_TIMEOUT_SECONDS
    with connect(host, port, radio, timeout=timeout, take_over=options.take_over) as link:
        yield link


def llrp_server(field: Link, address: str, max_filters: int | None = None) -> Server:
    """A server that is listening at `[HOST:]PORT`, but not yet serving."""
    place = _host_and_port(address if ":" in address else f"127.0.0.1:{address}")
    if place is None or place[1] is None:
        raise InputError(f"--llrp {address}: write PORT or HOST:PORT, with a port from 0 to 65535")
    if max_filters is not None and not 1 <= max_filters <= 0xFFFF:
        raise InputError(f"--max-filters must be from 1 to 65535, not {max_filters}")
    limits = Limits(filters=max_filters) if max_filters else Limits()
    return Server(LinkRadio(field), limits, place[0], place[1])


def serve_llrp(
    field: Link, address: str, max_filters: int | None, announce: Callable[[str], None]
) -> None:
    """Serve until Ctrl-C. `announce` is given the URL once clients can connect."""
    with llrp_server(field, address, max_filters) as server:
        announce(server.url)
        server.serve()
