"""A shop's tags, and a clock for watching them that never really waits."""

import time
from pathlib import Path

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
