"""Serves emulated tags through an emulated LLRP reader."""

import ssl
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import Thread
from typing import Any

from reader.drivers.gen2.inventory import Inventory
from reader.drivers.gen2.singulated import Singulated
from reader.meter import Meter
from reader.options import DEFAULT_PROFILE
from tag_emulator.field.field import Field
from tag_emulator.field.scenes import MOST_ANTENNAS
from tag_emulator.llrp.models import MODELS, REGIONS, Model
from tag_emulator.llrp.server import Server
from tools.links.options import host_and_port
from wire.errors import InputError
from wire.gen2.commands import QueryRep, Select
from wire.gen2.timing import PROFILES, Profile
from wire.link import Link

_MOST_MS = 1000
_CLEAN_RSSI_DBM = -50


class LinkRadio:
    """The radio of an emulated reader, which runs our Gen2 interrogator over a bit-level link."""

    def __init__(self, link: Link) -> None:
        self._link, self._meter = link, Meter(link, PROFILES[DEFAULT_PROFILE])

    @property
    def air_us(self) -> float:
        """Return the air time that the radio has used so far, in microseconds."""
        return self._meter.air_us

    @property
    def rssi_dbm(self) -> float:
        """Return the signal strength that the link reports, or -50 dBm if it reports none."""
        return self._link.rssi_dbm or _CLEAN_RSSI_DBM

    def tune(self, antenna: int, channel: int) -> None:
        """Switch to an antenna and a channel, where channels are numbered from 1.

        If the link has fewer channels than the reader, the channel numbers wrap around.
        """
        self._link.tune(antenna, (channel - 1) % self._link.channels + 1)

    def rest(self, milliseconds: int) -> None:
        """Turn the carrier off for this long, and then on again."""
        self._link.carrier(False)
        self._link.wait(milliseconds)
        self._link.carrier(True)

    def wait(self, milliseconds: int) -> None:
        """Let this much time pass on the link, leaving the carrier as it is."""
        self._link.wait(milliseconds)

    def select(self, selects: Sequence[Select], profile: Profile) -> None:
        """Send the Selects in order, and time them and all later frames by `profile`."""
        self._meter.profile = profile
        for select in selects:
            self._meter.collect(select)

    def round(
        self, sel: int, session: int, target: int, population: int
    ) -> Generator[Singulated, None, None]:
        """Run one inventory round, and yield each tag as it is singulated.

        `population` is the number of tags expected. A last QueryRep is sent even if the caller
        stops early, so that the last tag inverts its inventoried flag.
        """
        meter = self._meter
        try:
            yield from Inventory(
                meter, expected_tags=population, sel=sel, session=session, target=target
            )
        finally:
            meter.collect(QueryRep(session))  # the last tag inverts its flag only now


def emulated_reader(
    max_filters: int | None = None,
    round_ms: float | None = None,
    request_ms: float | None = None,
    search: str | None = None,
    vendor: str | None = None,
    model: str | None = None,
    antennas: int | None = None,
    field: Link | None = None,
    region: str | None = None,
) -> Model:
    """Return the reader model that the options of `optc emulate` describe.

    An option that is None keeps the value of the chosen model, which is "plain" by default.
    `InputError` is raised for an unknown name, a number out of range, or a `vendor` given with a
    model other than "plain".
    """
    if model is not None and model not in MODELS:
        raise InputError(f"--model must be one of {', '.join(MODELS)}, not {model!r}")
    for name, value, least, most in (
        ("--max-filters", max_filters, 1, 0xFFFF),
        ("--antennas", antennas, 1, MOST_ANTENNAS),
        ("--round-ms", round_ms, 0, _MOST_MS),
        ("--request-ms", request_ms, 0, _MOST_MS),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{name} must be from {least} to {most}, not {value:g}")
    if region not in (None, *REGIONS):
        raise InputError(f"--region must be one of {', '.join(REGIONS)}, not {region!r}")
    if search not in (None, "single", "dual"):
        raise InputError(f"--search must be single or dual, not {search!r}")
    if vendor not in (None, "impinj"):
        raise InputError(f"--vendor can only be impinj, not {vendor!r}")
    if vendor and model not in (None, "plain"):
        raise InputError("--vendor is for the plain reader: a --model has its own maker")
    given: dict[str, Any] = {"filters": max_filters, "antennas": antennas}
    given |= {"round_ms": round_ms, "request_ms": request_ms}
    if search:
        given |= {"dual_target": search == "dual", "single_target_sessions": ()}
    if vendor:
        given |= {"impinj": True, "precise_read_errors": True}
    changes = {name: value for name, value in given.items() if value is not None}
    return replace(facing(field, MODELS[model or "plain"], region), **changes)


def facing(field: Link | None, model: Model, region: str | None = None) -> Model:
    """Return the reader model, adjusted to the field's antennas and channels and to the region.

    The model is returned unchanged if the field has no scene and no region is given.
    """
    if isinstance(field, Field) and field.reach:
        return model.in_scene(field.antennas, field.channels, region)
    return model.in_scene(model.antennas, model.channels, region) if region else model


def llrp_server(field: Link, address: str, model: Model, certificate: Path | None = None) -> Server:
    """Return an LLRP server for the tags of `field` that is listening, but not yet serving.

    `address` is `[HOST:]PORT`, and the host defaults to 127.0.0.1. With a `certificate`, the server
    uses TLS.
    """
    place = address if ":" in address else f"127.0.0.1:{address}"
    host, port = host_and_port(place) or ("", None)
    if port is None:
        raise InputError(f"--llrp {address}: write PORT or HOST:PORT, with a port from 0 to 65535")
    return Server(LinkRadio(field), model, host, port, _tls(certificate) if certificate else None)


def _tls(certificate: Path) -> ssl.SSLContext:
    """Return a server's TLS context, from a PEM file with a certificate and its private key."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, password="")
    except ssl.SSLError:
        raise InputError(
            f"--certificate {certificate}: give one PEM file with a certificate and its private "
            "key, which has no passphrase"
        ) from None
    except OSError as error:
        raise InputError(f"--certificate {certificate}: {error.strerror}") from None
    return context


@contextmanager
def in_background(server: Server) -> Iterator[Server]:
    """Run `server` in a thread during the block, then stop it and wait for the thread to end."""

    def serve() -> None:
        with server:
            server.serve()

    thread = Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()
