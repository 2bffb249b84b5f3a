"""The board's main program, which serves its tags on standard input and output."""

import gc
import sys

from .hosted_tags import HostedTags
from .responder import Responder


def _free_bytes() -> int:
    gc.collect()
    return int(gc.mem_free())  # type: ignore[attr-defined]


def run() -> None:
    """Answer the host's requests until it says to leave."""
    # A small heap becomes fragmented unless its garbage is collected before every request.
    sweep = _free_bytes() < 32768
    # The text streams would turn LF into CR LF.
    responder = Responder(HostedTags(_free_bytes), sys.stdout.buffer.write)
    read_into = sys.stdin.buffer.readinto  # type: ignore[union-attr]
    byte = bytearray(1)
    while not responder.leaving and read_into(byte):
        if responder.feed(byte[0]) and sweep:
            gc.collect()
