"""`loopback`: emulated tags in this process."""

from collections.abc import Iterator
from contextlib import contextmanager

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.interrogator import Interrogator
from tools.links.opening import Opening
from tools.shelf.stocking import make_field
from wire.errors import InputError


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Emulate the listed tags, or those of `--field`."""
    if (source := opening.listed or opening.shelf.field) is None:
        raise InputError("loopback has no tags of its own; give --field FILE, or a --link")
    yield Gen2Interrogator(make_field(source, opening.shelf, opening.seed))
