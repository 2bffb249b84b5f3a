"""Both ends of `llrp://`: opening a reader, and serving emulated tags as one."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from urllib.parse import urlsplit

from reader.gen2.inventory import Inventory
from reader.gen2.singulated import Singulated
from reader.links.llrp.capabilities import RadioSettings
from reader.links.llrp.client import LlrpReader, connect
from reader.meter import Meter
from reader.options import DEFAULT_PROFILE
from tag_emulator.llrp.capabilities import Limits
from tag_emulator.llrp.server import Server
from tools.links.opening import Opening
from wire.errors import InputError
from wire.gen2.commands import QueryRep, Select
from wire.gen2.timing import PROFILES, Profile
from wire.link import Link
from wire.llrp import PORT

DEFAULT_TIMEOUT_SECONDS = 5.0
_MOST_MS = 1000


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

    def wait(self, milliseconds: int) -> None:
        self._link.wait(milliseconds)

    def select(self, selects: Sequence[Select], profile: Profile) -> None:
        self._meter.profile = profile
        for select in selects:
            self._meter.collect(select)

    def round(
        self, sel: int, session: int, side: int, population: int
    ) -> Generator[Singulated, None, None]:
        meter = self._meter
        try:
            yield from Inventory(
                meter, expected_tags=population, sel=sel, session=session, target=side
            )
        finally:
            meter.collect(QueryRep(session))  # the last tag inverts its flag only now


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


def emulated_reader(
    max_filters: int | None = None,
    round_ms: float | None = None,
    request_ms: float | None = None,
    search: str | None = None,
    vendor: str | None = None,
) -> Limits:
    """From the options of `optc emulate`. None leaves one at its default."""
    if max_filters is not None and not 1 <= max_filters <= 0xFFFF:
        raise InputError(f"--max-filters must be from 1 to 65535, not {max_filters}")
    for name, value in (("--round-ms", round_ms), ("--request-ms", request_ms)):
        if value is not None and not 0 <= value <= _MOST_MS:
            raise InputError(f"{name} must be from 0 to {_MOST_MS}, not {value:g}")
    if search not in (None, "single", "dual"):
        raise InputError(f"--search must be single or dual, not {search!r}")
    if vendor not in (None, "impinj"):
        raise InputError(f"--vendor can only be impinj, not {vendor!r}")
    usual = Limits()
    return Limits(
        filters=max_filters or usual.filters,
        round_ms=usual.round_ms if round_ms is None else round_ms,
        request_ms=usual.request_ms if request_ms is None else request_ms,
        dual_target=search != "single",
        impinj=vendor == "impinj",
    )


def llrp_server(field: Link, address: str, limits: Limits) -> Server:
    """A server that is listening at `[HOST:]PORT`, but not yet serving."""
    place = _host_and_port(address if ":" in address else f"127.0.0.1:{address}")
    if place is None or place[1] is None:
        raise InputError(f"--llrp {address}: write PORT or HOST:PORT, with a port from 0 to 65535")
    return Server(LinkRadio(field), limits, place[0], place[1])
