"""A shop's tags, and a clock for watching them that never really waits."""

import time
from functools import partial
from math import inf
from pathlib import Path

from optc import LinkError, Shelf, read_tag_list
from tools.links.emulated_reader import LinkRadio, emulated_reader
from tools.links.in_process import InProcessReader, reachable
from tools.shelf.stocking import following_field

# SGTIN-96 with filter 1, company 0614141 and items 812345 onwards, as in GS1's own example.
GTINS = ["80614141123458", "80614141123465", "80614141123472", "80614141123489", "80614141123496"]


def epc(product, serial):
    return f"{0x3034257BF7194E4000000000 + (product << 38) + serial:024X}"


def tags_of(product, serials):
    return [epc(product, serial) for serial in serials]


def write_shelf(path, epcs, info_of=None):
    """Replaces the file whole, so that a server which follows it never reads half of it."""
    rows = [f"{each},{info_of(each)}" for each in epcs] if info_of else epcs
    part = Path(f"{path}.part")
    part.write_text("\n".join(["epc,info" if info_of else "epc", *rows, ""]))
    return part.replace(path)


class FakeTime:
    """Stands in for the module `time`. `on_sleep` is called with the new time after each sleep."""

    def __init__(self, start=None, on_sleep=lambda _: None):
        self.now = time.mktime((2027, 1, 4, 8, 0, 0, 0, 0, -1)) if start is None else start
        self.on_sleep = on_sleep

    def time(self):
        return self.now

    monotonic = time

    def sleep(self, seconds):
        self.now += seconds
        self.on_sleep(self.now)


class Zone:
    """An emulated reader that follows a file of tags, and that can be switched off."""

    def __init__(self, stack, path, **model):
        field = following_field(read_tag_list(path), Shelf(), 1)
        self._make = partial(
            InProcessReader, LinkRadio(field), emulated_reader(field=field, **model)
        )
        self._reader, self.sends_left = self._make(), inf
        self.url = stack.enter_context(reachable(self._connect))

    def switch(self, on):
        """A reader that is switched on again has forgotten its specs."""
        self.sends_left = inf if on else 0
        if on:
            self._reader = self._make()

    def _connect(self):
        self._require_power()
        self._reader.connect()
        return self

    def _require_power(self):
        if self.sends_left <= 0:
            raise LinkError("the reader is switched off")

    @property
    def now(self):
        return self._reader.now

    def send(self, data):
        self._require_power()
        self.sends_left -= 1
        self._reader.send(data)

    def take(self, until):
        return self._reader.take(until) if self.sends_left > 0 else b""

    def close(self):
        self._reader.close()
