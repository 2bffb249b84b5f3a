"""An emulated LLRP reader in the client's own thread, on a virtual clock.

Time passes only while the client waits for the reader, and the host's own work takes none. So one
seed gives one result however busy the machine is, and nothing ever sleeps. Tests and benchmarks use
this; `optc emulate` serves real TCP.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Protocol

from reader.drivers.llrp.transport.transport import Transport
from tag_emulator.llrp.device import Device
from tag_emulator.llrp.models import Model
from tag_emulator.llrp.radio import Radio
from tools.links import llrp
from wire.errors import LinkError
from wire.llrp import Message

_NUMBERS = count(1)


class Cable(Protocol):
    """The client's end of a connection, which carries bytes on virtual time."""

    @property
    def now(self) -> float: ...

    def send(self, data: bytes) -> None: ...

    def take(self, until: float) -> bytes | None:
        """Wait for the next bytes from the reader, and return them.

        The result is None if the clock reaches `until` first, and b"" once the cable is closed.
        """

    def close(self) -> None: ...


class InProcessReader:
    """An emulated reader and its clock. It serves one client at a time, as that client's `Cable`.

    Attributes:
        url: A `--link` value that reaches this reader, inside `in_process`.
        now: The virtual time, in seconds.
    """

    def __init__(self, radio: Radio, model: Model) -> None:
        self._device = Device(radio, model)
        self.url, self.now = "", 0.0

    @property
    def reader_seconds(self) -> float:
        """Return the time on the emulated reader's own clock, in seconds.

        It can be later than `now`, the client's time, which advances only while the client waits.
        """
        return self._device.outbox.clock.now_us / 1e6

    def connect(self) -> Cable:
        if self._device.connected:
            raise LinkError("the emulated reader is busy with another client; close that first")
        self._device.connect(self.now)
        return self

    def send(self, data: bytes) -> None:
        if self._device.connected:
            self._device.receive(data, self.now)

    def take(self, until: float) -> bytes | None:
        device = self._device
        while not device.outbox.unsent_bytes and device.connected:
            if device.due > until:
                self.now = max(self.now, until)
                return None
            self.now = max(self.now, device.due)
            device.step(self.now)
        return device.outbox.take()

    def close(self) -> None:
        self._device.connected = False


class _VirtualTransport(Transport):
    def __init__(self, name: str, cable: Cable) -> None:
        super().__init__(name)
        self._cable = cable

    def now(self) -> float:
        return self._cable.now

    def send(self, data: bytes) -> None:
        self._cable.send(data)

    def close(self) -> None:
        self._cable.close()

    def _wait(self, seconds: float) -> Message | LinkError | None:
        until = self.now() + seconds
        while self._incoming.empty():
            if (data := self._cable.take(until)) is None:
                return None
            self._take_in(data)
        return self._incoming.get()


@contextmanager
def reachable(connect: Callable[[], Cable]) -> Iterator[str]:
    """Register a made-up LLRP URL for the length of the block, and yield it.

    Opening that URL in this process calls `connect` for a cable, instead of using the network.
    """
    url = f"llrp://emulated-{next(_NUMBERS)}.invalid"
    llrp.IN_PROCESS[url] = lambda: _VirtualTransport("the emulated reader", connect())
    try:
        yield url
    finally:
        del llrp.IN_PROCESS[url]


@contextmanager
def in_process(radio: Radio, model: Model) -> Iterator[InProcessReader]:
    """Make an emulated reader that jobs in this process reach by its `url`."""
    reader = InProcessReader(radio, model)
    with reachable(reader.connect) as reader.url:
        yield reader
