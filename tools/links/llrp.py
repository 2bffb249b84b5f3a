"""Opens the readers that `llrp://` and `llrps://` URLs name."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

from reader.drivers.llrp.capabilities import RadioSettings
from reader.drivers.llrp.client import LlrpReader
from reader.drivers.llrp.connecting import connect
from reader.drivers.llrp.session import Session
from reader.drivers.llrp.transport.line import Line, Trust
from reader.drivers.llrp.transport.transport import NetworkTransport, Transport
from reader.drivers.site import Site
from reader.interrogator import Interrogator
from tools.links.opening import Opening
from tools.links.options import LinkOptions, host_and_port, scheme_of
from wire.errors import InputError
from wire.llrp import PORT, TLS_PORT

DEFAULT_TIMEOUT_SECONDS = 5.0
# Emulated readers on a virtual clock, by URL: see `tools.links.in_process`.
IN_PROCESS: dict[str, Callable[[], Transport]] = {}


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Open one reader, or several as one site."""
    opening.refuse_shelf("over LLRP, give them to `optc emulate`")
    options = opening.options
    if len(options.urls) == 1:
        with _open_reader(options, opening.url) as reader:
            yield reader
        return
    with closing(Site(options.urls, partial(_open_reader, options))) as site:
        site.open()
        yield site


@contextmanager
def _open_reader(options: LinkOptions, url: str) -> Iterator[LlrpReader]:
    """Open the reader at `url`, one of the options' URLs. Only llrps uses the CA file."""
    ca_file = options.ca_file if scheme_of(url) == "llrps" else None
    with open_session(replace(options, urls=(url,), ca_file=ca_file)) as session:
        yield LlrpReader(session)


@contextmanager
def open_session(options: LinkOptions) -> Iterator[Session]:
    """Connect to the one reader that `options` names, and yield its LLRP session.

    A URL that is registered in `IN_PROCESS` reaches an emulated reader without using the network.
    `InputError` is raised if there are several URLs, or if the URL is not a valid LLRP one.
    """
    if len(options.urls) > 1:
        raise InputError("this works on one reader at a time, so give only one --link")
    (url,) = options.urls
    place = host_and_port(url.partition("://")[2].removesuffix("/"))
    if place is None or place[1] == 0 or not options.is_llrp:
        raise InputError(
            f"--link {url}: write llrp://HOST or llrp://HOST:PORT, or llrps:// for TLS"
        )
    radio = RadioSettings(
        antennas=options.antennas,
        power_dbm=options.power,
        session=options.session or 0,
        mode=options.mode,
    )
    tls = Trust(options.ca_file) if options.scheme == "llrps" else None
    host, port = place[0], place[1] or (TLS_PORT if tls else PORT)
    timeout = options.timeout or DEFAULT_TIMEOUT_SECONDS
    emulated = IN_PROCESS.get(url.removesuffix("/"))
    transport = emulated() if emulated else NetworkTransport(Line(host, port, timeout, tls))
    with connect(transport, radio, timeout=timeout, take_over=options.take_over) as session:
        yield session
