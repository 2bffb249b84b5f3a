"""An emulated reader, and a proxy that records or rewrites what passes.

`served` runs in the test's own thread on a virtual clock, so its results never vary. `on_tcp` is
for the few tests that need real sockets.
"""

import shutil
import socket
import subprocess
import threading
from contextlib import ExitStack, suppress
from dataclasses import replace

from reader.meter import Meter
from reader.options import SurveyOptions
from tag_emulator.field.field import Field
from tag_emulator.llrp.models import MODELS
from tests.boards import lacking
from tests.shelves import drawn, images, own_value
from tools.jobs.surveys import sample
from tools.links.emulated_reader import LinkRadio, facing, in_background, llrp_server
from tools.links.in_process import InProcessReader, in_process, reachable
from tools.links.options import LinkOptions
from tools.links.table import open_link
from tools.shelf.options import Shelf
from wire import llrp
from wire.gen2.timing import PROFILES
from wire.llrp import messages


def need(present, what):
    if not present:
        lacking(f"{what} is not installed")


def field_of(listed, **air):
    return Field(images(listed), 1, **air)


def link(url, **options):
    return LinkOptions(urls=(url,), **options)


def open_llrp(options):
    return open_link(options, None, Shelf(), 0)


def survey(listed, reader, *, seed=1, options=None, **link_options):
    return sample(
        listed, SurveyOptions(**options or {}), seed=seed, link=link(reader.url, **link_options)
    )


def assert_all_read(result):
    assert result.error is None
    assert drawn(result)
    assert all(tag.info == own_value(tag.epc) for tag in drawn(result))


def run_passes(reader, *passes, **link_options):
    with open_llrp(link(reader.url, **link_options)) as opened:
        return list(opened.run_passes(passes, SurveyOptions(), Meter(None, PROFILES["paper"])))


def row(field, model, region=None, **changes):
    """`impinj=True` on the plain reader is `--vendor impinj`."""
    if model == "plain" and changes.get("impinj"):
        changes = {"precise_read_errors": True} | changes
    return replace(facing(field, MODELS[model], region), **changes)


def served(field, model="plain", **changes):
    return in_process(LinkRadio(field), row(field, model, **changes))


def on_tcp(field, model="plain", certificate=None, **changes):
    return in_background(llrp_server(field, "0", row(field, model, **changes), certificate))


def self_signed(folder, name="IP:127.0.0.1"):
    """A new certificate with its key: for `on_tcp`, and for a client to trust."""
    need(shutil.which("openssl"), "openssl")
    path = folder / "reader.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
    subject = f"-subj /CN=reader -addext subjectAltName={name} -keyout - -out -"
    made = subprocess.run([*command.split(), *subject.split()], capture_output=True, check=True)
    path.write_bytes(made.stdout)
    return path


def stream_of(chunks):
    splitter = llrp.Splitter(llrp.MAX_REPORT_BYTES)
    for data in chunks:
        yield from map(llrp.decode, splitter.feed(data))


class Peer:
    """A bare client."""

    def __init__(self, server):
        if isinstance(server, InProcessReader):
            cable = server.connect()
            self.send, self.close = cable.send, cable.close
            chunks = iter(lambda: cable.take(cable.now + 20) or b"", b"")
        else:
            self.socket = socket.create_connection(("127.0.0.1", server.port), 20)
            self.send, self.close = self.socket.sendall, self.socket.close
            chunks = iter(lambda: self.socket.recv(1 << 16), b"")
        self.incoming = stream_of(chunks)
        self.greeting = event_of(next(self.incoming)).connection_attempt_event.status

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def ask(self, request):
        self.send(llrp.encode(request, 7))
        return next(message for message in self.incoming if message.message_id == 7)


def ask(server, *requests):
    with Peer(server) as peer:
        assert peer.greeting == 0
        return [peer.ask(request) for request in requests]


def specs_left(server):
    rospecs, access = ask(server, messages.GET_ROSPECS(), messages.GET_ACCESSSPECS())
    return [s.ro_spec_id for s in rospecs.ro_specs], [s.access_spec_id for s in access.access_specs]


def event_of(message):
    return getattr(message, "reader_event_notification_data", None)


def cut():
    """For a proxy's hook: drop the line."""
    raise ConnectionAbortedError


class Proxy:
    """For one connection. A hook returns what to pass on instead, or None for no change."""

    def __init__(self, server, to_client=None, to_reader=None):
        self._server, self._stack = server, ExitStack()
        self.sent, self.received, self.sent_bytes = [], [], []
        self._up = _Rewriter(to_reader, self.sent, self.sent_bytes)
        self._down = _Rewriter(to_client, self.received, [])

    def __enter__(self):
        if isinstance(self._server, InProcessReader):
            tapped = reachable(lambda: _TappedCable(self._server.connect(), self._up, self._down))
            self.url = self._stack.enter_context(tapped)
            return self
        listener = self._stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.settimeout(20)
        self.url = f"llrp://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=self._run, args=(listener,))
        thread.start()
        self._stack.callback(thread.join)
        return self

    def __exit__(self, *exception):
        self._stack.close()

    def of_type(self, message_class):
        return [message for message in self.sent if isinstance(message, message_class)]

    @property
    def ai_specs(self):
        added = self.of_type(messages.ADD_ROSPEC)
        return [spec for message in added for spec in message.ro_spec.spec_parameters]

    def _run(self, listener):
        client, _ = listener.accept()
        with client, socket.create_connection(("127.0.0.1", self._server.port)) as reader:
            back = threading.Thread(target=_pump, args=(reader, client, self._down))
            back.start()
            _pump(client, reader, self._up)
            back.join()


class _Rewriter:
    """One direction of a proxy."""

    def __init__(self, hook, log, raw_log):
        self._hook, self._log, self._raw_log = hook, log, raw_log
        self._splitter = llrp.Splitter(llrp.MAX_REPORT_BYTES)

    def feed(self, data):
        for whole in self._splitter.feed(data):
            self._raw_log.append(whole)
            self._log.append(message := llrp.decode(whole))
            instead = self._hook(message) if self._hook else None
            for each in [message] if instead is None else instead:
                yield each if isinstance(each, bytes) else each.to_bytes()


class _TappedCable:
    def __init__(self, cable, up, down):
        self._cable, self._up, self._down, self.close = cable, up, down, cable.close
        self._cut = False

    @property
    def now(self):
        return self._cable.now

    def _through(self, rewriter, data):
        passed = b""
        try:
            for each in rewriter.feed(data):
                passed += each
        except ConnectionAbortedError:
            self._cut = True
            self.close()
        return passed

    def send(self, data):
        if not self._cut:
            self._cable.send(self._through(self._up, data))

    def take(self, until):
        while not self._cut:
            if not (data := self._cable.take(until)):
                return data
            if passed := self._through(self._down, data):
                return passed
        return b""


def _pump(source, sink, rewriter):
    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    try:
        with suppress(OSError):
            while data := source.recv(1 << 16):
                for each in rewriter.feed(data):
                    sink.sendall(each)
    finally:
        for sock in (sink, source):
            with suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)


def command_of(ai_spec):
    (antenna,) = ai_spec.inventory_parameter_specs[0].antenna_configurations
    return antenna.air_protocol_inventory_command_settings[0]
