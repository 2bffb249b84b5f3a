"""`line:PORT`: a board that speaks the lines of `exec:`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.interrogator import Interrogator
from reader.links.serial.lines import LineLink, NoGreetingError, SerialLines
from reader.links.serial.session import DEFAULT_TIMEOUT_SECONDS
from tools.links.opening import Opening
from tools.links.serial import open_port, speaks_packets
from tools.seeds import tag_seed
from wire.errors import InputError, LinkError
from wire.link import restart_tags


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Open the port, wait for the board to answer, and restart its tag."""
    opening.refuse_shelf("this board has tags of its own; add --link loopback for emulated ones")
    if not (name := opening.url.partition(":")[2]):
        raise InputError(f"--link {opening.url}: write line:PORT, as in line:/dev/ttyACM0")
    with closing(open_port(name, opening.options)) as port:
        lines = SerialLines(port, opening.options.timeout or DEFAULT_TIMEOUT_SECONDS)
        try:
            lines.greet()
        except NoGreetingError:
            if speaks_packets(port):
                raise LinkError(
                    f"{name}: it speaks the packets of optc's MicroPython firmware, not lines; "
                    f"use --link {name}"
                ) from None
            raise
        link = LineLink(lines)
        restart_tags(link, tag_seed(opening.seed))  # a board that was not reset may be in any state
        yield Gen2Interrogator(link, lambda: link.overhead)
